//! The tuning of what is shown: how large pictures and tables get, and what is worth pointing out.

use std::time::Duration;

// Pictures.

/// A picture with more shapes or arrows than this is hard to read, and is folded further.
pub(super) const MOST_SHAPES: usize = 40;
pub(super) const MOST_ARROWS: usize = 3 * MOST_SHAPES;
/// More shapes of one definition than this, side by side, make a picture too wide to read.
pub(super) const MOST_ABREAST: usize = 8;
/// This many members of a deadlock's cycle are never folded, since the error's text names them.
pub(super) const SHOWN_IN_CYCLE: usize = 8;
/// While each instance has its own frame, fewer like processes than this are easier to read
/// unfolded.
pub(super) const FEWEST_FOLDED: usize = 4;
/// A shorter stretch of a chain is easier to read as it is.
pub(super) const SHORTEST_SERIES: usize = 4;
/// More channels than this between two processes would crowd each other, and are drawn as one.
pub(super) const MOST_PARALLEL: usize = 4;
/// To stay small, a folded shape names this many definitions, and counts the processes of any
/// others together.
pub(super) const MOST_NAMES: usize = 4;

// Tables.

/// A longer table shows its busiest rows, so as to fit a screen. The alternate form, `{:#}`, shows
/// them all.
pub(super) const MOST_ROWS: usize = 24;
/// A longer cell is cut, so that one long name does not widen every row.
pub(super) const WIDEST_CELL: usize = 40;

// Notes and the bottleneck.

/// A log is worth a note at this length, which is more than a process with a small state reads
/// between two checkpoints.
pub(super) const LONG_LOG: u64 = 1 << 18;

/// Checkpoints are worth a note once they have taken 10 ms, and a fifth of the process's time. Less
/// would not repay a change to the program.
#[inline]
pub(super) fn notable_checkpointing(running: Duration) -> Duration {
    Duration::from_millis(10).max(running / 4)
}

/// A process is worth marking `#[pure]` once it has computed for this long, and for a tenth of the
/// time, at no more than `CHEAP_TOKEN` a token. That saves a nanosecond or two on each.
pub(super) fn notable_work(elapsed: Duration) -> Duration {
    Duration::from_millis(20).max(elapsed / 10)
}
pub(super) const CHEAP_TOKEN: Duration = Duration::from_nanos(8);

/// Something that sleeps all the time may be a side input that nothing waits for. So it gives way to
/// one that is nearly always busy, and to far less if no token has passed through it.
pub(super) fn sleepers_load(load: Duration, has_moved_tokens: bool) -> Duration {
    if has_moved_tokens { load * 4 / 5 } else { load / 5 }
}

/// Whether a load says more than what the processes happen to wait for at this moment.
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

/// A frame has no wider line, so that it fits the usual terminal.
pub(super) const FRAME_WIDTH: usize = 80;
/// The widest name of a process in its row, and of anything in a channel's row, which has three.
pub(super) const WIDEST_WATCHED: (usize, usize) = (40, 17);
/// A network needs this many lines to show its busiest processes and its bottleneck.
pub(super) const FEWEST_LINES: usize = 7;

/// The rest of a terminal is left for the program's own output.
#[cfg(unix)]
pub(super) fn most_frame_lines(terminal_rows: usize) -> usize {
    2 * terminal_rows / 3
}
