//! Statistics as text.

use super::names::{self, capacity, noted, several};
use super::policy::{MOST_ROWS, WIDEST_CELL};
use super::{ChannelStats, ProcessStats, Stats, advice};
use crate::inspect::picture::one_line;
use crate::memory::{sort_by, sort_by_key};
use std::cmp::Reverse;
use std::fmt::{self, Formatter};
use std::time::Duration;

impl fmt::Display for Stats {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if let Some(index) = self.machine {
            writeln!(out, "on {}\n", names::machine(index))?;
        }
        let processes = self.processes.iter().map(|row| {
            let [received, sent, checkpoints, takeovers] =
                [row.received, row.sent, row.checkpoints, row.takeovers].map(|it| it.to_string());
            let [running, asleep, waiting] = [row.running, row.asleep, row.waiting].map(time);
            let batched = if row.batched { "yes" } else { "no" }.to_owned();
            (
                row.running,
                [
                    heading(row),
                    names::marked(row.kind, row.selects),
                    received,
                    sent,
                    running,
                    asleep,
                    waiting,
                    checkpoints,
                    takeovers,
                    batched,
                ],
            )
        });
        let heads = [
            "process",
            "kind",
            "received",
            "sent",
            "running",
            "asleep",
            "waiting",
            "checkpoints",
            "takeovers",
            "batched",
        ];
        table(out, heads, 2, processes)?;

        let channels = self.channels.iter().map(|row| {
            let [tokens, peak, growths] =
                [row.tokens, row.peak_fill, row.growths].map(|it| it.to_string());
            let ChannelStats { token_type, writer, reader, .. } = row.clone();
            let (name, room) = (several(&row.name, row.instances), capacity(row.capacity));
            let cells = [name, token_type, writer, reader, tokens, peak, room, growths];
            ((row.growths > 0, row.tokens), cells)
        });
        let heads = ["channel", "type", "from", "to", "tokens", "peak fill", "capacity", "growths"];
        table(out, heads, 4, channels)?;
        if self.channels.iter().any(|row| row.peak_fill > row.capacity) {
            writeln!(out, "note: a capacity is a lower bound, so a fill may exceed it")?;
        }

        for note in
            self.processes.iter().flat_map(|row| advice::notes(row, self.elapsed)).take(MOST_ROWS)
        {
            writeln!(out, "{}", one_line(&note, usize::MAX))?;
        }
        writeln!(out, "elapsed: {}", time(self.elapsed))?;
        out.write_str(&self.verdict())
    }
}

/// A row's first cell.
pub(super) fn heading(row: &ProcessStats) -> String {
    noted(label(row), [row.lane.map(names::lane), row.call.map(names::place)])
}

pub(super) fn label(row: &ProcessStats) -> String {
    match row.number {
        Some(number) => format!("{}#{number}", row.name),
        None => several(row.name, row.instances),
    }
}

fn time(time: Duration) -> String {
    format!("{time:.1?}")
}

fn table<const N: usize, Weight: Ord>(
    out: &mut Formatter<'_>,
    heads: [&str; N],
    words: usize,
    rows: impl Iterator<Item = (Weight, [String; N])>,
) -> fmt::Result {
    let most_rows = if out.alternate() { usize::MAX } else { MOST_ROWS };
    let lines = TableShape { words, most_rows, widest_cell: WIDEST_CELL }.lines(heads, rows);
    if lines.is_empty() { Ok(()) } else { writeln!(out, "{}\n", lines.join("\n")) }
}

pub(super) struct TableShape {
    /// This many columns are set to the left, and the others to the right.
    pub(super) words: usize,
    /// A longer table keeps the rows of the greatest weight, in their order.
    pub(super) most_rows: usize,
    pub(super) widest_cell: usize,
}

impl TableShape {
    /// A table with no rows has no lines.
    pub(super) fn lines<const N: usize, Weight: Ord>(
        &self,
        heads: [&str; N],
        rows: impl Iterator<Item = (Weight, [String; N])>,
    ) -> Vec<String> {
        let mut rows: Vec<_> =
            rows.map(|(weight, cells)| (Reverse(weight), cells)).zip(0..).collect();
        let hidden = rows.len().saturating_sub(self.most_rows);
        sort_by(&mut rows, |one, other| one.0.0.cmp(&other.0.0));
        rows.truncate(rows.len() - hidden);
        sort_by_key(&mut rows, |&(_, place)| place);
        if rows.is_empty() {
            return Vec::new();
        }
        let shown = rows
            .iter()
            .map(|((_, cells), _)| cells.each_ref().map(|cell| one_line(cell, self.widest_cell)));
        let all = Vec::from_iter([heads.map(str::to_owned)].into_iter().chain(shown));
        let widths: [usize; N] = std::array::from_fn(|column| {
            all.iter().map(|cells| cells[column].chars().count()).max().unwrap_or(0)
        });
        let line = |cells: &[String; N]| {
            let padded = |column: usize| match (&cells[column], widths[column]) {
                (cell, width) if column < self.words => format!("{cell:width$}"),
                (cell, width) => format!("{cell:>width$}"),
            };
            Vec::from_iter((0..N).map(padded)).join("  ")
        };
        let rest = (hidden > 0).then(|| format!("... and {hidden} less busy"));
        all.iter().map(line).chain(rest).collect()
    }
}
