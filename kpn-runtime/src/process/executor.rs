//! What a process needs from the thread that runs it, and how that thread wants it to run.

use crate::Error;
use crate::channel::{Channel, Side, WriterContext};
use crate::snapshot::hooks::MeetsCut;

/// The scheduler, as a running process sees it.
pub(crate) trait Executor: WriterContext + MeetsCut {
    /// Wakes the process or the thread that holds that side of the channel.
    fn wake(&self, channel: &Channel, side: Side);
    /// Whether the process may have been stopped, cancelled or taken over.
    fn is_interrupted(&self) -> bool;
    /// Whether nothing that the process does from here on can matter. A `true` is final.
    fn is_doomed(&self) -> bool;
    /// Fails the process's network.
    fn fail(&self, error: &Error);
    /// Under chaos: may have the process taken over, and returns a small random width for a span.
    fn disturb(&self) -> u32;
    /// Under chaos: whether a takeover may be forced, which needs a digest of every token sent.
    fn may_force_takeover(&self) -> bool {
        false
    }
    /// Where the process shows its waits in a `select`, if it has one.
    fn select_sign(&self) -> Option<&super::SelectSign> {
        None
    }
    /// For the statistics: the process moves tokens a run at a time.
    fn note_run(&self) {}
}

/// How a slice sizes its spans, and when it wakes others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SliceMode {
    /// The usual mode. It sizes its spans by time, and puts wake-ups off to their ends.
    Paced,
    /// Wakes the other end after every token, since the process may block at any time.
    Eager,
    /// Suspends at every channel statement.
    Stepwise,
    /// As `Paced`, but every span is opened by the slow path, which shows it to a snapshot.
    #[cfg(feature = "snapshot")]
    Tapped,
    /// Has spans and slices of small random lengths, for tests.
    Chaotic,
}
