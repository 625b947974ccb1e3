//! The timely dataflow that joins the machines: on each, one worker with an input, an exchange and
//! a sink. What one machine sends to another arrives in order.
//!
//! Timestamps count *epochs*. A machine advances its input when it has sent all that belongs to an
//! epoch, and the frontier tells when all that every machine sent in it has arrived.
//!
//! Timely tells all machines of its progress whenever a message with the frontier's own timestamp
//! is consumed, which would double the messages. So each epoch `e` has two timestamps. Messages are
//! sent at `2e + 1`, while a capability that sends nothing holds the frontier at `2e`. Progress is
//! then exchanged only when an epoch ends.

use super::socket::{Connection, Heart, Socket};
use crate::cluster::link::records::PeerLink;
use crate::cluster::settings::ClusterSettings;
use crate::cluster::wire::message::Control;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{self, Write};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};
use timely::bytes::arc::Bytes;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::{
    CommsGuard, initialize_networking_from_sockets,
};
use timely::communication::{Allocator, Hooks, Push};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message, Stamp};
use timely::dataflow::operators::core::unordered_input::{UnorderedHandle, UnorderedInput};
use timely::dataflow::operators::{ActivateCapability, Operator};
use timely::worker::Worker;
use timely::{Accountable, WorkerConfig};

/// The epoch of a machine that is ready to resume. Those of the snapshots' cuts follow it.
pub(crate) const STARTED: u64 = 1;
/// The epoch of a machine whose processes have ended, and whose streams have all been sent.
pub(crate) const DONE: u64 = 1 << 60;
/// The epoch of a machine that knows that all are done, and has noted that beside its snapshots.
pub(crate) const OVER: u64 = DONE + 1;

/// One message, as timely's container.
#[derive(Clone, Default)]
enum Packet {
    #[default]
    Empty,
    Outbound {
        from: u32,
        to: usize,
        bytes: Vec<u8>,
    },
    /// It stays in the buffer into which timely read it.
    Inbound {
        from: u32,
        bytes: Bytes,
    },
}

impl Packet {
    fn parts(&self) -> (u32, &[u8]) {
        match self {
            Packet::Empty => (0, &[]),
            Packet::Outbound { from, bytes, .. } => (*from, bytes),
            Packet::Inbound { from, bytes } => (*from, bytes),
        }
    }
}

impl Accountable for Packet {
    fn record_count(&self) -> i64 {
        (!matches!(self, Packet::Empty)).into()
    }
}

impl ContainerBytes for Packet {
    fn from_bytes(mut bytes: Bytes) -> Self {
        let from = bytes.extract_to(size_of::<u32>())[..].try_into().map_or(0, u32::from_le_bytes);
        Packet::Inbound { from, bytes }
    }

    fn length_in_bytes(&self) -> usize {
        size_of::<u32>() + self.parts().1.len()
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let (from, bytes) = self.parts();
        let written = writer.write_all(&from.to_le_bytes()).and_then(|()| writer.write_all(bytes));
        written.expect("timely has made room");
    }
}

/// Sends a packet to its machine, at once.
struct ByAddress;

impl Distributor<Packet> for ByAddress {
    fn partition<T: Clone, P: Push<Message<T, Packet>>>(
        &mut self,
        packet: &mut Packet,
        stamp: &Stamp<T>,
        machines: &mut [P],
    ) {
        if let Packet::Outbound { to, .. } = *packet {
            Message::push_at(packet, stamp.clone(), &mut machines[to]);
        }
    }

