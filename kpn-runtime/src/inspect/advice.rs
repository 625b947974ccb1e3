//! Notes on what being ready for a replay costs a process, each with the way out.

use super::ProcessStats;
use super::policy::{self, LONG_LOG};
use super::table::mention;

const SMALLER_STATE: &str =
    "put what never changes in an `Arc`, or mark the process `#[exclusive]`";

pub(super) fn notes(row: &ProcessStats) -> impl Iterator<Item = String> {
    let name = mention(row);
    let costly = (row.checkpointing >= policy::notable_checkpointing(row.running)).then(|| {
        let share = 100.0 * row.checkpointing.div_duration_f64(row.checkpointing + row.running);
        format!("note: {name} spends {share:.0}% of its time on checkpoints: {SMALLER_STATE}")
    });
    let long = (row.longest_log >= LONG_LOG).then(|| {
        let tokens = row.longest_log;
        format!("note: {name} held a log of {tokens} tokens between checkpoints: {SMALLER_STATE}")
    });
    let unchecked = (row.unchecked_takeovers > 0).then(|| {
        format!(
            "note: {name} had {} of {} takeovers unchecked: give its output's type `Hash` or \
             `PartialEq`, and name that type in a signature or a channel's declaration",
            row.unchecked_takeovers, row.takeovers
        )
    });
    [costly, long, unchecked].into_iter().flatten()
}
