//! Turns `Process` values, which only describe a process, into running ones. It has two phases.
//!
//! *Preparing* a process gives it a node and a slot. Nobody runs it yet, so that can be undone by
//! `abort` if the parent turns out to have been taken over. *Starting* it makes it ready to run.
//! Any number of threads may try that, and only the first changes its state.
//!
//! The host does both at once, in `add`. A process that reconfigures calls `prepare_children`, and
//! `exit.rs` starts them once it is certain that this reconfiguration is the one that counts.

use super::{
    ExitPlan, Lineage, Link, NetworkShared, Node, PortTransfer, SchedulerHandle, Wakers, naming,
    policy, registry, report,
};
use crate::channel::{Ending, Owner, Side};
use crate::inspect::metrics::ProcessCounters;
use crate::memory::{CountedCell, Pool, PoolArc, PoolVec, TakeOnce, collect};
use crate::process::{Mode, PortSource, Process, Refusal, Subnet};
use crate::replay::hooks::{Checkpoint, Checkpoints};
use crate::scheduler::Phase;
use crate::snapshot::hooks as snapshot;
use crate::sync::clock::{self, Nanos};
use crate::sync::{Relaxed, freeze_point};
use crate::{Error, ErrorKind};

/// Starts processes that the host has made.
pub(crate) fn add(
    network: &PoolArc<NetworkShared>,
    processes: PoolVec<Process>,
) -> Result<(), Error> {
    let scheduler = SchedulerHandle::remote(Some(&network.runtime.worker_set));
    if let Err(refusal) = check_inheritance(&processes, None) {
        let error = Error::new(refusal.0, format!("the host {refusal}"));
        refuse(processes, &error);
        return Err(error);
    }
    let added = network.while_open(processes, |processes| {
        let processes = snapshot::enrolled(network, processes);
        let nodes = prepare_each(network, processes, None, clock::now());
        snapshot::admit(scheduler, &nodes);
        if network.budget.is_exceeded() {
            network.fail(scheduler, report::memory_limit(network, None));
        }
        for node in &nodes {
            start(scheduler, node, false);
            // A host thread may be waiting at the other end. If this runtime has no workers, that
            // thread has to run the new process itself, so it is woken.
            for link in node.links.iter().filter(|link| !matches!(link.peer(), Owner::Process(_))) {
                scheduler.wake(&link.channel, link.side.other());
            }
        }
    });
    added.map_err(|processes| {
        let why = match network.error() {
            Some(error) => format!("has failed: {error}"),
            None => "has been joined".to_owned(),
        };
        let error = Error::new(ErrorKind::Wiring, format!("cannot add to a network that {why}"));
        refuse(processes, &error);
        error
    })
}

/// Drops processes that will never run. Their outputs are failed first, or the readers would take
/// the drop for a proper end of the stream.
fn refuse(processes: PoolVec<Process>, error: &Error) {
    fail_streams(&processes, error);
}

/// Fails each output that these processes own. Inherited ones still belong to the parent.
pub(crate) fn fail_streams(processes: &[Process], error: &Error) {
    for wired in processes.iter().flat_map(|process| &process.ports) {
        if let PortSource::Owned(end) = &wired.source
            && end.side == Side::Writing
        {
            end.channel.finish(&Ending::Failed(error.clone()));
        }
    }
}

/// Checks that each inherited port is the parent's own, and goes to only one child.
fn check_inheritance(processes: &[Process], parent: Option<&Node>) -> Result<(), Refusal> {
    let parent_ports = parent.map_or(0, |parent| parent.links.len());
    let mut is_passed = collect(std::iter::repeat_n(false, parent_ports));
    for wired in processes.iter().flat_map(|process| &process.ports) {
        let PortSource::Inherited { port, side, kind } = wired.source else { continue };
        let fits = |link: &&Link| link.side == side && link.channel.kind.is_same(kind);
        let link = parent.and_then(|parent| parent.links.get(port as usize)).filter(fits);
        let (Some(link), Some(parent)) = (link, parent) else {
            return Err(Refusal::wiring("binds a channel parameter of another process"));
        };
        if is_passed[port as usize] {
            return Err(Refusal::wiring(format!(
                "binds its parameter `{}` twice",
                link.binding.name(parent.info)
            )));
        }
        is_passed[port as usize] = true;
    }
    Ok(())
}

/// A reconfiguring process, as its children need it.
struct Parent<'a> {
    node: &'a Node,
    lineage: PoolArc<Lineage>,
    transfers: PoolVec<PortTransfer>,
}

/// Prepares the children of a process whose ports stand at `positions`. If they are wired wrongly,
/// this fails the network and returns an empty plan.
pub(crate) fn prepare_children(
    scheduler: SchedulerHandle<'_>,
    node: &Node,
    positions: &[u64],
    subnet: Subnet,
    now: Nanos,
) -> ExitPlan {
    let subnet = snapshot::with_origins(subnet, node);
    let (processes, wiring) = subnet.into_processes();
    if let Err(refusal) = wiring.and_then(|()| check_inheritance(&processes, Some(node))) {
        let error = report::refused(node, refusal);
        node.network.fail(scheduler, error.clone());
        refuse(processes, &error);
        return ExitPlan::default();
    }
    let lineage = Lineage::extend(node, &processes);
    let transfers =
        collect(positions.iter().map(|&position| PortTransfer { child: None, position }));
    let mut parent = Parent { node, lineage, transfers };
    let children = prepare_each(&node.network, processes, Some(&mut parent), now);
    node.check_budget(scheduler);
    snapshot::admit(scheduler, &children);
    ExitPlan { children, transfers: parent.transfers }
}

