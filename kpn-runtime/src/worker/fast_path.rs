//! The worker's half of the fast path, for a process that takes a token, passes one on and waits
//! again.
//!
//! It follows the same protocol as `run.rs`, but only for a slice that ends in a receive and wakes
//! exactly one reader. Whatever else happens is left to that file.

use super::context::WorkerContext;
use super::policy::TURN;
use super::primary::{Claim, Worker};
use crate::channel::Side;
use crate::graph::{SchedulerHandle, Task};
use crate::memory::has_stray_panic;
use crate::scheduler::Suspension;
use crate::sync::clock::Nanos;
use crate::sync::{Relaxed, freeze_point};

impl Worker<'_> {
    /// Whether the checks that precede a full slice are known to pass.
    #[inline(always)]
    pub(super) fn may_run_fast(&self, task: &Task) -> bool {
        task.proxy.is_quick()
            && task.slot.alerts.load(Relaxed) == task.alerts
            && task.slot.network.load(Relaxed) == self.ample_network
    }

    /// Runs the process, and those that it hands the thread to for as long as they may take the
    /// fast path too. Returns the process to run next.
    #[inline(never)]
    pub(super) fn run_fast(&mut self, Claim { mut task, mut ticket }: Claim) -> Option<Claim> {
        let (core, runtime) = (self.core, self.runtime);
        let (mut index, mut turn) = (task.node.id.slot, core.turn.get());
        loop {
            let Task { proxy, node, slot, alerts, .. } = &mut *task;
            let (slot, alerts, point, rng) = (*slot, *alerts, proxy.point(), &self.rng);
            core.show_stepping(index);
            let context =
                WorkerContext { core, runtime, rng, node, slot, ticket, alerts, is_spared: true };
            let fast_slice = match proxy.fast_slice(&context, &mut self.scratch) {
                Ok(fast_slice) => fast_slice,
                Err((outcome, length)) => {
                    self.count_time(turn - core.turn.get());
                    node.count_slices(proxy.take_fast_slices());
                    node.end_slice(0, length);
                    return self.conclude(Claim { task, ticket }, outcome, length);
                }
            };
            turn += fast_slice.length;
            core.show_scheduling();
            if has_stray_panic() || !slot.task.is_held_by(ticket) || turn >= TURN {
                fast_slice.reader.report();
                return self.wait_in_full(Claim { task, ticket }, turn);
            }
            if fast_slice.point != point {
                node.point.store(fast_slice.point, Relaxed);
            }
            freeze_point!("fast path: before announcing a wait");
            // This is the announcement and the fence of the handshake, in one update. `sole_wake`
            // is then the waker's look, and `is_starved` the waiter's.
            fast_slice.reader.report_and_wait();
            freeze_point!("fast path: wait announced");
            let next_ticket = core.ticket();
            let hand_off = |channel| {
                SchedulerHandle::local(core).hand_off(
                    channel,
                    Side::Reading,
                    &runtime.worker_set,
                    next_ticket,
                )
            };
            let Some((next_index, next)) = fast_slice.sole_wake().and_then(hand_off) else {
                return self.wait_in_full(Claim { task, ticket }, turn);
            };
            freeze_point!("fast path: handed off");
            if fast_slice.reader.is_starved() {
                freeze_point!("fast path: before suspending");
                match slot.task.suspend(ticket, task) {
                    Suspension::Waiting => {}
                    Suspension::Notified(task) => self.requeue(Claim { task, ticket }),
                    Suspension::Late(late) => Task::discard(late),
                }
            } else {
                self.requeue(Claim { task, ticket });
            }
            (task, ticket, index) = (next, next_ticket, next_index);
            if !self.may_run_fast(&task) {
                self.count_time(turn - core.turn.get());
                return self.keep_if_own(Claim { task, ticket });
            }
        }
    }

    /// Leaves the fast path, and waits as after any other slice. Announcing the wait a second time
    /// does no harm.
    #[inline(never)]
    fn wait_in_full(&mut self, claim: Claim, turn: Nanos) -> Option<Claim> {
        self.count_time(turn - self.core.turn.get());
        let port = claim.task.proxy.waiting_port();
        self.wait(claim, port)
    }
}
