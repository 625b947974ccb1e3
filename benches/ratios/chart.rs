//! The results as an SVG bar chart: a panel per workload, with speeds relative to its fastest.

use crate::race::{Results, Row};
use crate::suite::Role;
use crate::tables::figure;
use std::fmt::Write;

const PANEL: usize = 520;
const LABELS: usize = 265;
const LONGEST_BAR: f64 = 185.0;
const LINE: usize = 18;
const MARGIN: usize = 16;

/// Draws one workload at `(x, y)` and returns its height.
fn panel(svg: &mut String, results: &Results, x: usize, y: usize) -> usize {
    let mut rows: Vec<&Row> = results.shown().collect();
    rows.sort_by(|a, b| a.time.total_cmp(&b.time));
    let (name, unit) = (results.workload.name, results.workload.unit);
    writeln!(svg, r#"<g transform="translate({x} {y})">"#).unwrap();
    writeln!(svg, r#"<text y="12" font-weight="bold">{name}: ns per {unit}</text>"#).unwrap();
    for (i, Row { contender, time, .. }) in rows.iter().enumerate() {
        let (top, baseline) = ((i + 1) * LINE + 2, (i + 1) * LINE + 13);
        let width = (LONGEST_BAR * rows[0].time / time).max(1.0);
        let colour = match contender.role {
            Role::Kpn => "#1f6feb",
            Role::Peer | Role::UnorderedPeer => "#8c959f",
            Role::Limit => "#d4a72c",
        };
        let (name, workers, time) = (contender.name, contender.workers, figure(*time));
        let (before, after) = (LABELS - 6, LABELS as f64 + width + 5.0);
        writeln!(
            svg,
            r#"<text x="{before}" y="{baseline}" text-anchor="end">{name} ({workers})</text>
<rect x="{LABELS}" y="{top}" width="{width:.1}" height="14" fill="{colour}"/>
<text x="{after:.1}" y="{baseline}">{time}</text>"#
        )
        .unwrap();
    }
    svg.push_str("</g>\n");
    (rows.len() + 2) * LINE
}

pub fn svg(results: &[Results]) -> String {
    let mut panels = String::new();
    let mut bottoms = [MARGIN + 2 * LINE; 2];
    for results in results {
        let column = usize::from(bottoms[1] < bottoms[0]);
        bottoms[column] += panel(&mut panels, results, MARGIN + column * PANEL, bottoms[column]);
    }
    let (width, height) = (2 * (PANEL + MARGIN), bottoms[0].max(bottoms[1]));
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">
<rect width="{width}" height="{height}" fill="white"/>
<text x="{MARGIN}" y="24">A longer bar is faster. Workers are in brackets; each peer is at its best count.</text>
{panels}</svg>
"#
    )
}
