//! What a host thread looks for while it waits in `send`, `recv` or `join`: a cycle through itself.
//!
//! Say that a thread sends all its input before it reads any output. The output fills, the network
//! stops, and the thread waits for the network, which waits for the thread. So the output grows.
//!
//! The thread may have passed its `Receiver` to another without the runtime seeing it. So such a
//! cycle is never certain, and never fails a network. A channel grows as far as is safe, and then
//! the thread waits, and says why.

use super::rules::{self, Remedy, WaitKind};
use super::waits::awaited_by;
use super::{growth, local, selects, unused};
use crate::channel::{Owner, Side};
use crate::memory::{PanicScope, PoolVec};
use crate::network::{SchedulerHandle, host_threads, registry};
use crate::sync::warn;

/// Grows a channel in any cycle that holds up the calling host thread. Returns whether it did.
pub(crate) fn grow_for_thread() -> bool {
    let (_scope, mut grew) = (PanicScope::enter(), false);
    let successors = |owner, edges: &mut PoolVec<Owner>| awaited_by(owner, |it, _| edges.push(it));
    rules::find_cycles(std::iter::once(host_threads::current()), successors, |members| {
        // A cycle of processes alone is left to the runtime's passes.
        if members.iter().all(|member| member.process().is_some()) {
            return;
        }
        let Some(cycle) = local::confirm(members) else { return };
        grew |= match cycle.remedy() {
            Remedy::Grow(cause) => {
                let mut smallest = rules::smallest_full(&cycle.waits);
                smallest.retain(|wait| !unused::is_held_for_now(wait));
                growth::grow(SchedulerHandle::remote(None), cause, &smallest)
            }
            Remedy::GrowAfterStandstill { selecting } => {
                selects::grow_if_overdue(selecting, &cycle.waits)
            }
            Remedy::ReportDeadlock | Remedy::Wait => false,
        };
    });
    grew
}

/// Says so, once, if the calling thread waits only for tokens that it would have to send itself.
/// That is what happens when it forgets to drop a `Sender` before it calls `join`.
pub(crate) fn warn_of_own_sender() {
    let (_scope, thread) = (PanicScope::enter(), host_threads::current());
    let (mut wait_for_sender, mut may_go_on) = (None, false);
    let visit = |owner: Owner, edges: &mut PoolVec<Owner>| {
        let mut is_waiting = false;
        awaited_by(owner, |awaited, wait| {
            is_waiting = true;
            edges.push(awaited);
            may_go_on |= wait.as_ref().is_some_and(|wait| wait.kind == WaitKind::OpenSelect);
            if awaited != thread {
                return;
            }
            match wait.filter(|wait| wait.side == Side::Reading) {
                Some(wait) if wait.channel.endpoint(Side::Writing).is_used_by(thread) => {
                    wait_for_sender = Some(wait);
                }
                _ => may_go_on = true,
            }
        });
        may_go_on |= !is_waiting;
    };
    // The search for cycles serves here only to visit everybody whom the thread waits for.
    rules::find_cycles(std::iter::once(thread), visit, |_| ());
    if let Some(wait) = wait_for_sender.filter(|wait| !may_go_on && wait.channel.mark_warned()) {
        let reader = registry::node(wait.waiter).map_or("it".to_owned(), |node| node.to_string());
        warn(format_args!(
            "a thread waits in `recv` or `join`, because {reader} waits for tokens of `{}` from a \
             `Sender` on which that same thread was the last to send\n\
             help: drop the `Sender` after its last token, so that the stream ends",
            wait.channel.kind.name()
        ));
    }
}
