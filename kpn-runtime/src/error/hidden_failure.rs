//! The failure of a stream whose `Receiver` lies somewhere inside an iterator.
//!
//! Say that a user gives `receiver.map(parse)` to a pipeline as its source, and the network behind
//! the receiver fails. The iterator just returns `None`, or goes on to other items if it is part of
//! a chain. The pipeline must not take that for the end of its input, but cannot ask a receiver
//! that it does not see.
//!
//! So code that draws from a user's iterator *listens* while it does, by holding a [`Listener`]. A
//! receiver that meets a failure leaves it with the thread ([`note`]), where the listening code
//! finds it ([`take`]).

use super::{Error, Unreported};
use std::cell::Cell;
use std::mem::ManuallyDrop;

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Nobody listens, so failures are not noted.
    Deaf,
    Listening,
    /// `FAILURE` holds what was heard.
    Heard,
}

thread_local! {
    /// Kept apart from `FAILURE`, since a thread-local with no destructor is quicker to read.
    static STATE: Cell<State> = const { Cell::new(State::Deaf) };
    static FAILURE: Cell<Option<Unreported>> = const { Cell::new(None) };
}

/// Sets whether the thread listens, until it is dropped. Listeners nest: the outer one's state, and
/// any failure that it has heard, come back when the inner one goes.
pub(crate) struct Listener {
    outer: State,
    /// `drop` takes this itself. `ManuallyDrop` spares each listener a call to drop the `None` that
    /// is left.
    outer_failure: ManuallyDrop<Option<Unreported>>,
}

impl Listener {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Listener::with(State::Listening)
    }

    /// Stops listening, for a thread that runs processes from inside an iterator. A failure in a
    /// stream that those processes read says nothing about the iterator.
    #[inline(always)]
    pub(crate) fn deaf() -> Self {
        Listener::with(State::Deaf)
    }

    #[inline(always)]
    fn with(state: State) -> Self {
        let outer = STATE.replace(state);
        let heard = if outer == State::Heard { replace(None) } else { None };
        Listener { outer, outer_failure: ManuallyDrop::new(heard) }
    }
}

impl Drop for Listener {
    #[inline(always)]
    fn drop(&mut self) {
        let own = STATE.replace(self.outer);
        if own == State::Heard || self.outer == State::Heard {
            replace(Option::take(&mut self.outer_failure));
        }
    }
}

/// Puts a failure into `FAILURE`, and returns the one that was there.
#[cold]
fn replace(failure: Option<Unreported>) -> Option<Unreported> {
    FAILURE.try_with(|own| own.replace(failure)).ok().flatten()
}

/// A receiver has come to the end of its stream. `failure` says why, if it was no clean end.
#[inline]
pub(crate) fn note(failure: impl FnOnce() -> Option<Error>) {
    if STATE.get() == State::Listening
        && let Some(error) = failure()
    {
        replace(Some(Unreported::new(&error)));
        STATE.set(State::Heard);
    }
}

/// Forgets this failure if it is the one that was heard. The user's own code has asked for it, and
/// so has not been misled.
pub(crate) fn forget(error: &Error) {
    if let Some(other) = take().filter(|heard| !heard.error().is_same(error)) {
        note(|| Some(other.error().clone()));
    }
}

#[inline(always)]
pub(crate) fn is_heard() -> bool {
    STATE.get() == State::Heard
}

/// The first failure that has been heard since the last call.
#[inline(always)]
pub(crate) fn take() -> Option<Unreported> {
    if !is_heard() {
        return None;
    }
    STATE.set(State::Listening);
    replace(None)
}

/// As [`take`], for a caller that hands the failure to the user itself.
#[inline(always)]
pub(crate) fn take_reported() -> Option<Error> {
    take().map(|heard| heard.error().clone()).inspect(Error::mark_reported)
}
