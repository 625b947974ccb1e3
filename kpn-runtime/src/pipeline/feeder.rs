//! A process that reads a chain and sends its items on a channel: into the process of a `through`, or
//! out of a pipeline that is spawned.

use super::batch::BatchKey;
use super::conveyor::outbox::Delivery;
use super::running::SharedChain;
use super::scope::Scope;
use super::step::{POINT, StepName};
use crate::channel::{Channel, Ending, Side};
use crate::codegen::StepResult;
use crate::memory::PoolArc;
use crate::network::{NetworkShared, SchedulerHandle};
use crate::process::{Out, Wiring};
use crate::sync::clock::Nanos;
use crate::sync::handshake;
use crate::{Error, Network, Sender};

/// The output of a process that reads a chain, and sends its items one by one.
pub(super) struct Feeder<T> {
    port: Out<T>,
    channel: PoolArc<Channel>,
    pub(super) network: PoolArc<NetworkShared>,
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
            // Batches are not sized by this thread's time. That is mostly spent waiting for the channel's
            // reader to wake, and smaller batches would only make it wait more often.
            let sent = match chain.deliver(&mut since, Nanos::MAX, is_unwanted) {
                Delivery::Items(mut items) => self.port.send_batch(key.drain(&mut items)),
                Delivery::Marker(_) => unreachable!("a durable pipeline ends in its sink"),
                Delivery::End(result) => return self.network.error().map_or(result, Err),
            };
            // The runtime might wake the reader only when this process next suspends. But this thread
            // may block in `deliver` before that, so the reader is woken here.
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
