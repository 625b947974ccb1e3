//! The tuning of what is shown: how large pictures and tables get, and what is worth pointing out.

use crate::sync::clock::Nanos;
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

/// The time put down to the host includes any for which processes ran, so the host is blamed only
/// if it is well above that, and a fair share of the whole.
#[inline]
pub(super) fn is_host_slow(host_time: Nanos, running: Nanos, elapsed: Nanos) -> bool {
    host_time > 2 * running.max(elapsed / 8)
}

/// Whether the processes' running times explain too little of the elapsed time to name the
/// bottleneck.
#[inline]
pub(super) fn is_mostly_unmeasured(running: Nanos, elapsed: Nanos) -> bool {
    running < elapsed / 4
}
