//! From a placement to a running network, and the life of the bridge's thread around its loop.

use super::bridge::{Bridge, Conclusion};
use super::coordinator::{COORDINATOR, Coordinator};
use super::dataflow::{Connections, Dataflow};
use super::failure::FailureReport;
use super::incoming::Incoming;
use super::introduction::{Introduction, introduce};
use super::message::Control;
use super::outgoing::Outgoing;
use super::placement::BridgeEnds;
use super::settings::ClusterSettings;
use super::{Cluster, connect, policy};
use crate::error::Failing;
use crate::graph::{NetworkShared, SchedulerHandle, host_threads};
use crate::memory::{PoolArc, contain};
use crate::{Error, Network, Runtime};
use std::net::{TcpListener, TcpStream};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, TryRecvError};
use std::thread;
use std::time::Instant;

/// This machine, connected to all the others.
struct Meeting {
    settings: ClusterSettings,
    /// Kept, so that the same machine cannot be started twice.
    listener: TcpListener,
    sockets: Vec<Option<TcpStream>>,
    introductions: Vec<Introduction>,
}

/// What the bridge gets once the network has started.
type Handover = (PoolArc<NetworkShared>, BridgeEnds);

pub(super) fn start(cluster: Cluster, runtime: &Runtime) -> Result<Network, Error> {
    let Cluster { settings, mut placement } = cluster;
    let (layout, index) = (placement.layout(), settings.index);
    let part = placement.check().and_then(|()| placement.split(index));
    let (processes, ends) = match part {
        Ok(part) => part,
        Err(error) => {
            tell_mistake(settings, &error);
            return Err(abandon(placement, error));
        }
    };
    if settings.machines() == 1 {
        return Ok(runtime.spawn(processes));
    }
    let limits = runtime.settings();
    let own = Introduction {
        layout,
        mistake: None,
        silence_timeout: settings.silence_timeout,
        window_bytes: policy::window_bytes(
            limits.memory_limit,
            ends.sinks.len() + ends.sources.len(),
        ),
    };
    let (handover, handed) = mpsc::channel();
    let bridge = Meeting::new(settings, own).and_then(|meeting| {
        let thread = thread::Builder::new().name("kpn bridge".to_owned());
        (thread.stack_size(limits.stack_size.max(policy::LEAST_BRIDGE_STACK)))
            .spawn(move || meeting.serve(&handed))
            .map_err(|error| Error::failed("the cluster could not have a thread", error))
    });
    let bridge = match bridge {
        Ok(bridge) => bridge,
        Err(error) => return Err(abandon((processes, ends), error)),
    };
    let network = runtime.spawn(Vec::new());
    network.shared.connect_as(index);
    network.add(processes).unwrap_or_else(|error| network.fail(error));
    handover.send((network.shared.clone(), ends)).expect("the bridge waits for its network");
    bridge.thread().unpark();
    Ok(network)
}

/// Drops processes that will never run, so that their streams fail and do not end.
fn abandon<T>(processes: T, error: Error) -> Error {
    let _failing = Failing::with(error.clone());
    drop(processes);
    error
}

/// The other machines may run a program without the mistake, and should not wait for this one.
fn tell_mistake(mut settings: ClusterSettings, error: &Error) {
    if settings.machines() > 1 {
        settings.connect_timeout = settings.connect_timeout.min(policy::MISWIRED_TIMEOUT);
        let (mistake, silence_timeout) = (Some(error.to_string()), settings.silence_timeout);
        let own = Introduction { layout: Vec::new(), mistake, silence_timeout, window_bytes: 0 };
        drop(Meeting::new(settings, own));
    }
}

impl Meeting {
    fn new(settings: ClusterSettings, own: Introduction) -> Result<Self, Error> {
        let listener = settings.bind()?;
        let sockets = connect::connect(&settings, &listener)?;
        let introductions = introduce(&settings, &sockets, own)?;
        Ok(Meeting { settings, listener, sockets, introductions })
    }

    /// The bridge's thread. However that goes, the network gets a result and is let go.
    fn serve(self, handed: &mpsc::Receiver<Handover>) {
        let Meeting { settings, listener, sockets, introductions } = self;
        let mut part = None;
        let carried = catch_unwind(AssertUnwindSafe(|| {
            let shortest = introductions.iter().map(|it| it.silence_timeout).min();
            let heartbeat = shortest.unwrap_or_default() / policy::HEARTBEATS;
            let (mut dataflow, connections) = Dataflow::start(sockets, &settings, heartbeat)
                .map_err(|error| Error::failed("the cluster could not have a thread", error))?;
            part = await_network(&mut dataflow, handed);
            if let Some((network, ends)) = &mut part {
                let (dataflow, ends) = (&mut dataflow, std::mem::take(ends));
                let last = carry(&settings, &introductions, dataflow, &connections, network, ends);
                settings.others().for_each(|machine| dataflow.tell(machine, &last));
            }
            dataflow.close();
            connections.linger(settings.silence_timeout);
            Ok(())
        }));
        drop(listener);
        let Some((network, ends)) = part.or_else(|| handed.recv().ok()) else { return };
        if let Err(error) = carried.unwrap_or_else(|it| Err(Error::panicked("the bridge", it))) {
            fail(&network, ends, error);
        }
        network.disconnect();
    }
}

/// Heartbeats go out meanwhile, since a large network may take long to start.
fn await_network(dataflow: &mut Dataflow, handed: &mpsc::Receiver<Handover>) -> Option<Handover> {
    loop {
        match handed.try_recv() {
            Err(TryRecvError::Empty) => {
                let next = dataflow.beat(Instant::now());
                dataflow.step_or_park(next);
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
    network: &NetworkShared,
    ends: BridgeEnds,
) -> Control {
    let waker = host_threads::waker();
    network.joiners.get(network.joiners.claim()).swap(Some(waker.clone()));
    let outgoing = ends.sources.into_iter().map(|(crossing, source)| {
        let [near, far] = [crossing.from, crossing.to].map(|it| introductions[it].window_bytes);
        (crossing.number, Outgoing::new(crossing, source, near.min(far)))
    });
    let incoming = ends.sinks.into_iter();
    let incoming = incoming.map(|(it, sink)| (it.number, Incoming::new(it, sink, &waker)));
    let (outgoing, incoming) = (outgoing.collect(), incoming.collect());
    let coordinator =
        (settings.index == COORDINATOR).then(|| Coordinator::new(settings.machines()));
    let mut bridge =
        Bridge { settings, dataflow, connections, network, waker, outgoing, incoming, coordinator };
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
