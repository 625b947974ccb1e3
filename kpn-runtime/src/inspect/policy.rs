//! The tuning of what is shown: how large pictures and tables get, and what is worth pointing out.

use std::time::Duration;

// Pictures and tables.

/// A picture with more shapes or arrows than this is hard to read, and is folded further.
pub(super) const MOST_SHAPES: usize = 40;
pub(super) const MOST_ARROWS: usize = 3 * MOST_SHAPES;
/// A picture shows no more than this many things of one sort one by one: shapes of one definition
/// side by side, arrows between two shapes, definitions in a folded shape, or members of a
/// deadlock's cycle.
pub(super) const MOST_ALIKE: usize = 8;
/// A longer table shows its busiest rows, so as to fit a screen. The alternate form, `{:#}`, shows
/// them all.
pub(super) const MOST_ROWS: usize = 24;

// Notes and the bottleneck.

/// A log is worth a note at this length, which is more than a process with a small state reads
/// between two checkpoints.
pub(super) const LONG_LOG: u64 = 1 << 18;

/// The time in checkpoints that is worth a note: 10 ms, and a quarter of the running time, which is
/// a fifth of the two together. Less would not repay a change to the program.
pub(super) fn notable_checkpointing(running: Duration) -> Duration {
    Duration::from_millis(10).max(running / 4)
}

/// A process is worth marking `#[pure]` once it has computed for this long, and for a tenth of the
/// time, at no more than `CHEAP_TOKEN` a token. That saves a nanosecond or two on each.
pub(super) fn notable_work(elapsed: Duration) -> Duration {
    Duration::from_millis(20).max(elapsed / 10)
}
pub(super) const CHEAP_TOKEN: Duration = Duration::from_nanos(8);

/// What the load of a process counts for if it mostly sleeps. It may be a side input that nothing
/// waits for, such as a listener on a quiet socket. So a process that is over 80% busy outweighs
/// it, and one that is over 20% busy does if no token has passed through the sleeper.
pub(super) fn sleepers_load(load: Duration, has_moved_tokens: bool) -> Duration {
    if has_moved_tokens { load * 4 / 5 } else { load / 5 }
}

/// Whether the heaviest load explains the elapsed time. If it does, it is better evidence than what
/// the processes happen to wait for at this moment.
pub(super) fn is_explained(load: Duration, elapsed: Duration) -> bool {
    load > elapsed / 2
}

/// The time put down to the host includes any for which processes ran, so the host is blamed only
/// if it is well above that, and a fair share of the whole.
pub(super) fn is_host_slow(host_time: Duration, running: Duration, elapsed: Duration) -> bool {
    host_time > 2 * running.max(elapsed / 8)
}

/// Whether the processes' running times explain too little of the elapsed time to name the
/// bottleneck.
pub(super) fn is_mostly_unmeasured(running: Duration, elapsed: Duration) -> bool {
    running < elapsed / 4
}

// The live view.

/// The pause after a frame that took `cost` to make. Only a network of many thousands of processes
/// makes it longer than a second, so that watching takes at most 1% of a core.
pub(super) fn pause_after_frame(cost: Duration) -> Duration {
    Duration::from_secs(1).saturating_sub(cost).max(100 * cost)
}

/// The rest of a terminal is left for the program's own output.
#[cfg(unix)]
pub(super) fn most_frame_lines(terminal_rows: usize) -> usize {
    2 * terminal_rows / 3
}
