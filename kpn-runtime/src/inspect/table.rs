//! Statistics as text.

use super::names::{self, capacity, noted, several};
use super::policy::{MOST_ROWS, WIDEST_CELL};
use super::{Bottleneck, ChannelStats, ProcessStats, Stats, advice};
use crate::memory::{sort_by, sort_by_key};
use crate::picture::one_line;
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
            let (running, waiting) = (time(row.running), time(row.waiting));
            let name = noted(label(row), [row.lane.map(names::lane), row.call.map(names::place)]);
            let batched = if row.batched { "yes" } else { "no" }.to_owned();
            (
                row.running,
                [
                    name,
                    row.kind.to_owned(),
                    received,
                    sent,
                    running,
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

        for note in self.processes.iter().flat_map(advice::notes).take(MOST_ROWS) {
            writeln!(out, "{}", one_line(&note, usize::MAX))?;
        }
        writeln!(out, "elapsed: {}", time(self.elapsed))?;
        let verdict = self.bottleneck.and_then(|bottleneck| self.describe(bottleneck));
        write!(out, "bottleneck: {}", one_line(verdict.as_deref().unwrap_or("none"), usize::MAX))
    }
}

impl Stats {
    /// `None` if the caller has removed the row.
    fn describe(&self, bottleneck: Bottleneck) -> Option<String> {
        Some(match bottleneck {
            Bottleneck::Process(index) => {
                let row = self.processes.get(index)?;
                let share =
                    100.0 * row.running.as_secs_f64() / self.elapsed.as_secs_f64().max(1e-9);
                format!("{}, with {share:.0}% of a thread", located(row))
            }
            Bottleneck::HostSender(index) => {
                let ChannelStats { name, writer, reader, .. } = self.channels.get(index)?;
                let (host, reader) = (outsider(writer), self.label(reader));
                format!("{host}, which keeps {reader} waiting to read `{name}`")
            }
            Bottleneck::HostReceiver(index) => {
                let ChannelStats { name, writer, reader, .. } = self.channels.get(index)?;
                let (host, writer) = (outsider(reader), self.label(writer));
                format!("{host}, which keeps {writer} waiting to send on `{name}`")
            }
        })
    }

    /// The process at one end of a channel, with its place if it is a library process.
    fn label(&self, name: &str) -> String {
        let is_meant =
            |row: &&ProcessStats| label(row) == name || row.number.is_none() && row.name == name;
        match self.processes.iter().filter(is_meant).collect::<Vec<_>>()[..] {
            [row] if row.call.is_some() => located(row),
            _ => name.to_owned(),
        }
    }
}

/// How a sentence names a row. The name of a library process does not say which call is meant.
pub(super) fn mention(row: &ProcessStats) -> String {
    if row.call.is_some() { located(row) } else { label(row) }
}

/// How a sentence names the holder of a host's end, which may be the bridge to another machine.
fn outsider(holder: &str) -> &str {
    match holder {
        "inlet" => "the host's inlet",
        _ if holder.starts_with("machine ") => holder,
        _ => "the host",
    }
}

fn located(row: &ProcessStats) -> String {
    let (file, line) = row.place;
    noted(label(row), [row.lane.map(names::lane), Some(format!("{file}:{line}"))])
}

fn label(row: &ProcessStats) -> String {
    match row.number {
        Some(number) => format!("{}#{number}", row.name),
        None => several(row.name, row.instances),
    }
}

fn time(time: Duration) -> String {
    format!("{time:.1?}")
}

/// The first `words` columns are set to the left, and the others to the right.
fn table<const N: usize, Weight: Ord>(
    out: &mut Formatter<'_>,
    heads: [&str; N],
    words: usize,
    rows: impl Iterator<Item = (Weight, [String; N])>,
) -> fmt::Result {
    let mut rows: Vec<_> = rows.map(|(weight, cells)| (Reverse(weight), cells)).zip(0..).collect();
    let hidden = if out.alternate() { 0 } else { rows.len().saturating_sub(MOST_ROWS) };
    sort_by(&mut rows, |one, other| one.0.0.cmp(&other.0.0));
    rows.truncate(rows.len() - hidden);
    sort_by_key(&mut rows, |&(_, place)| place);
    if rows.is_empty() {
        return Ok(());
    }
    let mut lines = vec![heads.map(str::to_owned)];
    lines
        .extend(rows.into_iter().map(|((_, cells), _)| cells.map(|it| one_line(&it, WIDEST_CELL))));
    let widths: [usize; N] = std::array::from_fn(|column| {
        lines.iter().map(|cells| cells[column].chars().count()).max().unwrap_or(0)
    });
    for cells in &lines {
        for (column, (cell, width)) in cells.iter().zip(widths).enumerate() {
            match column {
                0 => write!(out, "{cell:width$}")?,
                _ if column < words => write!(out, "  {cell:width$}")?,
                _ => write!(out, "  {cell:>width$}")?,
            }
        }
        writeln!(out)?;
    }
    if hidden > 0 {
        writeln!(out, "... and {hidden} less busy")?;
    }
    writeln!(out)
}
