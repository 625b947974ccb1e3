//! The failure of a stream whose `Receiver` lies somewhere inside an iterator.
//!
//! Such an iterator can only end, or go on to other items. Code that draws from a user's iterator
//! must not take that for the end of the input, and cannot ask a receiver that it does not see. So
//! it *listens* while it draws, and a receiver that meets a failure leaves that with its thread.

use super::{Error, Unreported};
use std::cell::Cell;
use std::mem::ManuallyDrop;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Deaf,
    Listening,
    /// `FAILURE` holds what was heard.
    Heard,
}

thread_local! {
    /// Apart from the failure, since it is quicker to read without a destructor.
    static STATE: Cell<State> = const { Cell::new(State::Deaf) };
    static FAILURE: Cell<Option<Unreported>> = const { Cell::new(None) };
}

/// Says whether the thread listens, until it is dropped. What was heard before is kept for then.
pub(crate) struct Listener {
    outer: State,
    /// `drop` takes it, which leaves nothing for the compiler to drop out of line.
    outer_failure: ManuallyDrop<Option<Unreported>>,
}

impl Listener {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Listener::with(State::Listening)
    }

    /// For a thread that runs processes inside an iterator: what those read is their own affair.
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
        if STATE.replace(self.outer) == State::Heard || self.outer == State::Heard {
            replace(Option::take(&mut self.outer_failure));
        }
    }
}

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

/// The user's own code has asked for this failure, and so has not been misled by it.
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
