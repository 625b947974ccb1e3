//! The life of the bridge's thread, around its loop.

use super::bridge::{Bridge, Conclusion, STARTED};
use super::coordinator::{COORDINATOR, Coordinator};
use super::dataflow::{Connections, Dataflow};
use super::failure::FailureReport;
use super::incoming::Incoming;
use super::introduction::Introduction;
use super::link::PeerLink;
use super::listener::Listeners;
use super::message::Control;
use super::outgoing::Outgoing;
use super::placement::BridgeEnds;
use super::policy;
use super::settings::ClusterSettings;
use super::spin::BridgeSpin;
use super::start::abandon;
use crate::Error;
use crate::memory::{PoolArc, contain};
use crate::network::{NetworkShared, SchedulerHandle, host_threads};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, TryRecvError};
use std::sync::{Arc, OnceLock};
use std::thread::{Builder, Thread};

/// This machine, connected to all the others.
pub(super) struct Meeting {
    pub(super) settings: ClusterSettings,
    /// Kept, so that the same machine cannot be started twice.
    pub(super) listener: Listeners,
    pub(super) links: Vec<Option<PeerLink>>,
    pub(super) introductions: Vec<Introduction>,
}

/// What the bridge gets once the network has started.
pub(super) struct Handover {
    network: PoolArc<NetworkShared>,
    pub(super) ends: BridgeEnds,
    #[cfg(feature = "snapshot")]
    pub(super) saver: Option<super::durable::Saver>,
}

impl Handover {
    pub(super) fn new(network: PoolArc<NetworkShared>, ends: BridgeEnds) -> Self {
        Handover {
            network,
            ends,
            #[cfg(feature = "snapshot")]
            saver: None,
        }
    }
}

pub(super) fn no_thread(error: std::io::Error) -> Error {
    Error::failed("the cluster could not have a thread", error)
}

/// The bridge, as the thread that starts the network sees it.
pub(super) struct BridgeThread {
    thread: Thread,
    handover: mpsc::Sender<Handover>,
    barrier: Arc<StartBarrier>,
}

#[derive(Default)]
struct StartBarrier {
    is_awaited: AtomicBool,
    /// Whether every machine has come to it, or one has failed instead.
    is_passed: OnceLock<bool>,
}

impl BridgeThread {
    pub(super) fn spawn(meeting: Meeting, stack_size: usize) -> Result<Self, Error> {
        let ((handover, handed), barrier) = (mpsc::channel(), Arc::<StartBarrier>::default());
        let (builder, own) = (Builder::new().name("kpn bridge".to_owned()), barrier.clone());
        let builder = builder.stack_size(policy::stack_size(stack_size));
        let bridge = builder.spawn(move || serve(meeting, &handed, &own)).map_err(no_thread)?;
        Ok(BridgeThread { thread: bridge.thread().clone(), handover, barrier })
    }

    /// Waits until every machine has called this. Returns false if one has failed instead.
    #[cfg(feature = "snapshot")]
    pub(super) fn await_others(&self) -> bool {
        self.barrier.is_awaited.store(true, SeqCst);
        self.thread.unpark();
        *self.barrier.is_passed.wait()
    }

    pub(super) fn has_lost_others(&self) -> bool {
        self.barrier.is_passed.get() == Some(&false)
    }

    pub(super) fn hand_over(self, handover: Handover) {
        self.handover.send(handover).expect("the bridge waits for its network");
        self.thread.unpark();
    }
}

/// However this goes, the network gets a result and is let go.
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
    #[cfg(feature = "snapshot")]
    let result = handover.saver.map_or(Ok(()), |saver| saver.close(is_finished)).and(result);
    #[cfg(feature = "snapshot")]
    handover.network.end_claims(is_finished);
    if let Err(error) = result {
        fail(&handover.network, handover.ends, error);
    }
    handover.network.disconnect();
}

/// Timely is stepped meanwhile, since machines that resume wait for each other.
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
    network.joiners.get(network.joiners.claim()).swap(Some(waker.clone()));
    let outgoing = ends.sources.into_iter().filter_map(|(crossing, source)| {
        let [near, far] = [crossing.from, crossing.to].map(|it| introductions[it].window_bytes);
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
        #[cfg(feature = "snapshot")]
        saver: handover.saver.as_mut(),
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
