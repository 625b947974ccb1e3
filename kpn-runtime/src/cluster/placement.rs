//! The channels and placements that the program has made, and this machine's part of them.
//!
//! Every machine builds every process, and so knows where each end of each channel went. It keeps
//! its own processes, and takes from the others the ends that its bridge must hold.

use super::crossing::{BridgeEnds, Crossing};
use super::errors::wiring;
use super::wire::batch::{self, TokenSink, TokenSource};
use crate::channel::{Channel, Side};
use crate::inspect::names;
use crate::memory::PoolArc;
use crate::process::{OwnedEnd, PortSource, Wired};
use crate::{Error, Process, Receiver, Sender};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::HashMap;
use std::panic::Location;

/// A channel that `Cluster::channel` has made. It becomes a crossing if its ends are placed apart.
struct ClusterChannel {
    channel: PoolArc<Channel>,
    capacity: u64,
    form: &'static str,
    made_at: &'static Location<'static>,
    /// These know the type of token, and make the bridge's end from a port's and the far machine's
    /// index.
    source: fn(OwnedEnd, u32) -> Box<dyn TokenSource>,
    sink: fn(OwnedEnd, u32) -> Box<dyn TokenSink>,
}

#[derive(Default)]
pub(super) struct Placement {
    channels: Vec<ClusterChannel>,
    /// Each with its machine.
    pub(super) processes: Vec<(usize, Process)>,
}

/// A port of a placed process.
#[derive(Clone, Copy)]
pub(super) struct PlacedPort {
    machine: usize,
    pub(super) process: usize,
    pub(super) port: usize,
}

/// For each channel, by its identity, the ports that have its ends, by their sides.
type Holders = HashMap<usize, [Option<PlacedPort>; 2]>;

fn owned(wired: &Wired) -> Option<&OwnedEnd> {
    if let PortSource::Owned(end) = &wired.source { Some(end) } else { None }
}

impl Placement {
    #[track_caller]
    pub(super) fn channel<T>(&mut self, capacity: usize) -> (Sender<T>, Receiver<T>)
    where
        T: Serialize + DeserializeOwned + Send + 'static,
    {
        let (mut sender, receiver) = crate::channel(capacity);
        let channel = sender.channel();
        self.channels.push(ClusterChannel {
            capacity: channel.capacity(),
            channel,
            form: batch::form_of::<T>(),
            made_at: Location::caller(),
            source: |end, machine| Box::new((Receiver::<T>::to_machine(end, machine), Vec::new())),
            sink: |end, machine| Box::new(Sender::<T>::from_machine(end, machine)),
        });
        (sender, receiver)
    }

    fn holders(&self) -> Holders {
        let mut holders = Holders::new();
        for (process, &(machine, ref definition)) in self.processes.iter().enumerate() {
            for (port, wired) in definition.ports.iter().enumerate() {
                let Some(end) = owned(wired) else { continue };
                holders.entry(end.channel.identity()).or_default()[end.side as usize] =
                    Some(PlacedPort { machine, process, port });
            }
        }
        holders
    }

    /// For each of the cluster's channels, the port that writes it and the one that reads it.
    pub(super) fn channel_ends(&self) -> Vec<[Option<PlacedPort>; 2]> {
        let holders = self.holders();
        let ends_of = |it: &ClusterChannel| {
            let held = holders.get(&it.channel.identity()).copied().unwrap_or_default();
            [Side::Writing, Side::Reading].map(|side| held[side as usize])
        };
        self.channels.iter().map(ends_of).collect()
    }

    fn channel_name(&self, number: usize) -> String {
        let ClusterChannel { channel, made_at, .. } = &self.channels[number];
        let token = names::token_type(channel.kind.name());
        format!("channel {number} of `{token}` ({}:{})", made_at.file(), made_at.line())
    }

    fn port_name(&self, PlacedPort { machine, process, port }: PlacedPort) -> String {
        let Process { info, ports, place, .. } = &self.processes[process].1;
        let (name, (file, line)) = (ports[port].binding.name(info), info.source_line(*place));
        format!("`{name}` of process `{}` on machine {machine} ({file}:{line})", info.name)
    }

    /// What machines must agree on. It leaves out source lines and the names of types, which may
    /// differ between two builds of a program.
    pub(super) fn layout(&self) -> Vec<String> {
        let ends = self.channel_ends();
        let processes = self.processes.iter().enumerate().map(|(number, (machine, process))| {
            format!("process {number} is a `{}` on machine {machine}", process.info.name)
        });
        let channels = self.channels.iter().enumerate().map(|(number, it)| {
            let [from, to] = ends[number].map(|end| match end {
                Some(PlacedPort { process, port, .. }) => {
                    format!("port {port} of process {process}")
                }
                None => "nowhere".to_owned(),
            });
            let ClusterChannel { capacity, form, .. } = it;
            format!("channel {number} has room for {capacity} of {form}, from {from} to {to}")
        });
        processes.chain(channels).collect()
    }

