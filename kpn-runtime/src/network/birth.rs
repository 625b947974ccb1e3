//! Turns definitions into processes, in two phases: conception, which nobody sees and which can be
//! undone, and delivery, which any number of threads may repeat.

use super::departure::{Bequest, Legacy};
use super::lineage::Lineage;
use super::node::Link;
use super::{Net, Node, Post, Task, naming, registry, report, threaded};
use crate::channel::{Channel, Ending, Party, Side};
use crate::process::{Checkpoint, Checkpoints, Mode, Port, Process, Refusal, Source, Subnet};
use crate::reclaim::{Charge, CountedCell, Pool, PoolVec, Shared, TakeOnce, collect};
use crate::record::Tally;
use crate::schedule::Phase;
use crate::sync::clock::{self, Nanos};
use crate::sync::{Relaxed, freeze_point};
use crate::{Error, ErrorKind};

/// Starts processes that the host has made.
pub(crate) fn add(net: &Shared<Net>, processes: PoolVec<Process>) -> Result<(), Error> {
    let post = Post::Remote(Some(&net.hub));
    if let Err(refusal) = check_inheritance(&processes, None) {
        let error = Error::new(refusal.0, format!("the host {refusal}"));
        refuse(processes, &error);
        return Err(error);
    }
    let added = net.while_open(processes, |processes| {
        let nodes = conceive_each(net, processes, None, clock::now());
        if net.budget.is_exceeded() {
            net.fail(post, report::memory_limit(net, None));
        }
        for node in &nodes {
            deliver(post, node, false);
            // A host thread at the other end may have to drive this network from now on.
            for link in node.links.iter().filter(|link| !matches!(link.peer(), Party::Process(_))) {
                post.wake(&link.channel, link.side.other());
            }
        }
    });
    added.map_err(|processes| {
        let why = net
            .error()
            .map_or("has been joined".to_owned(), |error| format!("has failed: {error}"));
        let error = Error::new(ErrorKind::Wiring, format!("cannot add to a network that {why}"));
        refuse(processes, &error);
        error
    })
}

/// Drops processes that will never run, so that their streams fail and do not end.
fn refuse(processes: PoolVec<Process>, error: &Error) {
    for wired in processes.iter().flat_map(|process| &process.ports) {
        if let Source::Owned(end) = &wired.source
            && end.side == Side::Writing
        {
            end.channel.finish(&Ending::Failed(error.clone()));
        }
    }
}

fn check_inheritance(processes: &[Process], parent: Option<&Node>) -> Result<(), Refusal> {
    let mut is_passed =
        collect(parent.iter().flat_map(|parent| parent.links.iter().map(|_| false)));
    for wired in processes.iter().flat_map(|process| &process.ports) {
        let Source::Inherited { port, side, kind } = wired.source else { continue };
        let fits = |link: &&Link| link.side == side && link.channel.kind.is_same(kind);
        let link = parent.and_then(|parent| parent.links.get(port as usize)).filter(fits);
        let (Some(link), Some(parent)) = (link, parent) else {
            return Err(Refusal::wiring("binds a channel parameter of another process"));
        };
        if std::mem::replace(&mut is_passed[port as usize], true) {
            return Err(Refusal::wiring(format!(
                "binds its parameter `{}` twice",
                link.binding.name(parent.info)
            )));
        }
    }
    Ok(())
}

/// A reconfiguring process, as its children need it.
struct Parent<'a> {
    node: &'a Node,
    lineage: Shared<Lineage>,
    bequests: PoolVec<Bequest>,
}

/// Conceives the children of a process whose ports stand at `positions`.
pub(super) fn conceive_all(
    post: Post<'_>,
    node: &Node,
    positions: &[u64],
    subnet: Subnet,
    now: Nanos,
) -> Legacy {
    let fail = |refusal| {
        let error = report::refused(node, refusal);
        node.net.fail(post, error.clone());
        error
    };
    let (processes, wiring) = subnet.into_processes();
    if let Err(refusal) = wiring.and_then(|()| check_inheritance(&processes, Some(node))) {
        refuse(processes, &fail(refusal));
        return Legacy::default();
    }
    let lineage = Lineage::extend(node, &processes);
    let bequests = collect(positions.iter().map(|&position| Bequest { heir: None, position }));
    let mut parent = Parent { node, lineage, bequests };
    let children = conceive_each(&node.net, processes, Some(&mut parent), now);
    node.check_budget(post);
    Legacy { children, bequests: parent.bequests }
}

