//! Between batches and single tokens: `through`, and the output of a pipeline that is spawned.
//!
//! The user's process runs in a network of its own. A failure there, or upstream of it, would
//! otherwise cancel the later steps before they had passed on what came before it.

use super::batch::BatchKey;
use super::conveyor::Delivery;
use super::crew::Work;
use super::plan::{Plan, SharedChain};
use super::policy::{self, FEED_CAPACITY};
use super::scope::Scope;
use super::stage::{Blocking, Interrupt, Operator, StageKind, Turn, TurnEnd, enter};
use super::step::{Fault, POINT, StepName};
use crate::channel::{Channel, Ending, Side};
use crate::codegen::StepResult;
use crate::memory::PoolArc;
use crate::network::{NetworkShared, SchedulerHandle};
use crate::process::{Out, Step, Wiring};
use crate::sync::clock::Nanos;
use crate::sync::handshake;
use crate::sync::thread::Backoff;
use crate::{Error, Network, Process, Receiver, Sender, Status, channel};

use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex, OnceLock};

use std::time::Duration;

/// The output of a process that reads a chain, and sends its items one by one.
pub(super) struct Feeder<T> {
    port: Out<T>,
    channel: PoolArc<Channel>,
    network: PoolArc<NetworkShared>,
}

impl<T: Send + 'static> Feeder<T> {
    /// Adds such a process to the network. It has a thread of its own, since it waits for the chain.
    pub(super) fn start<'env, B: Future<Output = StepResult> + Send + 'env>(
        scope: &Scope<'env>,
        name: StepName,
        network: &Network,
        mut sender: Sender<T>,
        body: impl FnOnce(Self) -> B,
    ) {
        let (mut wiring, channel) = (Wiring::new(name.info), sender.channel());
        let feeder =
            Feeder { port: wiring.output(sender), channel, network: network.shared.clone() };
        let body = scope.future(body(feeder));
        let mut process = wiring.blocking(|| body);
        (process.place, process.is_pipeline_step) = (Some(name.place), true);
        // This fails only if the network has, which whoever joins it is told.
        let _ = network.add(process);
    }

    /// Sends items until the chain ends, or nobody wants them.
    pub(super) async fn send_all(
        &self,
        chain: &SharedChain<'_>,
        key: BatchKey<T>,
    ) -> Result<(), Error> {
        let (is_unwanted, mut since) =
            (|| self.channel.is_unread() || self.network.has_failed(), 0);
        loop {
            // Its time is mostly a wait for the reader to wake, which smaller batches only repeat.
            let sent = match chain.deliver(&mut since, Nanos::MAX, is_unwanted) {
                Delivery::Items(mut items) => self.port.send_batch(key.drain(&mut items)),
                Delivery::Marker(_) => unreachable!("a durable pipeline ends in its sink"),
                Delivery::End(result) => return self.network.error().map_or(result, Err),
            };
            // The runtime may put this off to the end of the slice, and the thread blocks before that.
            handshake::look_for_waiters(|| {
                SchedulerHandle::remote(None).wake(&self.channel, Side::Reading)
            });
            sent.wait(POINT).await;
        }
    }

    pub(super) fn fail_network(&self, error: Error) {
        self.network.fail(SchedulerHandle::remote(None), error);
    }

    /// Ends or fails the stream, and leaves the network alone.
    pub(super) fn close(&self, error: Option<Error>) {
        let ending = error.map_or(Ending::Ended, Ending::Failed);
        SchedulerHandle::remote(None).close(&self.channel, Side::Writing, &ending);
    }
}

/// Stops a chain when its reader goes, however that comes about.
struct StopOnDrop<'env>(SharedChain<'env>);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.stop(Ok(()));
        self.0.settle();
    }
}

/// The user's process, with the other ends of its two channels.
pub(super) struct WiredProcess<T, U>(Sender<T>, Process, Receiver<U>);

pub(super) fn wire<T: Send + 'static, U: Send + 'static>(
    process: impl FnOnce(Receiver<T>, Sender<U>) -> Process,
) -> WiredProcess<T, U> {
    let ((feed, u), (v, results)) =
        (channel(FEED_CAPACITY), channel(policy::gather_capacity::<U>()));
    WiredProcess(feed, process(u, v), results)
}