    /// Each channel's type of token, as this program's compiler names it, without its modules.
    pub(super) fn token_types(&self) -> Vec<String> {
        self.channels.iter().map(|it| names::token_type(it.channel.kind.name())).collect()
    }

    /// Finds an end that was not placed, or an ordinary channel between two machines.
    pub(super) fn check(&self) -> Result<(), Error> {
        let mut holders = self.holders();
        for (number, it) in self.channels.iter().enumerate() {
            let ends = holders.remove(&it.channel.identity()).unwrap_or_default();
            for (side, end) in [(Side::Writing, "Sender"), (Side::Reading, "Receiver")] {
                if ends[side as usize].is_none() {
                    return Err(wiring(format!(
                        "the `{end}` of the cluster's {} was not placed\n\
                         help: pass it to a process as a channel parameter, and `place` that on every \
                         machine; between a process and the host, use `kpn_runtime::channel`",
                        self.channel_name(number)
                    )));
                }
            }
        }
        let pairs = holders.values().filter_map(|ends| {
            Some((ends[Side::Writing as usize]?, ends[Side::Reading as usize]?))
        });
        let crossing = pairs.filter(|(writer, reader)| writer.machine != reader.machine);
        match crossing.min_by_key(|(writer, _)| (writer.process, writer.port)) {
            None => Ok(()),
            Some((writer, reader)) => {
                Err(ordinary(&self.port_name(writer), &self.port_name(reader)))
            }
        }
    }

    /// Keeps the processes of machine `own`, and drops the others. It must have passed `check`.
    pub(super) fn split(&mut self, own: usize) -> Result<(Vec<Process>, BridgeEnds), Error> {
        let mut ends = BridgeEnds::default();
        for (number, ports) in self.channel_ends().into_iter().enumerate() {
            let ClusterChannel { ref channel, capacity, source, sink, .. } = self.channels[number];
            let [writer, reader] = ports.map(|port| port.expect("both ends have been placed"));
            let (from, to, kind) = (writer.machine, reader.machine, channel.kind);
            let crosses_here = from != to && (from == own || to == own);
            if !crosses_here {
                continue;
            }
            let name = format!("the cluster's {}", self.channel_name(number));
            let start = channel.consumed();
            let crossing = Crossing { number: number as u32, from, to, capacity, start, name };
            // The reader gets a new channel. On the writer's machine that leaves the old one to the
            // bridge. On the reader's, it leaves behind any tokens that the host has sent already,
            // since the writer's machine has those too.
            let channel = Channel::new(kind, capacity, None);
            let [writing, reading] = [Side::Writing, Side::Reading].map(|side| OwnedEnd {
                channel: channel.clone(),
                side,
                position: 0,
                is_given_up: false,
            });
            let port = &mut self.processes[reader.process].1.ports[reader.port].source;
            match std::mem::replace(port, PortSource::Owned(reading)) {
                PortSource::Owned(old) if from == own => {
                    ends.sources.push((crossing, source(old, to as u32)));
                }
                _ => ends.sinks.push((crossing, sink(writing, from as u32))),
            }
        }
        // Another machine's process may hold an end as a value, in a closure say, where `check`
        // cannot see it. It shows only here, when dropping that process closes the channel.
        let open = self.open_ports(own);
        let names = Vec::from_iter(open.iter().map(|&(port, ..)| self.port_name(port)));
        let others = self.processes.extract_if(.., |(machine, _)| *machine != own);
        crate::scheduler::elsewhere::drop_processes(Vec::from_iter(others));
        match open.iter().position(|(_, channel, side)| is_closed(channel, *side)) {
            Some(at) => Err(ordinary(&names[at], "a value in a process on another machine")),
            None => Ok((self.processes.drain(..).map(|(_, it)| it).collect(), ends)),
        }
    }

    /// This machine's ports whose other ends are open, and are no placed process's ports.
    fn open_ports(&self, own: usize) -> Vec<(PlacedPort, PoolArc<Channel>, Side)> {
        let lone = self.holders().into_values().filter_map(|ends| ends[0].xor(ends[1]));
        let lone = lone.filter(|port| port.machine == own).filter_map(|port| {
            let end = owned(&self.processes[port.process].1.ports[port.port])?;
            (!is_closed(&end.channel, end.side)).then(|| (port, end.channel.clone(), end.side))
        });
        lone.collect()
    }
}

/// Whether the end opposite `side` has been dropped.
fn is_closed(channel: &Channel, side: Side) -> bool {
    if side == Side::Reading { channel.is_finished() } else { channel.is_unread() }
}

fn ordinary(one: &str, other: &str) -> Error {
    wiring(format!(
        "an ordinary channel joins two machines: one end is {one}, and the other is {other}\n\
         help: make it with `Cluster::channel`, and pass both ends as channel parameters"
    ))
}
