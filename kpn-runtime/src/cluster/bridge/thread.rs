//! The life of the bridge's thread, before and after its loop.
//!
//! It starts as soon as the machines have met, so that heartbeats go out while a snapshot is
//! loaded. It is handed the network when that has started, and runs the loop. Then it tells the
//! other machines the result, closes the connections, and lets the network's `join` return.

use super::dataflow::{Connections, Dataflow, STARTED};
use super::incoming::Incoming;
use super::outgoing::Outgoing;
use super::spin::BridgeSpin;
use super::turn::{Bridge, Conclusion};
use crate::Error;
use crate::cluster::coordinator::Coordinator;
use crate::cluster::crossing::BridgeEnds;
use crate::cluster::errors::{abandon, no_thread};
use crate::cluster::hooks::ClusterSaving;
use crate::cluster::link::meeting::Meeting;
use crate::cluster::policy;
use crate::cluster::settings::ClusterSettings;
use crate::cluster::wire::failure::FailureReport;
use crate::cluster::wire::introduction::Introduction;
use crate::cluster::wire::message::{COORDINATOR, Control};
use crate::memory::{PoolArc, contain};
use crate::network::{NetworkShared, SchedulerHandle, host_threads};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, TryRecvError};
use std::sync::{Arc, OnceLock};
use std::thread::{Builder, Thread};

/// What the bridge gets once the network has started.
pub(crate) struct Handover {
    pub(crate) network: PoolArc<NetworkShared>,
    pub(crate) ends: BridgeEnds,
    pub(crate) saving: ClusterSaving,
}

/// The bridge, as the thread that starts the network sees it.
pub(crate) struct BridgeThread {
    thread: Thread,
    handover: mpsc::Sender<Handover>,
    barrier: Arc<StartBarrier>,
}

/// Machines that resume wait here until all have found that they can.
#[derive(Default)]
struct StartBarrier {
    is_awaited: AtomicBool,
    /// Whether every machine has come to it, or one has failed instead.
    is_passed: OnceLock<bool>,
}

impl BridgeThread {
    pub(crate) fn spawn(meeting: Meeting, stack_size: usize) -> Result<Self, Error> {
        let ((handover, handed), barrier) = (mpsc::channel(), Arc::<StartBarrier>::default());
        let (builder, own) = (Builder::new().name("kpn bridge".to_owned()), barrier.clone());
        let builder = builder.stack_size(policy::stack_size(stack_size));
        let bridge = builder.spawn(move || serve(meeting, &handed, &own)).map_err(no_thread)?;
        Ok(BridgeThread { thread: bridge.thread().clone(), handover, barrier })
    }

    /// Waits until every machine has called this. Returns false if one has failed instead.
    pub(crate) fn await_others(&self) -> bool {
        self.barrier.is_awaited.store(true, SeqCst);
        self.thread.unpark();
        *self.barrier.is_passed.wait()
    }

    pub(crate) fn has_lost_others(&self) -> bool {
        self.barrier.is_passed.get() == Some(&false)
    }

    pub(crate) fn hand_over(self, handover: Handover) {
        self.handover.send(handover).expect("the bridge waits for its network");
        self.thread.unpark();
    }
}

