//! Notes on what being ready for a replay costs a process, each with the way out.

use super::ProcessStats;
use super::policy::{self, LONG_LOG};
use super::table::mention;

/// How to make checkpoints cheaper, or be rid of them.
fn smaller_state(row: &ProcessStats) -> String {
    let run_once = match row.info {
        info if info.is_library() => "take it from `processes` and not from `processes::pure`",
        info if info.pure => "remove `#[pure]`",
        // It has been proved pure, and cannot be marked otherwise.
        info if info.durable => "run it on `Engine::Exclusive`",
        _ => "mark the process `#[exclusive]`",
    };
    format!("put what never changes in an `Arc`, or {run_once}")
}

pub(super) fn notes(row: &ProcessStats) -> impl Iterator<Item = String> {
    let (name, way_out) = (mention(row), smaller_state(row));
    let costly = (row.checkpointing >= policy::notable_checkpointing(row.running)).then(|| {
        let share = 100.0 * row.checkpointing.div_duration_f64(row.checkpointing + row.running);
        format!("note: {name} spends {share:.0}% of its time on checkpoints: {way_out}")
    });
    let long = (row.longest_log >= LONG_LOG).then(|| {
        let tokens = row.longest_log;
        format!("note: {name} held a log of {tokens} tokens between checkpoints: {way_out}")
    });
    let unchecked = (row.unchecked_takeovers > 0).then(|| {
        format!(
            "note: {name} had {} of {} takeovers unchecked: give its output's type `Hash`, \
             and name that type in a signature or a channel's declaration",
            row.unchecked_takeovers, row.takeovers
        )
    });
    [costly, long, unchecked].into_iter().flatten()
}
