//! A chain as other threads see it. They reach it only through this trait, which names no lifetime.

use crate::sync::clock::Nanos;

pub(super) trait Work: Send + Sync {
    /// Takes turns as that member of the crew until it should rest.
    fn carry(&self, member: usize) -> Rest;
    /// Passes on what slow turns have finished. A thread does this before it goes to sleep.
    fn nudge(&self);
    /// Calls a thread for the stages whose alarms have rung.
    fn rouse(&self);
    /// The watcher's look.
    fn watch(&self);
    /// For a chain that has been stopped: drops what its last turns have finished.
    fn settle(&self) -> Unsettled;
}

/// For how long a member rests.
pub(super) enum Rest {
    /// It lets other processes have a go, and comes back by itself.
    Briefly,
    UntilCalled,
    ForGood,
}

/// The turns that are still in progress in a chain that has been stopped.
#[derive(Default)]
pub(super) struct Unsettled {
    /// When the latest of those that draw from an iterator began.
    pub(super) drawing_since: Option<Nanos>,
    pub(super) is_in_closure: bool,
}
