//! Notes on what a process loses by being pure, or by not being so, each with the way out.

use super::rows::{Blame, ProcessStats};
use crate::inspect::policy::{self, CHEAP_TOKEN, LONG_LOG};
use std::time::Duration;

/// How a note names a row. The name of a library process does not say which call is meant.
fn mention(row: &ProcessStats) -> String {
    if row.call.is_some() { row.located() } else { row.label() }
}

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

/// The note that suggests `#[pure]`. An exclusive process hands on each token by itself, and if it
/// does little else with a token, that is much of its time.
fn purity(row: &ProcessStats, elapsed: Duration) -> Option<String> {
    let is_step = !matches!(row.blame, Blame::Alone | Blame::WithLanes);
    // Those of the library's processes that pass tokens on have a pure form.
    let has_choice =
        if row.info.is_library() { row.received > 0 && !is_step } else { !row.info.marked };
    let could_be_pure =
        has_choice && row.kind == "exclusive" && !row.selects && !row.has_owning_tokens;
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

/// Adds the notes on one row.
pub(super) fn add_notes(notes: &mut Vec<String>, row: &ProcessStats, elapsed: Duration) {
    let (name, way_out) = (mention(row), smaller_state(row));
    if row.checkpointing >= policy::notable_checkpointing(row.running) {
        let share = 100.0 * row.checkpointing.div_duration_f64(row.checkpointing + row.running);
        notes
            .push(format!("note: {name} spends {share:.0}% of its time on checkpoints: {way_out}"));
    }
    if row.longest_log >= LONG_LOG {
        let tokens = row.longest_log;
        notes.push(format!(
            "note: {name} held a log of {tokens} tokens between checkpoints: {way_out}"
        ));
    }
    if row.unchecked_takeovers > 0 {
        notes.push(format!(
            "note: {name} had {} of {} takeovers unchecked: give its output's type `Hash`, \
             and name that type in a signature or a channel's declaration",
            row.unchecked_takeovers, row.takeovers
        ));
    }
    notes.extend(purity(row, elapsed));
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::{Process, Receiver, Runtime, Sender, channel, processes::Map};
    use std::hint::black_box;

    crate::kahn! {
        process Unmarked<T>(in u: T, out v: T) { for x in u { v <- black_box(x); } }
        #[exclusive] process Marked(in u, out v) { for x in u { v <- black_box(x); } }
    }

    /// The note on a process, had it been busy for a second with that many tokens.
    fn note<T: Default + Send + 'static>(
        process: impl FnOnce(Receiver<T>, Sender<T>) -> Process,
        is_library: bool,
        sent: u64,
    ) -> Option<String> {
        let ((mut tx, u), (v, _rx)) = (channel(1), channel(1));
        tx.send(T::default()).ok();
        drop(tx);
        let network = Runtime::builder().workers(0).build().unwrap().spawn(process(u, v));
        network.join().unwrap();
        let (row, running) = (network.stats().processes.remove(0), Duration::from_secs(1));
        // Whatever this crate defines would count as the library's.
        let module = if is_library { row.info.module } else { "user" };
        let info = Box::leak(Box::new(crate::process::Info { module, ..*row.info }));
        purity(&ProcessStats { running, sent, info, ..row }, running)
    }

    #[test]
    fn only_an_unmarked_process_with_many_cheap_tokens_is_told_of_purity() {
        let (many, few) = (400_000_000, 1_000_000);
        assert!(note::<i64>(Unmarked, false, many).unwrap().contains("mark it `#[pure]`"));
        let map = |u, v| Map(|x: i64| x, u, v);
        assert!(note(map, true, many).unwrap().contains("`processes::pure`"));
        assert_eq!(note::<i64>(Unmarked, false, few), None);
        assert_eq!(note::<String>(Unmarked, false, many), None);
        assert_eq!(note(Marked, false, many), None);
    }
}
