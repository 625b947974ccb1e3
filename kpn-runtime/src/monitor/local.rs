//! This machine's processes and host threads, as a graph for the rules. Each question is answered
//! from the running processes, at the moment when it is asked.

use super::rules::{Cycle, OutputEdge, ProcessGraph, WaitEdge};
use super::waits::{Wait, awaited_by_thread, waits_of};
use crate::channel::Owner;
use crate::network::{Awaited, Link, Node, StopFacts, registry};
use crate::sync::freeze_point;

pub(crate) struct LocalGraph;

fn read_outputs(node: &Node) -> impl Iterator<Item = &Link> {
    node.outputs().filter(|link| !link.channel.is_unread())
}

/// Only a cluster can tell what a reader on another machine is doing.
fn local_reader(link: &Link) -> Option<Owner> {
    Some(link.peer()).filter(|reader| reader.machine().is_none())
}

impl ProcessGraph for LocalGraph {
    type Vertex = Owner;
    type Wait = Wait;

    fn is_process(&self, owner: Owner) -> bool {
        owner.process().is_some()
    }

    fn waits(&self, owner: Owner, each: impl FnMut(Wait)) {
        if let Some(node) = registry::node(owner) {
            waits_of(&node, each);
        } else if let Some(Awaited::Channel(channel, side)) = awaited_by_thread(owner).as_deref() {
            Wait::at(channel, *side, owner).into_iter().for_each(each);
        }
    }

    fn outputs(&self, owner: Owner, mut each: impl FnMut(OutputEdge<Owner>)) -> Option<()> {
        for link in read_outputs(&*registry::node(owner)?) {
            let has_sent = link.channel.published() != Some(0);
            each(OutputEdge { reader: local_reader(link), has_sent });
        }
        Some(())
    }

    fn readers(&self, owner: Owner, mut each: impl FnMut(Option<Owner>)) {
        match registry::node(owner).filter(|node| !node.is_stopped()) {
            Some(node) => read_outputs(&node).map(local_reader).for_each(each),
            // Its outputs may have gone to its children, so a group that has it is not to be
            // trusted.
            None => each(None),
        }
    }

    fn stop_facts(&self, owner: Owner) -> Option<StopFacts> {
        let node = registry::node(owner)?;
        let mut facts = StopFacts::of(&node);
        // A process that is handing its ends to its children no longer says who reads them.
        let holds_its_outputs =
            node.outputs().all(|link| link.channel.endpoint(link.side).owner() == owner);
        facts.is_stoppable &= holds_its_outputs && !node.is_stopped();
        Some(facts)
    }
}

/// The cycle of waits among these members, which are sorted, or `None` if it was not real.
///
/// The members are looked at one after another, so they may never have been waiting all at once.
/// But here every `wake_at` position is read first, and only then is each found to be still
/// unreached. Positions only rise, so at the moment between those two steps every member was
/// waiting.
pub(super) fn confirm(members: &[Owner]) -> Option<Cycle<Wait>> {
    let cycle = Cycle::among(&LocalGraph, members);
    let waits_for_a_member = |&member: &Owner| {
        cycle.waits.binary_search_by_key(&member, Wait::waiter).is_ok()
            || matches!(awaited_by_thread(member).as_deref(), Some(Awaited::Network(_)))
    };
    if !members.iter().all(waits_for_a_member) {
        return None;
    }
    freeze_point!("monitor: waits read");
    cycle.waits.iter().all(Wait::still_holds).then_some(cycle)
}
