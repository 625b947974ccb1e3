//! The errors that several files make, and how ends are dropped after one.

use crate::error::Failing;
use crate::{Error, ErrorKind};

pub(super) fn wiring(text: impl Into<String>) -> Error {
    Error::new(ErrorKind::Wiring, text)
}

pub(super) fn no_thread(error: std::io::Error) -> Error {
    Error::failed("the cluster could not have a thread", error)
}

/// Drops processes or ends that will never be used, so that their streams fail. Dropped in the
/// usual way, those would end, and a reader would take part of a stream for all of it.
pub(super) fn abandon<T>(unused: T, error: Error) -> Error {
    let _failing = Failing::with(error.clone());
    drop(unused);
    error
}
