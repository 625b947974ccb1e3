//! Tells the user of a failure that nobody has asked for.
//!
//! A program may drop its `Network` without a `join`, and read a `Receiver` to its end without
//! calling `error`. It would then take a stream that was cut short for a whole one. So each handle
//! through which the failure could still be learned holds an [`Unreported`], and the last to go
//! writes the failure to the standard error stream.

use super::{Error, ErrorKind};
use crate::sync::warn;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

/// What an error knows of its [`Unreported`]s.
#[derive(Default)]
pub(super) struct Holders {
    /// How many exist.
    count: AtomicUsize,
    /// Whether the user has been given the error, or it has been printed.
    is_reported: AtomicBool,
}

/// One way in which the user may yet ask for a failure.
pub(crate) struct Unreported(Error);

impl Unreported {
    pub(crate) fn new(error: &Error) -> Self {
        error.0.holders.count.fetch_add(1, SeqCst);
        Unreported(error.clone())
    }

    pub(crate) fn error(&self) -> &Error {
        &self.0
    }
}

impl Drop for Unreported {
    fn drop(&mut self) {
        let (error, holders) = (&self.0, &self.0.0.holders);
        let is_last = holders.count.fetch_sub(1, SeqCst) == 1;
        // The program asked for a cancellation itself, and needs no warning of it.
        if is_last
            && error.kind() != ErrorKind::Cancelled
            && !holders.is_reported.swap(true, SeqCst)
        {
            warn(format_args!(
                "a network failed, and the program never asked why: {error}\n\
                 help: call `join` on the network, or `error` on a `Receiver` that has ended"
            ));
        }
    }
}

impl Error {
    /// Notes that the user is being given this failure.
    pub(crate) fn mark_reported(&self) {
        self.0.holders.is_reported.store(true, SeqCst);
    }
}
