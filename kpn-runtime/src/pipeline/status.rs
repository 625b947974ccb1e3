//! The result of a run, and the dropping of what the user's code has left behind.

use crate::Error;
use crate::error::Failing;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

#[derive(Default)]
pub(super) struct RunStatus {
    result: OnceLock<Result<(), Error>>,
    /// The first panic in the drop of something that was discarded.
    stray_panic: OnceLock<Error>,
}

impl RunStatus {
    /// The first result stands.
    pub(super) fn record(&self, result: Result<(), Error>) {
        let _ = self.result.set(result);
    }

    pub(super) fn error(&self) -> Option<Error> {
        let failure = self.result.get().and_then(|result| result.clone().err());
        failure.or_else(|| self.stray_panic.get().cloned())
    }

    /// Drops closures or items. A `Sender` among them fails its stream if the pipeline has failed,
    /// and ends it if the pipeline has succeeded, whichever thread this is.
    pub(super) fn discard<T>(&self, value: T) {
        self.discard_for(None, value);
    }

    /// The same for what lay behind a failure, which may not have become the result yet.
    pub(super) fn discard_for<T>(&self, failure: Option<&Error>, value: T) {
        let result = self.result.get().cloned().or_else(|| failure.cloned().map(Err));
        let _cause = result.map(|it| it.map_or_else(Failing::with, |()| Failing::none()));
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| drop(value))) {
            let who = "the drop of a pipeline's item or closure";
            let _ = self.stray_panic.set(Error::panicked(who, payload));
        }
    }
}
