//! The results as Markdown.

use crate::race::Results;
use crate::suite::target::{Bound, Measure};
use std::fmt::Write;

/// Three significant digits, or all those before the point.
pub fn figure(x: f64) -> String {
    let decimals = [100.0, 10.0].iter().take_while(|&&limit| x < limit).count();
    format!("{x:.decimals$}")
}

pub fn times(results: &[Results]) -> String {
    let mut table = String::from("| Workload | Contender | Workers | ns | Also |\n");
    table.push_str("|---|---|--:|--:|---|\n");
    for results in results {
        let mut heading = format!("{}, per {}", results.workload.name, results.workload.unit);
        for row in results.shown() {
            let also = match row.also {
                Some((Measure::Tail, ns)) => format!("99th percentile {} ns", figure(ns)),
                Some((Measure::Pause, ns)) => format!("a pause of {} ms", figure(ns / 1e6)),
                Some((Measure::Memory, bytes)) => format!("{} bytes per process", figure(bytes)),
                Some((Measure::Time, _)) | None => String::new(),
            };
            let (name, workers, time) =
                (row.contender.name, row.contender.workers, figure(row.time));
            writeln!(table, "| {heading} | {name} | {workers} | {time} | {also} |").unwrap();
            heading.clear();
        }
    }
    table
}

/// The targets whose contenders ran.
pub fn targets(results: &[Results]) -> String {
    let mut table = String::from("| Workload | Ratio | Measured | Target | |\n");
    table.push_str("|---|---|--:|---|---|\n");
    for results in results {
        for target in &results.workload.targets {
            let Some(ratio) = results.ratio(target.over, target.under, target.measure) else {
                continue;
            };
            let (bound, met) = match target.bound {
                Bound::AtLeast(bound) => (format!("at least {bound}"), ratio >= bound),
                Bound::AtMost(bound) => (format!("at most {bound}"), ratio <= bound),
            };
            let verdict = if met { "met" } else { "**missed**" };
            let (name, text) = (results.workload.name, &target.text);
            writeln!(table, "| {name} | {text} | {} | {bound} | {verdict} |", figure(ratio))
                .unwrap();
        }
    }
    table
}