/// The whole of the thread. Even if timely panics, the network gets a result and its `join`
/// returns.
fn serve(meeting: Meeting, handed: &mpsc::Receiver<Handover>, barrier: &StartBarrier) {
    let Meeting { settings, listener, links, introductions } = meeting;
    let (mut handover, mut is_finished) = (None, false);
    let carried = catch_unwind(AssertUnwindSafe(|| {
        let shortest = introductions.iter().map(|it| it.silence_timeout).min();
        let heartbeat = shortest.unwrap_or_default() / policy::HEARTBEATS;
        let (mut dataflow, connections) =
            Dataflow::start(links, &settings, heartbeat).map_err(no_thread)?;
        handover = await_network(&mut dataflow, &connections, handed, barrier);
        if let Some(handover) = &mut handover {
            let last = carry(&settings, &introductions, &mut dataflow, &connections, handover);
            settings.others().for_each(|machine| dataflow.tell(machine, &last));
            is_finished = matches!(last, Control::Finished);
        }
        dataflow.close();
        connections.linger(settings.silence_timeout);
        Ok(())
    }));
    drop(listener);
    barrier.is_passed.get_or_init(|| false);
    let Some(handover) = handover.or_else(|| handed.recv().ok()) else { return };
    let result = carried.unwrap_or_else(|payload| Err(Error::panicked("the bridge", payload)));
    let result = handover.saving.close(&handover.network, is_finished).and(result);
    if let Err(error) = result {
        fail(&handover.network, handover.ends, error);
    }
    handover.network.disconnect();
}

/// Waits for the handover. Timely is stepped meanwhile, since its frontier serves as the start
/// barrier.
fn await_network(
    dataflow: &mut Dataflow,
    connections: &Connections,
    handed: &mpsc::Receiver<Handover>,
    barrier: &StartBarrier,
) -> Option<Handover> {
    loop {
        match handed.try_recv() {
            Err(TryRecvError::Empty) => {
                if barrier.is_awaited.load(SeqCst) {
                    dataflow.advance_to(STARTED);
                    if dataflow.is_frontier_at(STARTED) || connections.first_end().is_some() {
                        barrier.is_passed.get_or_init(|| connections.first_end().is_none());
                    }
                }
                dataflow.step_or_park(None);
            }
            handed => return handed.ok(),
        }
    }
}

/// Runs the bridge to its conclusion, and returns the message that tells the other machines.
fn carry(
    settings: &ClusterSettings,
    introductions: &[Introduction],
    dataflow: &mut Dataflow,
    connections: &Connections,
    handover: &mut Handover,
) -> Control {
    let (network, ends) = (&*handover.network, std::mem::take(&mut handover.ends));
    let waker = host_threads::waker();
    // The bridge is woken as a thread in `join` would be, when the processes end or fail.
    network.joiners.get(network.joiners.claim()).swap(Some(waker.clone()));
    let outgoing = ends.sources.into_iter().filter_map(|(crossing, source)| {
        let [near, far] = [crossing.from, crossing.to].map(|it| introductions[it].credit_bytes);
        Some((crossing.number, Outgoing::new(crossing, source, near.min(far))?))
    });
    let incoming = ends.sinks.into_iter();
    let incoming =
        incoming.filter_map(|(it, sink)| Some((it.number, Incoming::new(it, sink, &waker)?)));
    let mut bridge = Bridge {
        settings,
        dataflow,
        connections,
        network,
        outgoing: outgoing.collect(),
        incoming: incoming.collect(),
        waker,
        coordinator: (settings.index == COORDINATOR).then(|| Coordinator::new(settings.machines())),
        spin: BridgeSpin::new(),
        saving: &mut handover.saving,
        put_off: Vec::new(),
    };
    let conclusion = catch_unwind(AssertUnwindSafe(|| bridge.run()));
    let who = || format!("the bridge of machine {}", settings.index);
    match conclusion.unwrap_or_else(|payload| Error::panicked(who(), payload).into()) {
        Conclusion::Finished => Control::Finished,
        Conclusion::Failed(error) => {
            fail(network, bridge, error.clone());
            Control::Failure(FailureReport::of(&network.error().unwrap_or(error), settings.index))
        }
        Conclusion::Reported(report) => {
            fail(network, bridge, report.to_error(settings));
            Control::Failure(report)
        }
    }
}

/// The network fails before the bridge's ends are dropped, so that no process sees a stream end.
fn fail<T>(network: &NetworkShared, ends: T, error: Error) {
    network.fail(SchedulerHandle::remote(Some(&network.runtime.worker_set)), error.clone());
    contain(|| drop(abandon(ends, error)));
}
