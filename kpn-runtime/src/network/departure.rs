//! The end of a process, by whatever cause.
//!
//! One CAS decides a replayable process's legacy. Every step after it may be repeated, so that a
//! runner that takes the process over can finish for one that froze.

use super::node::Group;
use super::{Node, Post, birth, registry, report};
use crate::channel::{Access, ProcessId, Reader, Side};
use crate::process::Hold;
use crate::reclaim::{Pool, PoolVec, Shared, has_stray_panic, take_stray_panic};
use crate::schedule::Ticket;
use crate::sync::freeze_point;

/// What becomes of one port.
pub(super) struct Bequest {
    pub(super) heir: Option<ProcessId>,
    pub(super) position: u64,
}

/// What a process leaves behind. Both lists are empty unless it reconfigures.
pub(crate) struct Legacy {
    pub(super) children: PoolVec<Shared<Node>>,
    pub(super) bequests: PoolVec<Bequest>,
}

impl Default for Legacy {
    fn default() -> Self {
        Legacy { children: PoolVec::new_in(Pool), bequests: PoolVec::new_in(Pool) }
    }
}

impl Legacy {
    pub(super) fn abort(&self, post: Post<'_>) {
        self.children.iter().for_each(|child| birth::abort(post, child));
    }
}

/// A panic in a token's or a state's `Drop` fails the network of the process that met it.
#[inline(always)]
pub(crate) fn check_stray_panic(post: Post<'_>, node: &Node) {
    if has_stray_panic()
        && let Some(payload) = take_stray_panic()
    {
        node.net.fail(post, report::panicked(node, payload));
    }
}

/// Ends a process whose machine has been dropped. A blocking process has no ticket.
pub(super) fn depart(
    post: Post<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    hold: Option<Hold<Legacy>>,
    legacy: Legacy,
) {
    freeze_point!("departure: undecided");
    let Some(mut hold) = hold else { return execute(post, node, ticket, Some(&legacy), false) };
    match node.checkpoints.conclude(&mut hold, legacy) {
        Ok(()) => execute(post, node, ticket, hold.outcome(), false),
        Err(unused) => unused.outcome().into_iter().for_each(|legacy| legacy.abort(post)),
    }
}

/// Carries out the legacy, if that is still to do, and frees the slot.
pub(super) fn execute(
    post: Post<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    legacy: Option<&Legacy>,
    is_repeat: bool,
) {
    if let Some(legacy) = legacy {
        check_stray_panic(post, node);
        node.group.get().inspect(Group::mark);
        for (link, bequest) in node.links.iter().zip(&legacy.bequests) {
            let Some(heir) = bequest.heir else { continue };
            link.channel.endpoint(link.side).hand_over(node.id, heir);
            freeze_point!("departure: end handed over");
            if link.side == Side::Reading {
                link.channel.trim(bequest.position);
                if node.is_replayable && link.channel.kind.is_owning() {
                    let mut log =
                        Reader::new(link.channel.clone(), bequest.position, Access::Replay);
                    log.pin();
                    log.drop_log();
                }
            }
        }
        legacy.children.iter().rev().for_each(|child| birth::deliver(post, child, is_repeat));
        // Inputs first: a panic in the drop of an unread token must fail the outputs.
        for side in [Side::Reading, Side::Writing] {
            let ending = node.net.ending();
            for (port, link) in node.links.iter().enumerate().filter(|(_, link)| link.side == side)
            {
                if legacy.bequests.get(port).is_none_or(|bequest| bequest.heir.is_none()) {
                    post.close(&link.channel, side, &ending);
                }
            }
            check_stray_panic(post, node);
        }
        if !legacy.children.is_empty() {
            node.net.note_births();
        }
        freeze_point!("departure: carried out");
        node.checkpoints.clear();
    }
    node.net.hub.agenda.note_change();
    if registry::slot(node.id.slot).task.finish(ticket) {
        freeze_point!("departure: done");
        registry::release(node.id.slot);
        node.net.count_out(node.mode);
    }
}
