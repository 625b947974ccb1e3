//! Runs a pipeline to its end on behalf of the calling thread, whose borrows it may then use.

use super::builder::shared_runtime;
use super::methods::Pipeline;
use super::plan::Plan;
use super::policy::SILENT_FAILURE;
use super::results::ChainResults;
use super::running::Remains;
use super::scope::{self, Scope};
use super::status::RunStatus;
use super::step::{Fault, StepName, step};
use crate::Error;
use crate::error::hidden_failure::Listener;
use crate::sync::clock::{self, Nanos};
use crate::sync::warn;
use std::cell::OnceCell;
use std::sync::Arc;

impl<'a, T: Send + 'a> Pipeline<'a, T> {
    /// Runs the pipeline, and calls `f` with each item, in order, on this thread.
    ///
    /// It returns only when no closure, item or iterator is in use any more. So it waits for a call
    /// of the source's `next` that is in progress, even after a failure. If that takes a second, it
    /// writes the failure to the standard error stream.
    ///
    /// # Errors
    /// The first failure in the order of the stream, after every item before it.
    #[track_caller]
    pub fn for_each(self, mut f: impl FnMut(T)) -> Result<(), Error> {
        self.consume(step!("for_each"), |item| {
            f(item);
            Ok(())
        })
    }

    /// As [`for_each`](Self::for_each), with an `f` that may fail.
    ///
    /// # Errors
    /// The first failure in the order of the stream, whether of `f` or of a step.
    #[track_caller]
    pub fn try_for_each<E>(self, mut f: impl FnMut(T) -> Result<(), E>) -> Result<(), Error>
    where
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        self.consume(step!("try_for_each"), |item| f(item).map_err(Fault::of))
    }

    /// Runs the pipeline, and gathers its items in order. It returns as
    /// [`for_each`](Self::for_each) does.
    ///
    /// # Errors
    /// The first failure in the order of the stream.
    #[track_caller]
    pub fn collect<C: FromIterator<T>>(self) -> Result<C, Error> {
        self.run(step!("collect"), |results| Ok(results.collect()))
    }

    pub(crate) fn consume(
        self,
        name: StepName,
        mut f: impl FnMut(T) -> Result<(), Fault>,
    ) -> Result<(), Error> {
        self.run(name, |results| results.consume(name, &mut f).map(drop))
    }

    /// Starts the pipeline, lets `read` take its results, and waits until nothing is borrowed any more.
    pub(crate) fn run<R>(
        self,
        name: StepName,
        read: impl FnOnce(&mut ChainResults<'_, 'a, T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let Pipeline { build, runtime, in_flight } = self;
        let runtime = runtime.unwrap_or_else(shared_runtime);
        // This thread may be inside an outer pipeline's iterator. A failed `Receiver` that this pipeline
        // reads is its own affair, and must not be taken for a failure of that iterator.
        let _listener = Listener::deaf();
        let started = OnceCell::<(Remains, Arc<RunStatus>)>::new();
        let body = |scope: &Scope<'a>| {
            let mut plan = Plan::new(scope, runtime, in_flight, None);
            let key = build(&mut plan, u64::MAX);
            let (running, _) = plan.start(name);
            started.get_or_init(|| (running.remains(), running.status.clone()));
            let mut results = ChainResults::new(running.last_chain(), key);
            let value = read(&mut results);
            let result = value.as_ref().map(drop).map_err(Error::clone);
            running.status.record(result.and(results.end.take().unwrap_or(Ok(()))));
            running.status.discard(results);
            value
        };
        let mut report_at = None;
        let value = scope::scope(body, || {
            if let Some((remains, status)) = started.get() {
                settle_or_explain(remains, status, &mut report_at);
            }
        });
        started.get().and_then(|(_, status)| status.error()).map_or(value, Err)
    }
}

/// Helps a pipeline that is over to let go of its borrows. One that has failed and waits for an
/// iterator says so once, at `report_at`, since the iterator may be waiting for its user.
fn settle_or_explain(remains: &Remains, status: &RunStatus, report_at: &mut Option<Nanos>) {
    let is_drawing = remains.settle().is_some_and(|it| it.drawing_since.is_some());
    let now = clock::now();
    if now >= *report_at.get_or_insert(now + SILENT_FAILURE)
        && is_drawing
        && let Some(error) = status.error()
    {
        *report_at = Some(Nanos::MAX);
        warn(format_args!(
            "{error}\nnote: the pipeline will return this error when its input gives an item, or ends"
        ));
    }
}