    fn flush<T: Clone, P: Push<Message<T, Packet>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

/// A message from another machine.
#[derive(Clone)]
pub(crate) struct Arrival {
    pub(crate) from: usize,
    /// The epoch in which it was sent.
    pub(crate) epoch: u64,
    pub(crate) bytes: Bytes,
}

/// What the sink has seen.
#[derive(Default)]
struct Arrivals {
    packets: RefCell<VecDeque<Arrival>>,
    frontier: Cell<u64>,
}

pub(crate) struct Dataflow {
    input: UnorderedHandle<u64, CapacityContainerBuilder<Packet>>,
    /// At `2e + 1` and at `2e`, where `e` is this machine's epoch.
    sending: ActivateCapability<u64>,
    lagging: ActivateCapability<u64>,
    worker: Worker,
    arrivals: Rc<Arrivals>,
    /// The buffer of the last packet that was sent.
    spare: Vec<u8>,
    /// The longest that the thread parks.
    heartbeat: Duration,
}

/// Timely's threads, and their connections by machine.
pub(crate) struct Connections {
    all: Vec<(usize, Arc<Connection>)>,
    _hearts: Vec<Heart>,
    _threads: CommsGuard,
}

impl Dataflow {
    /// The calling thread becomes this machine's worker, and is unparked when something arrives.
    pub(crate) fn start(
        links: Vec<Option<PeerLink>>,
        settings: &ClusterSettings,
        heartbeat: Duration,
    ) -> io::Result<(Dataflow, Connections)> {
        let ClusterSettings { index, silence_timeout, .. } = *settings;
        let connect = |link: Option<_>| Some(Connection::new(link?, silence_timeout));
        let connections = Vec::from_iter(links.into_iter().map(connect));
        let sockets = connections.iter().map(|it| it.clone().map(Socket::new)).collect();
        let hearts = connections.iter().flatten().map(|it| it.start_heart(heartbeat));
        let hearts = hearts.collect::<io::Result<_>>()?;
        let hooks = Hooks::default();
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (mut builders, threads) =
            initialize_networking_from_sockets(local, sockets, index, 1, hooks)?;
        let config = WorkerConfig::default().idle_spin(Duration::ZERO);
        let allocator = Allocator::Tcp(builders.remove(0).build());
        let mut worker = Worker::new(config, allocator, Some(Instant::now()));

        let arrivals = Rc::new(Arrivals::default());
        let seen = arrivals.clone();
        let (input, lagging) = worker.dataflow::<u64, _, _>(|scope| {
            let (input, packets) = scope.new_unordered_input::<CapacityContainerBuilder<Packet>>();
            packets.sink(DistributorPact(|_| ByAddress), "Bridge", move |(packets, frontier)| {
                packets.for_each(|time, packet| {
                    if let Packet::Inbound { from, bytes } = std::mem::take(packet) {
                        let (from, epoch) = (from as usize, time.least().map_or(0, |it| it / 2));
                        seen.packets.borrow_mut().push_back(Arrival { from, epoch, bytes });
                    }
                });
                seen.frontier.set(frontier.frontier().first().copied().unwrap_or(u64::MAX));
            });
            input
        });
        let sending = lagging.delayed(&1);
        let dataflow =
            Dataflow { input, sending, lagging, worker, arrivals, spare: Vec::new(), heartbeat };
        let all = connections.into_iter().enumerate().filter_map(|(at, it)| Some((at, it?)));
        Ok((dataflow, Connections { all: all.collect(), _hearts: hearts, _threads: threads }))
    }

    /// An empty buffer for the next message.
    pub(crate) fn buffer(&mut self) -> Vec<u8> {
        self.spare.clear();
        std::mem::take(&mut self.spare)
    }

    /// Sends a message to another machine.
    pub(crate) fn send(&mut self, to: usize, bytes: Vec<u8>) {
        let mut packet = Packet::Outbound { from: self.worker.index() as u32, to, bytes };
        self.input.activate().session(&self.sending).give_container(&mut packet);
        if let Packet::Outbound { bytes, .. } = packet {
            self.spare = bytes;
        }
    }

    pub(crate) fn tell(&mut self, to: usize, message: &Control) {
        let mut bytes = self.buffer();
        message.write(&mut bytes);
        self.send(to, bytes);
    }

    /// The next packet that a step has brought.
    pub(crate) fn receive(&mut self) -> Option<Arrival> {
        self.arrivals.packets.borrow_mut().pop_front()
    }

    pub(crate) fn step(&mut self) {
        self.worker.step();
    }

    /// Takes a step if timely has work, and otherwise parks the thread.
    pub(crate) fn step_or_park(&mut self, until: Option<Instant>) {
        let left = until.map_or(Duration::MAX, |it| it.saturating_duration_since(Instant::now()));
        self.worker.step_or_park(Some(left.min(self.heartbeat)));
    }

    /// Ends this machine's part of the epochs before `epoch`.
    pub(crate) fn advance_to(&mut self, epoch: u64) {
        if *self.lagging.time() < 2 * epoch {
            self.lagging.downgrade(&(2 * epoch));
            self.sending.downgrade(&(2 * epoch + 1));
        }
    }

    /// Whether every machine has advanced to `epoch`, and all that it had sent before has arrived.
    pub(crate) fn is_frontier_at(&self, epoch: u64) -> bool {
        self.arrivals.frontier.get() >= 2 * epoch
    }

    /// The same, and the bridge has taken all that has arrived.
    pub(crate) fn has_reached(&self, epoch: u64) -> bool {
        self.is_frontier_at(epoch) && self.arrivals.packets.borrow().is_empty()
    }

    /// Closes the connections, after what has been sent. The capabilities are dropped with no step
    /// after, since the other machines would take that for the end of every epoch.
    pub(crate) fn close(mut self) {
        self.worker.installed_dataflows().into_iter().for_each(|it| self.worker.drop_dataflow(it));
    }
}

impl Connections {
    /// A machine from which nothing more will come, and why.
    pub(crate) fn first_end(&self) -> Option<(usize, &io::Error)> {
        self.all.iter().find_map(|(machine, connection)| Some((*machine, connection.end()?)))
    }

    /// Waits for the other machines to close their ends, which shows that they have read all.
    pub(crate) fn linger(&self, timeout: Duration) {
        let began = Instant::now();
        while !self.all.iter().all(|(_, connection)| connection.is_over())
            && let Some(left) = timeout.checked_sub(began.elapsed())
        {
            std::thread::park_timeout(left);
        }
    }
}

impl Drop for Connections {
    /// Dropping the fields joins timely's threads, so none may be left waiting at a socket.
    fn drop(&mut self) {
        self.all.iter().for_each(|(_, connection)| connection.cut());
    }
}