fn prepare_each(
    network: &PoolArc<NetworkShared>,
    processes: PoolVec<Process>,
    mut parent: Option<&mut Parent<'_>>,
    now: Nanos,
) -> PoolVec<PoolArc<Node>> {
    let new_counters = network.metrics.new_counters(processes.len(), now);
    let each = processes.into_iter().zip(new_counters);
    collect(
        each.map(|(process, counters)| prepare(network, process, counters, parent.as_deref_mut())),
    )
}

/// Gives one process its node and its slot. The ends that it owns are bound to it at once. Those
/// that it inherits stay with the parent, and are only noted in its transfers.
fn prepare(
    network: &PoolArc<NetworkShared>,
    mut process: Process,
    counters: ProcessCounters,
    mut parent: Option<&mut Parent<'_>>,
) -> PoolArc<Node> {
    let saving = snapshot::node_part(&mut process, parent.as_ref().map(|parent| parent.node));
    let Process { info, place, mode, is_pipeline_step, machine, ports, .. } = process;
    let place = naming::place_of(place, parent.as_ref().map(|parent| parent.node));
    let id = registry::claim();
    let mut positions = PoolVec::with_capacity_in(ports.len(), Pool);
    let links = collect(ports.into_iter().map(|wired| {
        let (channel, side, position) = match (wired.source, &mut parent) {
            (PortSource::Owned(mut end), _) => {
                end.is_given_up = true;
                end.channel.note_owner(end.side, network.id);
                end.channel.endpoint(end.side).bind(Owner::Process(id));
                (end.channel.clone(), end.side, end.position)
            }
            (PortSource::Inherited { port, side, .. }, Some(parent)) => {
                let transfer = &mut parent.transfers[port as usize];
                transfer.child = Some(id);
                (parent.node.links[port as usize].channel.clone(), side, transfer.position)
            }
            (PortSource::Inherited { .. }, None) => unreachable!("inheritance has been checked"),
        };
        wired.allow_cloning.inspect(|allow| allow(&channel));
        channel.learn(wired.comparison);
        positions.push(position);
        Link { channel, side, binding: wired.binding, start: position }
    }));
    let charged = policy::process_bytes(machine.size(), links.len());
    // The starting state becomes the first checkpoint if it can. Otherwise it waits in `initial`.
    let may_be_replayed = network.runtime.settings.replays && mode == Mode::Pure;
    let (first, initial) = if may_be_replayed {
        match Checkpoint::first(machine, positions) {
            Ok(first) => (Some(first), None),
            Err(initial) => (None, Some(initial)),
        }
    } else {
        (None, Some((machine, positions)))
    };
    network.budget.spend(charged);
    let node = PoolArc::new(Node {
        id,
        info,
        place,
        mode,
        is_replayable: first.is_some(),
        is_pipeline_step,
        network: network.clone(),
        links: links.into_boxed_slice(),
        lineage: parent.map(|parent| parent.lineage.clone()),
        checkpoints: Checkpoints::new(first),
        initial: TakeOnce::new(initial),
        group: CountedCell::default(),
        point: 0.into(),
        longest: 0.into(),
        wakers: Wakers::of(mode, info),
        counters,
        saving,
        charged,
    });
    network.count_in(mode);
    network.slots.include(id.slot);
    network.runtime.slots.include(id.slot);
    let slot = registry::slot(id.slot);
    // Relaxed, since `instance.prepare` publishes these to whoever reads the slot's state.
    slot.runtime.store(network.runtime.id, Relaxed);
    slot.network.store(network.id, Relaxed);
    slot.node.swap(Some(node.clone()));
    slot.instance.prepare(id.generation);
    freeze_point!("spawn: prepared");
    node
}

/// Undoes the preparation of a child by an instance that turned out to be late.
pub(crate) fn abort(scheduler: SchedulerHandle<'_>, node: &Node) {
    if registry::slot(node.id.slot).instance.start(node.id.generation, Phase::Done) {
        // The ends that it was to inherit still belong to its parent, and stay open.
        for (channel, side) in node.ends() {
            if channel.endpoint(side).owner() == Owner::Process(node.id) {
                scheduler.close(channel, side, &node.network.ending());
            }
        }
        node.network.count_out(node.mode);
        registry::release(node.id.slot);
    }
}

/// Starts a prepared process. `is_repeat` says that another thread may have frozen half way through
/// this, and so may never spawn the thread of a blocking process.
pub(crate) fn start(scheduler: SchedulerHandle<'_>, node: &PoolArc<Node>, is_repeat: bool) {
    let slot = registry::slot(node.id.slot);
    if node.mode != Mode::Blocking {
        if slot.instance.start(node.id.generation, Phase::Ready) {
            scheduler.queue(node.id.slot, slot);
        }
    } else if slot.instance.start(node.id.generation, Phase::Blocking) || is_repeat {
        // This calls up into a higher layer, because the new thread runs code from there.
        crate::worker::start_blocking(scheduler, node);
    }
    freeze_point!("spawn: started");
}
