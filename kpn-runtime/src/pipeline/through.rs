//! Between batches and single tokens: `through`, and the output of a pipeline that is spawned.
//!
//! The user's process runs in a network of its own. A failure there, or upstream of it, would
//! otherwise cancel the later steps before they had passed on what came before it.

use super::link::ItemStream;
use super::plan::{Draft, END, Plan};
use super::policy::{FEED_CAPACITY, GATHER_CAPACITY};
use super::step::{POINT, StepName};
use crate::channel::Ending;
use crate::language::StepResult;
use crate::process::Verbatim;
use crate::sync::clock;
use crate::{Error, Process, Receiver, Sender, channel};

/// Sends the items one by one. After those before a failure, it calls `fail`.
fn unbatch<T: Send + 'static>(
    plan: &mut Plan<'_, '_>,
    name: StepName,
    input: ItemStream<T>,
    sender: Sender<T>,
    fail: impl FnOnce(Error) -> StepResult + Send + 'static,
) {
    let mut draft = Draft::new(name);
    let (mut inlet, port) = (draft.inlet(input), draft.wiring.output(sender));
    let counts = draft.counts.clone();
    plan.add(draft, async move {
        loop {
            let items = match inlet.next().await {
                Ok(Some(items)) => items,
                Ok(None) => return END,
                Err(error) => return fail(error),
            };
            // The wait for room is timed too, so that the batches suit the reader.
            let (started, count) = (clock::now(), items.len());
            port.send_each(items, false, POINT).await;
            counts.add(0, count);
            inlet.resize(count, 0, clock::now() - started, 1);
        }
    });
}

/// A failure fails the pipeline's network, which leaves the host what had been sent to it.
pub(super) fn to_host<T: Send + 'static>(
    plan: &mut Plan<'_, '_>,
    name: StepName,
    input: ItemStream<T>,
) -> Receiver<T> {
    let (sender, receiver) = channel(if plan.in_flight.is_some() { 1 } else { FEED_CAPACITY });
    unbatch(plan, name, input, sender, |error| Err(Verbatim(error).into()));
    receiver
}

/// The user's process, with the other ends of its two channels.
pub(super) struct WiredProcess<T, U>(Sender<T>, Process, Receiver<U>);

pub(super) fn wire<T: Send + 'static, U: Send + 'static>(
    process: impl FnOnce(Receiver<T>, Sender<U>) -> Process,
) -> WiredProcess<T, U> {
    let ((feed, u), (v, results)) = (channel(FEED_CAPACITY), channel(GATHER_CAPACITY));
    WiredProcess(feed, process(u, v), results)
}

pub(super) fn add<T: Send + 'static, U: Send + 'static>(
    plan: &mut Plan<'_, '_>,
    name: StepName,
    input: ItemStream<T>,
    WiredProcess(mut feed, process, mut results): WiredProcess<T, U>,
) -> ItemStream<U> {
    let (fed, gathered) = (feed.channel(), results.channel());
    let network = plan.runtime.spawn(process);
    plan.parts.networks.push(network.shared.clone());

    let own = fed.clone();
    unbatch(plan, name, input, feed, move |error| {
        own.finish(&Ending::Failed(error));
        END
    });

    let mut draft = Draft::new(name);
    let port = draft.wiring.input(results);
    let (outlet, stream) = plan.outlet(&mut draft);
    plan.add(draft, async move {
        port.read_failure_as_end();
        while let Some(first) = port.recv(POINT).await {
            let ready = std::iter::from_fn(|| port.take_ready());
            let items = Vec::from_iter([first].into_iter().chain(ready).take(outlet.state.size()));
            outlet.counts.add(items.len(), 0);
            outlet.send(items).await;
        }
        // The process may have more to do after its last token, and may yet fail.
        if let Some(error) = gathered.failure().or_else(|| network.join().err()) {
            let is_from_upstream = fed.failure().is_some_and(|it| it.is_same(&error));
            outlet.fail(if is_from_upstream { error } else { error.within(&name.title()) }).await;
        }
        END
    });
    stream
}
