//! What a cycle of waits calls for.
//!
//! Say that A waits to send to B on a full channel, and B waits to read another channel from A.
//! Only the capacity holds them up, so the full channel grows. Of several, the smallest does, which
//! is Parks's rule. If no channel in the cycle is full, its members never move again, and that is a
//! deadlock.
//!
//! A process in a `select` waits for the writers of several inputs, and any one of them frees it.
//! So a cycle has a *way out* if a member's `select` has an `after`, or waits for a writer outside
//! the cycle. Such a cycle is no deadlock. But the way out may never be taken, or may only lead
//! back to the same wait, so a full channel there must still grow. On the other hand a guard may be
//! holding that channel's writer back on purpose, as a rate limiter's does. The two look alike at
//! any one moment, and differ only in that the limiter reads now and then. So such a channel grows
//! only after its reader has stood still for a while.

use super::components::preorder;
use super::graph::{ProcessGraph, WaitEdge, WaitKind};
use crate::memory::{Pool, PoolVec, collect};
use crate::sync::clock::Nanos;

/// Vertices that hold each other up.
pub(crate) struct Cycle<W: WaitEdge> {
    /// The waits among them, sorted by waiter.
    pub(crate) waits: PoolVec<W>,
    /// A member whose `select` is a way out.
    way_out: Option<W::Vertex>,
    has_host: bool,
}

/// Why a full channel is to grow, which decides how far it may.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum GrowthCause {
    /// Nothing else can end the cycle, so the network fails if there is no memory for it.
    CertainCycle,
    /// The cycle passes through a host thread or has a way out, so it never fails the network.
    DoubtfulCycle,
    /// The channel keeps a deadlock from draining.
    #[cfg_attr(not(feature = "cluster"), expect(dead_code, reason = "only an order names it"))]
    Drain,
}

pub(crate) enum Remedy<V> {
    /// The [`smallest_full`] channels grow now.
    Grow(GrowthCause),
    /// Those that are [`overdue`] grow, as for a `DoubtfulCycle`.
    GrowAfterStandstill { selecting: V },
    /// Once it has drained.
    ReportDeadlock,
    /// No channel is full, but a host thread is a member. It may have passed its end of a channel
    /// to another thread without the runtime seeing it, and that thread may yet send.
    Wait,
}

impl<W: WaitEdge> Cycle<W> {
    /// `members` are a component of the graph of waits, sorted.
    pub(crate) fn among<G>(graph: &G, members: &[W::Vertex]) -> Self
    where
        G: ProcessGraph<Wait = W, Vertex = W::Vertex>,
    {
        let (mut waits, mut way_out) = (PoolVec::new_in(Pool), None);
        for &member in members {
            graph.waits(member, |wait| {
                let is_for_member = members.binary_search(&wait.awaited()).is_ok();
                let leads_out = match wait.kind() {
                    WaitKind::Sole => false,
                    WaitKind::Select => !is_for_member,
                    WaitKind::OpenSelect => true,
                };
                if leads_out {
                    way_out.get_or_insert(member);
                }
                waits.extend(is_for_member.then_some(wait));
            });
        }
        let has_host = members.iter().any(|&member| !graph.is_process(member));
        Cycle { waits, way_out, has_host }
    }

    pub(crate) fn remedy(&self) -> Remedy<W::Vertex> {
        if let Some(selecting) = self.way_out {
            return Remedy::GrowAfterStandstill { selecting };
        }
        let has_full = self.waits.iter().any(|wait| wait.full_at().is_some());
        match (has_full, self.has_host) {
            (true, false) => Remedy::Grow(GrowthCause::CertainCycle),
            (true, true) => Remedy::Grow(GrowthCause::DoubtfulCycle),
            (false, false) => Remedy::ReportDeadlock,
            (false, true) => Remedy::Wait,
        }
    }
}

/// Among the full channels, those of the least capacity.
pub(crate) fn smallest_full<'a, W: WaitEdge>(
    waits: impl IntoIterator<Item = &'a W>,
) -> PoolVec<&'a W> {
    let mut full = collect(waits.into_iter().filter(|wait| wait.full_at().is_some()));
    let least = full.iter().filter_map(|wait| wait.full_at()).min();
    full.retain(|wait| wait.full_at() == least);
    full
}

/// For a cycle with a way out: the smallest of the full channels that have stood still for long
/// enough, and when the first of the others will have. `due` says when one will, if its reader does
/// not move.
pub(crate) fn overdue<W: WaitEdge>(
    waits: &[W],
    now: Nanos,
    mut due: impl FnMut(&W) -> Nanos,
) -> (PoolVec<&W>, Option<Nanos>) {
    let full = waits.iter().filter(|wait| wait.full_at().is_some());
    let timed = collect(full.map(|wait| (wait, due(wait))));
    let past = timed.iter().filter(|(_, due)| *due <= now).map(|(wait, _)| *wait);
    let next_due = timed.iter().map(|(_, due)| *due).filter(|&due| due > now).min();
    (smallest_full(past), next_due)
}

/// The waits of each member of a deadlock, in the order in which they lead from the first member. A
/// report that lists them so can be read as "A waits for B, B waits for C".
pub(crate) fn in_order<W: WaitEdge>(deadlock: &[W]) -> PoolVec<&[W]> {
    let members = collect(deadlock.chunk_by(|one, other| one.waiter() == other.waiter()));
    let place = |vertex| members.binary_search_by_key(&vertex, |waits| waits[0].waiter()).ok();
    let awaited = |member: usize| members[member].iter().filter_map(|wait| place(wait.awaited()));
    collect(preorder(members.len(), awaited).into_iter().map(|member| members[member]))
}
