//! The failure of a stream whose `Receiver` has been made into an iterator.
//!
//! Such an iterator can only end, and its receiver can no longer be asked why. The library must not
//! take that for the end of its input where it draws from the user's iterator, at whatever depth the
//! receiver lies in that. So the iterator leaves the failure with its thread.

use crate::Error;
use std::cell::Cell;

thread_local! {
    static FAILURE: Cell<Option<Error>> = const { Cell::new(None) };
    /// Quicker to read, since it has no destructor.
    static HAS_FAILURE: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn note(error: Error) {
    HAS_FAILURE.set(true);
    let _ = FAILURE.try_with(|failure| failure.set(Some(error)));
}

/// The failure at which an iterator has ended on this thread since the last call.
#[inline]
pub(crate) fn take() -> Option<Error> {
    if HAS_FAILURE.get() { take_noted() } else { None }
}

/// Out of line, since a pipeline's source asks after every item.
#[cold]
#[inline(never)]
fn take_noted() -> Option<Error> {
    HAS_FAILURE.set(false);
    FAILURE.try_with(Cell::take).ok().flatten()
}
