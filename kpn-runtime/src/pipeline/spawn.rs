//! Runs a pipeline in the background. A blocking process reads it, and sends its items to the host.

use super::batch::BatchKey;
use super::builder::shared_runtime;
use super::feeder::Feeder;
use super::methods::Pipeline;
use super::plan::Plan;
use super::policy::{BLOCKED_ITERATOR, FEED_CAPACITY, TURN_TIME, WATCH_PERIOD};
use super::running::{Remains, Running};
use super::scope::Scope;
use super::step::step;
use crate::process::{Step, Verbatim};
use crate::sync::clock::{self, Nanos};
use crate::sync::thread;
use crate::{Error, Network, Receiver, channel};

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
        let runtime = self.runtime.unwrap_or_else(shared_runtime);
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
            pause = (2 * pause).min(WATCH_PERIOD);
        }
    }
}
