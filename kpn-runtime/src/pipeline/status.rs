//! What all the steps of one run know of its result.

use crate::Error;
use crate::error::Failing;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

#[derive(Default)]
pub(super) struct RunStatus {
    /// The first failure in time, which need not be the first in the stream; or else success.
    result: OnceLock<Result<(), Error>>,
    is_stopped: AtomicBool,
}

impl RunStatus {
    pub(super) fn record(&self, result: Result<(), Error>) {
        let _ = self.result.set(result);
    }

    /// Tells the steps of a network that has been cancelled not to finish their batches.
    pub(super) fn stop(&self) {
        self.is_stopped.store(true, Relaxed);
    }

    #[inline(always)]
    pub(super) fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    pub(super) fn own<T>(self: &Arc<Self>, value: T) -> UserValue<T> {
        UserValue(Some(value), self.clone())
    }
}

/// A closure or an iterator of the user's. A `Sender` in it fails its stream if the pipeline has
/// failed, and ends it if the pipeline has succeeded. The network's own state cannot tell that,
/// since a failure travels as an item, and what is left after a success is cancelled.
pub(super) struct UserValue<T>(Option<T>, Arc<RunStatus>);

impl<T> Deref for UserValue<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("present until dropped")
    }
}

impl<T> DerefMut for UserValue<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("present until dropped")
    }
}

impl<T> Drop for UserValue<T> {
    fn drop(&mut self) {
        let _cause = self
            .1
            .result
            .get()
            .map(|it| it.clone().map_or_else(Failing::with, |()| Failing::none()));
        drop(self.0.take());
    }
}
