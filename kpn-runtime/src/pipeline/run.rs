//! The ways to run a pipeline.

use super::link::{BatchContents, ItemStream, LinkState};
use super::plan::Plan;
use super::policy::BatchSizer;
use super::scope::{self, Scope};
use super::serial::{self, FirstItems};
use super::status::RunStatus;
use super::step::{Fault, StepName, step};
use super::{Pipeline, through};
use crate::sync::clock::{self, Nanos};
use crate::{Error, Network, Receiver, Runtime};
use std::cell::OnceCell;
use std::sync::{Arc, LazyLock};

/// The runtime of the pipelines that are given none. It starts with the first of them.
static SHARED_RUNTIME: LazyLock<Runtime> = LazyLock::new(Runtime::new);

impl<'a, T: Send + 'a> Pipeline<'a, T> {
    /// Runs the pipeline, and calls `f` with each item, in order, on this thread.
    ///
    /// It returns only when no closure, item or iterator is in use any more. So it waits for a call
    /// of the source's `next` that is in progress, even after a failure.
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
        self.run(step!("collect"), |sink| {
            Ok(std::iter::from_fn(|| sink.next_batch()).flatten().collect())
        })
    }

    fn consume(
        self,
        name: StepName,
        mut f: impl FnMut(T) -> Result<(), Fault>,
    ) -> Result<(), Error> {
        self.run(name, |sink| {
            let mut taken = 0;
            while let Some(items) = sink.next_batch() {
                let mut items = items.into_iter();
                let each = |item| {
                    taken += 1;
                    f(item)
                };
                Fault::catch(|| items.try_for_each(each))
                    .map_err(|fault| name.error(taken, fault))?;
            }
            Ok(())
        })
    }

    fn run<R>(
        self,
        name: StepName,
        read: impl FnOnce(&mut BatchSink<T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let Pipeline { build, runtime, in_flight } = self;
        let (runtime, network) =
            (runtime.as_ref().unwrap_or_else(|| &SHARED_RUNTIME), OnceCell::new());
        let body = |scope: &Scope<'a>| {
            let mut plan = Plan::new(scope, runtime, in_flight);
            let mut stream = build(&mut plan, u64::MAX);
            if stream.may_be_open {
                stream = serial::add(&mut plan, name, stream, FirstItems(usize::MAX));
            }
            let (status, links) = (plan.status.clone(), std::mem::take(&mut plan.drawn_links));
            // Declared first, so that the steps have been told of the result when it is dropped.
            let mut sink =
                BatchSink { stream, sizer: BatchSizer::default(), last: None, error: None };
            let running = Running { network: network.get_or_init(|| plan.start()), status, links };
            let result = read(&mut sink).and_then(|it| sink.error.take().map_or(Ok(it), Err));
            running.status.record(result.as_ref().map(drop).map_err(Error::clone));
            result
        };
        // The workers may all be waiting here, inside the steps of an outer pipeline.
        scope::scope(body, || network.get().into_iter().for_each(Network::poll_if_undriven))
    }
}

impl<T: Send + 'static> Pipeline<'static, T> {
    /// Starts a pipeline that borrows nothing, and returns its output and its network.
    ///
    /// A failure comes after every item before it: the stream then [fails](Receiver::error), and
    /// [`join`](Network::join) gives the error, without waiting for a source that is blocked.
    /// Dropping the receiver stops the pipeline.
    ///
    /// ```
    /// let (squares, network) = kpn_runtime::Pipeline::new(1..).par_map(|x: u64| x * x).spawn();
    /// assert!(squares.into_iter().take(3).eq([1, 4, 9]));
    /// network.join()?;
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub fn spawn(self) -> (Receiver<T>, Network) {
        let (scope, runtime) = (Scope::unbounded(), self.runtime.as_ref());
        let mut plan =
            Plan::new(&scope, runtime.unwrap_or_else(|| &SHARED_RUNTIME), self.in_flight);
        let stream = (self.build)(&mut plan, u64::MAX);
        (through::to_host(&mut plan, step!("spawn"), stream), plan.start())
    }
}

/// Ends whatever is left of a pipeline once its reader is done, or unwinds.
struct Running<'n> {
    network: &'n Network,
    status: Arc<RunStatus>,
    links: Vec<Arc<LinkState>>,
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        // First, so that no step which stops short can end its stream cleanly.
        self.network.cancel();
        self.status.stop();
        self.links.iter().for_each(LinkState::close);
        self.network.join_with_parts();
    }
}

/// The calling thread's end of the last link.
struct BatchSink<T> {
    stream: ItemStream<T>,
    sizer: BatchSizer,
    /// The length of the last batch, and when it was given out.
    last: Option<(usize, Nanos)>,
    error: Option<Error>,
}

impl<T: Send> BatchSink<T> {
    fn next_batch(&mut self) -> Option<Vec<T>> {
        let ItemStream { receiver, key, state, .. } = &mut self.stream;
        if let Some((count, since)) = self.last.take().filter(|&(count, _)| count > 0) {
            state.resize(self.sizer.size(count, 0, clock::now() - since, 1));
        }
        let error = match receiver.recv().map(|batch| key.open(batch)) {
            Some(BatchContents::Items(items)) => {
                self.last = Some((items.len(), clock::now()));
                return Some(items);
            }
            Some(BatchContents::Failure(error)) => Some(error),
            Some(BatchContents::Open(_)) => {
                unreachable!("a step stands between the source and the host")
            }
            None => receiver.error(),
        };
        self.error = self.error.take().or(error);
        None
    }
}