fn conceive_each(
    net: &Shared<Net>,
    processes: PoolVec<Process>,
    mut parent: Option<&mut Parent<'_>>,
    now: Nanos,
) -> PoolVec<Shared<Node>> {
    let tallies = net.books.tallies(processes.len(), now);
    let each = processes.into_iter().zip(tallies);
    collect(each.map(|(process, tally)| conceive(net, process, tally, parent.as_deref_mut())))
}

fn conceive(
    net: &Shared<Net>,
    process: Process,
    tally: Tally,
    mut parent: Option<&mut Parent<'_>>,
) -> Shared<Node> {
    let Process { info, place, mode, machine, ports } = process;
    let place = naming::place_of(place, parent.as_ref().map(|parent| parent.node));
    let id = registry::claim();
    let mut positions = PoolVec::with_capacity_in(ports.len(), Pool);
    let links = collect(ports.into_iter().map(|wired| {
        let (channel, side, position) = match (wired.source, &mut parent) {
            (Source::Owned(mut end), _) => {
                end.close = None;
                end.channel.note_holder(end.side, net.id);
                end.channel.endpoint(end.side).bind(Party::Process(id));
                (end.channel.clone(), end.side, end.position)
            }
            (Source::Inherited { port, side, .. }, Some(parent)) => {
                let bequest = &mut parent.bequests[port as usize];
                bequest.heir = Some(id);
                (parent.node.links[port as usize].channel.clone(), side, bequest.position)
            }
            (Source::Inherited { .. }, None) => unreachable!("inheritance has been checked"),
        };
        wired.allow_cloning.inspect(|allow| allow(&channel));
        channel.learn(wired.comparison);
        positions.push(position);
        Link { channel, side, binding: wired.binding, start: position }
    }));
    let inputs = links.iter().filter(|link| link.side == Side::Reading).count();
    let counts = [inputs, links.len() - inputs];
    for link in &links {
        link.channel.spread_over(counts[link.side.other() as usize] / counts[link.side as usize]);
    }
    // Each end pays for half its channel, and the pool rounds sizes up.
    let per_link = size_of::<Link>() + size_of::<Port>() + size_of::<Channel>() / 2 + 48;
    let fixed = size_of::<Node>() + size_of::<Task>() + 2 * size_of::<registry::Slot>() + 256;
    let charge = Charge::new(&net.budget, fixed + 2 * machine.size() + links.len() * per_link);
    let first = match net.hub.settings.replays {
        true => Checkpoint::first(machine, positions),
        false => Err((machine, positions)),
    };
    let (first, seed) = first.map_or_else(|seed| (None, Some(seed)), |first| (Some(first), None));
    let node = Shared::new(Node {
        id,
        info,
        place,
        mode,
        is_replayable: first.is_some(),
        is_unrepeatable: false.into(),
        net: net.clone(),
        links: links.into_boxed_slice(),
        lineage: parent.map(|parent| parent.lineage.clone()),
        checkpoints: Checkpoints::new(first),
        seed: TakeOnce::new(seed),
        group: CountedCell::default(),
        waker: CountedCell::default(),
        point: 0.into(),
        longest: 0.into(),
        tally,
        _charge: charge,
    });
    net.count_in(mode);
    net.span.include(id.slot);
    net.hub.span.include(id.slot);
    let slot = registry::slot(id.slot);
    slot.hub.store(net.hub.id, Relaxed);
    slot.network.store(net.id, Relaxed);
    slot.node.swap(Some(node.clone()));
    slot.task.conceive(id.generation);
    freeze_point!("birth: conceived");
    node
}

/// Undoes a conception by an instance that turned out to be late.
pub(super) fn abort(post: Post<'_>, node: &Node) {
    if registry::slot(node.id.slot).task.deliver(node.id.generation, Phase::Done) {
        let is_own = |(channel, side): &(&Shared<Channel>, Side)| {
            channel.endpoint(*side).party() == Party::Process(node.id)
        };
        node.ends()
            .filter(is_own)
            .for_each(|(channel, side)| post.close(channel, side, &node.net.ending()));
        node.net.count_out(node.mode);
        registry::release(node.id.slot);
    }
}

/// `is_repeat` says that another thread may have frozen half way through this.
pub(super) fn deliver(post: Post<'_>, node: &Shared<Node>, is_repeat: bool) {
    let slot = registry::slot(node.id.slot);
    if node.mode != Mode::Blocking {
        if slot.task.deliver(node.id.generation, Phase::Ready) {
            post.queue(node.id.slot, slot);
        }
    } else if slot.task.deliver(node.id.generation, Phase::Threaded) || is_repeat {
        threaded::start(post, node);
    }
    freeze_point!("birth: delivered");
}
