//! The ways to run a pipeline.

use super::Pipeline;
use super::batch::{Batch, BatchKey};
use super::chain::Chain;
use super::conveyor::Delivery;
use super::marker::Marker;
use super::plan::{Plan, Remains, Running};
use super::policy::{
    BLOCKED_ITERATOR, DELIVERY_TIME, FEED_CAPACITY, SETTLING_PERIOD, SILENT_FAILURE, TURN_TIME,
};
use super::scope::{self, Scope};
use super::status::RunStatus;
use super::step::{Fault, StepName, step};
use super::through::Feeder;
use crate::error::hidden_failure::Listener;
use crate::process::{Step, Verbatim};
use crate::sync::clock::{self, Nanos};
use crate::sync::{thread, warn};
use crate::{Error, Network, Receiver, Runtime, channel};
use std::cell::OnceCell;
use std::sync::{Arc, LazyLock};

/// The runtime of the pipelines that are given none. It starts with the first of them.
static SHARED_RUNTIME: LazyLock<Runtime> = LazyLock::new(Runtime::new);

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

    pub(super) fn consume(
        self,
        name: StepName,
        mut f: impl FnMut(T) -> Result<(), Fault>,
    ) -> Result<(), Error> {
        self.run(name, |results| results.consume(name, &mut f).map(drop))
    }

    pub(super) fn run<R>(
        self,
        name: StepName,
        read: impl FnOnce(&mut ChainResults<'_, 'a, T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let Pipeline { build, runtime, in_flight } = self;
        let runtime = runtime.unwrap_or_else(|| SHARED_RUNTIME.share());
        // This thread may be inside an outer pipeline's iterator, and is about to draw from another.
        let _listener = Listener::deaf();
        let started = OnceCell::<(Remains, Arc<RunStatus>)>::new();
        let body = |scope: &Scope<'a>| {
            let mut plan = Plan::new(scope, runtime, in_flight, None);
            let key = build(&mut plan, u64::MAX);
            let (running, _) = plan.start(name);
            started.get_or_init(|| (running.remains(), running.status.clone()));
            let (chain, items) = (running.last_chain(), Batch::default());
            let mut results =
                ChainResults { chain, key, items, taken: 0, since: 0, marker: None, end: None };
            let value = read(&mut results);
            let result = value.as_ref().map(drop).map_err(Error::clone);
            running.status.record(result.and(results.end.take().unwrap_or(Ok(()))));
            running.status.discard(results);
            value
        };
        let mut report_at = None;
        let value = scope::scope(body, || {
            started
                .get()
                .inspect(|(remains, status)| settle_or_explain(remains, status, &mut report_at));
        });
        started.get().and_then(|(_, status)| status.error()).map_or(value, Err)
    }
}

/// A function of its own, so that the compiler knows that the closure is not aliased.
#[inline(never)]
fn consume_each<T: Send>(
    f: &mut impl FnMut(T) -> Result<(), Fault>,
    key: BatchKey<T>,
    items: &mut Batch<'_>,
) -> Result<(), Fault> {
    key.drain(items).try_for_each(f)
}

/// Helps a pipeline that is over to let go of its borrows. One that has failed and waits for an
/// iterator says so once, at `report_at`, since the iterator may be waiting for its user.
fn settle_or_explain(remains: &Remains, status: &RunStatus, report_at: &mut Option<Nanos>) {
    let (is_drawing, now) =
        (remains.settle().is_some_and(|it| it.drawing_since.is_some()), clock::now());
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
        let (name, scope) = (step!("spawn"), Scope::unbounded());
        let runtime = self.runtime.unwrap_or_else(|| SHARED_RUNTIME.share());
        let (sender, receiver) = channel(if self.in_flight.is_some() { 1 } else { FEED_CAPACITY });
        let network = runtime.spawn(Vec::new());
        let mut plan = Plan::new(&scope, runtime, self.in_flight, Some(network.shared.clone()));
        let key = (self.build)(&mut plan, u64::MAX);
        let (running, parts) = plan.start(name);
        let run = SpawnedRun { remains: running.remains(), running: Some(running) };
        Feeder::start(&scope, name, &network, sender, |feeder| async move {
            // A failure fails the network, which leaves the host what had been sent to it.
            run.feed(&feeder, key).await.map_or(Ok(Step::End), |error| Err(Verbatim(error).into()))
        });
        (receiver, network.with_parts(parts))
    }
}

/// A pipeline that has been spawned. Dropping it waits for its closures, but not for an iterator
/// that is blocked.
struct SpawnedRun {
    running: Option<Running<'static>>,
    remains: Remains,
}

impl SpawnedRun {
    /// Sends the results to the host, and returns the failure.
    async fn feed<T: Send + 'static>(
        mut self,
        feeder: &Feeder<T>,
        key: BatchKey<T>,
    ) -> Option<Error> {
        let running = self.running.as_ref()?;
        let status = running.status.clone();
        status.record(feeder.send_all(running.last_chain(), key).await);
        self.running = None;
        // The host is told now, since a `join` does not wait for long once the receiver has gone.
        match status.error() {
            Some(error) => feeder.fail_network(error),
            None => feeder.close(None),
        }
        drop(self);
        status.error()
    }
}

impl Drop for SpawnedRun {
    fn drop(&mut self) {
        self.running = None;
        let mut pause = TURN_TIME;
        while let Some(unsettled) = self.remains.settle() {
            let is_blocked = |since: Nanos| clock::now() >= since + BLOCKED_ITERATOR;
            if !unsettled.is_in_closure && unsettled.drawing_since.is_some_and(is_blocked) {
                return;
            }
            thread::park(pause);
            pause = (2 * pause).min(SETTLING_PERIOD);
        }
    }
}

/// The calling thread's end of the last chain.
pub(super) struct ChainResults<'c, 'env, T> {
    pub(super) chain: &'c Chain<'env>,
    key: BatchKey<T>,
    items: Batch<'env>,
    /// When those were delivered.
    since: Nanos,
    /// The number of the last item that has been consumed.
    pub(super) taken: u64,
    marker: Option<Arc<Marker>>,
    end: Option<Result<(), Error>>,
}

impl<T: Send> ChainResults<'_, '_, T> {
    /// Calls `f` with each item up to the next marker, which it returns, or else up to the end.
    pub(super) fn consume(
        &mut self,
        name: StepName,
        f: &mut impl FnMut(T) -> Result<(), Fault>,
    ) -> Result<Option<Arc<Marker>>, Error> {
        while self.refill() {
            let offered = self.items.len();
            let outcome = Fault::catch(|| consume_each(f, self.key, &mut self.items));
            self.taken += (offered - self.items.len()) as u64;
            outcome.map_err(|fault| name.error(self.taken, fault))?;
        }
        Ok(self.marker.take())
    }

    /// Waits until there are items, and returns `false` if a marker or the end has come instead.
    #[inline]
    fn refill(&mut self) -> bool {
        while self.items.len() == 0 && self.end.is_none() {
            match self.chain.deliver(&mut self.since, DELIVERY_TIME, || false) {
                Delivery::Items(items) => self.items = items,
                Delivery::Marker(marker) => {
                    self.marker = Some(marker);
                    return false;
                }
                Delivery::End(result) => self.end = Some(result),
            }
        }
        self.end.is_none()
    }
}

impl<T: Send> Iterator for ChainResults<'_, '_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.refill().then(|| self.key.drain(&mut self.items).next())?
    }
}
