//! Notes on what a process loses by being pure, or by not being so, each with the way out.

use super::ProcessStats;
use super::bottleneck::Blame;
use super::policy::{self, CHEAP_TOKEN, LONG_LOG};
use super::verdict::mention;
use std::time::Duration;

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

/// An exclusive process publishes each token by itself, which is much of the cost of a cheap one.
fn purity(row: &ProcessStats, elapsed: Duration) -> Option<String> {
    let is_process = matches!(row.blame, Blame::Alone | Blame::WithLanes);
    let could_be_pure = is_process && row.kind == "exclusive" && !row.has_owning_tokens;
    let is_hot = row.sent > 0 && row.busy() >= policy::notable_work(elapsed);
    let tokens = row.sent.max(row.received);
    if !(could_be_pure && is_hot && row.busy() <= CHEAP_TOKEN.mul_f64(tokens as f64)) {
        return None;
    }
    let way_out = match row.info.is_library() {
        true => "take it from `processes::pure`",
        false => "mark it `#[pure]`",
    };
    Some(format!(
        "note: {} spends {:.1} ns on a token, and sends each by itself: if it has no effects, \
         {way_out}, and it can send them in runs",
        mention(row),
        row.busy().as_nanos() as f64 / tokens as f64
    ))
}

pub(super) fn notes(row: &ProcessStats, elapsed: Duration) -> impl Iterator<Item = String> {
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
    [costly, long, unchecked, purity(row, elapsed)].into_iter().flatten()
}
