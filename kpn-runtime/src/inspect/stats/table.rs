//! Prints the statistics: a table of processes, a table of channels, the notes and the bottleneck.

use super::advice;
use super::grid::Grid;
use super::rows::Stats;
use crate::inspect::names;
use crate::inspect::picture::one_line;
use crate::inspect::policy::MOST_ROWS;
use std::fmt::{self, Formatter};
use std::time::Duration;

impl fmt::Display for Stats {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if let Some(index) = self.machine {
            writeln!(out, "on {}\n", names::machine(index))?;
        }
        let most_rows = if out.alternate() { usize::MAX } else { MOST_ROWS };
        for grid in [process_grid(self), channel_grid(self)] {
            let lines = grid.lines(most_rows, usize::MAX);
            if !lines.is_empty() {
                writeln!(out, "{}\n", lines.join("\n"))?;
            }
        }
        if self.channels.iter().any(|row| row.peak_fill > row.capacity) {
            writeln!(out, "note: a capacity is a lower bound, so a fill may exceed it")?;
        }
        let mut notes = Vec::new();
        for row in &self.processes {
            advice::add_notes(&mut notes, row, self.elapsed);
        }
        notes.truncate(MOST_ROWS);
        for note in &notes {
            writeln!(out, "{}", one_line(note, usize::MAX))?;
        }
        writeln!(out, "elapsed: {}", time(self.elapsed))?;
        out.write_str(&self.verdict())
    }
}

fn process_grid(stats: &Stats) -> Grid {
    let mut grid = Grid::new(
        &["process", "kind"],
        &[
            "received",
            "sent",
            "running",
            "asleep",
            "waiting",
            "checkpoints",
            "takeovers",
            "batched",
        ],
    );
    for row in &stats.processes {
        let cells = vec![
            row.heading(),
            names::marked(row.kind, row.selects),
            row.received.to_string(),
            row.sent.to_string(),
            time(row.running),
            time(row.asleep),
            time(row.waiting),
            row.checkpoints.to_string(),
            row.takeovers.to_string(),
            if row.batched { "yes" } else { "no" }.to_owned(),
        ];
        grid.push(row.running.as_nanos(), cells);
    }
    grid
}

fn channel_grid(stats: &Stats) -> Grid {
    let mut grid = Grid::new(
        &["channel", "type", "from", "to"],
        &["tokens", "peak fill", "capacity", "growths"],
    );
    for row in &stats.channels {
        let cells = vec![
            names::several(&row.name, row.instances),
            row.token_type.clone(),
            row.writer.clone(),
            row.reader.clone(),
            row.tokens.to_string(),
            row.peak_fill.to_string(),
            names::capacity(row.capacity),
            row.growths.to_string(),
        ];
        // A channel that has grown is worth a row, however few its tokens.
        let for_growth = u128::from(row.growths > 0) << u64::BITS;
        grid.push(for_growth + u128::from(row.tokens), cells);
    }
    grid
}

fn time(time: Duration) -> String {
    format!("{time:.1?}")
}