/// No more than `limit` of the process's tokens will be used.
pub(super) fn add<T: Send + 'static, U: Send + 'static>(
    plan: &mut Plan<'_, '_>,
    name: StepName,
    input: BatchKey<T>,
    WiredProcess(feed, process, results): WiredProcess<T, U>,
    limit: u64,
) -> BatchKey<U> {
    let (network, output) = (Arc::new(plan.runtime.spawn(process)), BatchKey::new());
    if limit == 0 {
        // The source will draw nothing, which the process must not take for an empty stream.
        network.cancel();
    }
    let upstream_failure = Arc::<OnceLock<Error>>::default();
    let (own_network, own_failure) = (network.clone(), upstream_failure.clone());
    plan.feed(name, network.clone(), move |scope, chain| {
        let chain = StopOnDrop(chain);
        Feeder::start(scope, name, &own_network, feed, |feeder| async move {
            let chain = chain;
            let error = feeder.send_all(&chain.0, input).await.err();
            if !feeder.network.has_failed() {
                feeder.close(error.map(|error| own_failure.get_or_init(|| error).clone()));
            }
            Ok(Step::End)
        });
    });
    let results = Mutex::new(results);
    let gatherer = Gatherer { name, output, results, network, upstream_failure, limit };
    plan.add(name, StageKind::Expanding(Blocking::Often), output, gatherer);
    output
}

/// The source of the chain after a `through`.
struct Gatherer<U> {
    name: StepName,
    output: BatchKey<U>,
    results: Mutex<Receiver<U>>,
    network: Arc<Network>,
    /// What the process's input has been failed with.
    upstream_failure: Arc<OnceLock<Error>>,
    limit: u64,
}

impl<U: Send + 'static> Gatherer<U> {
    /// Calls `wait` with a time-out until it gives something. In between, this thread runs the
    /// process, since the workers may all be waiting for this very pipeline.
    fn wait_and_help<R>(&self, mut wait: impl FnMut(Duration) -> Option<R>) -> R {
        let (mut backoff, mut is_helping) = (Backoff::default(), false);
        loop {
            let timeout = if is_helping { 0 } else { backoff.next() };
            if let Some(outcome) = wait(Duration::from_nanos(timeout)) {
                return outcome;
            }
            is_helping = self.network.poll() == Status::Progress;
        }
    }

    /// The process may have more to do after its last token, and may yet fail.
    fn end(&self, results: &Receiver<U>) -> Result<TurnEnd, Fault> {
        let joined = || self.wait_and_help(|timeout| self.network.join_timeout(timeout));
        let Some(error) = results.error().or_else(|| joined().err()) else {
            return Ok(TurnEnd::Ended);
        };
        let is_from_upstream = self.upstream_failure.get().is_some_and(|it| it.is_same(&error));
        Err(Fault::Located(if is_from_upstream { error } else { error.within(&self.name.title()) }))
    }
}

impl<'env, U: Send + 'static> Operator<'env> for Gatherer<U> {
    /// Waits for one token, and takes those that are ready behind it.
    fn run(&self, turn: &mut Turn<'env>, _: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        if turn.before >= self.limit {
            return Ok(TurnEnd::Ended);
        }
        let (mut results, mut output) =
            (enter(&self.results), self.output.pusher(&mut turn.output));
        let first = self.wait_and_help(|timeout| {
            // The stream stays open after that if the user has given its sender to someone else.
            let has_failed = self.network.shared.has_failed();
            match results.recv_timeout(timeout) {
                Err(RecvTimeoutError::Timeout) if !has_failed => None,
                outcome => Some(outcome.ok()),
            }
        });
        let Some(first) = first else { return self.end(&results) };
        output.push(first);
        // Nothing else has read from the channel, so these do not wait.
        let ready =
            results.channel().published().map_or(0, |sent| sent.saturating_sub(turn.before + 1));
        results
            .iter()
            .take(ready.min(output.room() as u64) as usize)
            .for_each(|token| output.push(token));
        Ok(TurnEnd::Unfinished)
    }
}
