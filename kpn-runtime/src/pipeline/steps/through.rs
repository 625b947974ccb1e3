//! `through`, which ends one chain in a process's input, and starts the next from its output.
//!
//! The user's process runs in a network of its own. A failure there, or upstream of it, would
//! otherwise cancel the later steps before they had passed on what came before it.

use crate::pipeline::batch::BatchKey;
use crate::pipeline::feeder::Feeder;
use crate::pipeline::plan::Plan;
use crate::pipeline::policy::{self, FEED_CAPACITY};
use crate::pipeline::running::SharedChain;
use crate::pipeline::stage::{Blocking, Interrupt, Operator, StageKind, Turn, TurnEnd, enter};
use crate::pipeline::step::{Fault, StepName};
use crate::pipeline::work::Work;
use crate::process::Step;
use crate::sync::thread::Backoff;
use crate::{Error, Network, Process, Receiver, Sender, Status, channel};
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

/// Stops a chain when its reader goes, however that comes about.
struct StopOnDrop<'env>(SharedChain<'env>);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.stop(Ok(()));
        self.0.settle();
    }
}

/// The user's process, with the other ends of its two channels.
pub(crate) struct WiredProcess<T, U>(Sender<T>, Process, Receiver<U>);

pub(crate) fn wire<T: Send + 'static, U: Send + 'static>(
    process: impl FnOnce(Receiver<T>, Sender<U>) -> Process,
) -> WiredProcess<T, U> {
    let ((feed, u), (v, results)) =
        (channel(FEED_CAPACITY), channel(policy::gather_capacity::<U>()));
    WiredProcess(feed, process(u, v), results)
}

/// No more than `limit` of the process's tokens will be used.
pub(crate) fn add<T: Send + 'static, U: Send + 'static>(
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
