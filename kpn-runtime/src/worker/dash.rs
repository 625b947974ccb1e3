//! The short way through a slice, for a process that takes a token, passes one on and waits again.
//!
//! It follows the same protocol as the slices module, and leaves to it whatever else happens.

use super::driver::{Claim, Driver, TURN};
use super::stint::Stint;
use crate::channel::Side;
use crate::network::{Post, Task};
use crate::reclaim::has_stray_panic;
use crate::schedule::Suspension;
use crate::sync::clock::Nanos;
use crate::sync::{Relaxed, freeze_point};

impl Driver<'_> {
    /// Whether the checks that precede a full slice are known to pass.
    #[inline(always)]
    pub(super) fn may_dash(&self, task: &Task) -> bool {
        task.proxy.is_brisk()
            && task.slot.alerts.load(Relaxed) == task.alerts
            && task.slot.network.load(Relaxed) == self.ample_network
    }

    /// Runs the process, and those that it hands the thread to for as long as they may dash too.
    /// Returns the process to run next.
    #[inline(never)]
    pub(super) fn dash(&mut self, Claim { mut task, mut ticket }: Claim) -> Option<Claim> {
        let (seat, hub) = (self.seat, self.hub);
        let (mut index, mut turn) = (task.node.id.slot, seat.turn.get());
        loop {
            let Task { proxy, node, slot, alerts, .. } = &mut *task;
            let (slot, alerts, point, dice) = (*slot, *alerts, proxy.point(), &self.dice);
            seat.show_stepping(index);
            let stint = Stint { seat, hub, dice, node, slot, ticket, alerts, is_spared: true };
            let dash = match proxy.dash(&stint, &mut self.scratch) {
                Ok(dash) => dash,
                Err((outcome, length)) => {
                    self.count_time(turn - seat.turn.get());
                    node.count_slices(proxy.take_dashes());
                    node.end_slice(0, length);
                    return self.conclude(Claim { task, ticket }, outcome, length);
                }
            };
            turn += dash.length;
            seat.show_scheduling();
            if has_stray_panic() || !slot.task.is_held_by(ticket) || turn >= TURN {
                dash.reader.report();
                return self.wait_in_full(Claim { task, ticket }, turn);
            }
            if dash.point != point {
                node.point.store(dash.point, Relaxed);
            }
            freeze_point!("dash: before announcing a wait");
            dash.reader.report_and_wait();
            freeze_point!("dash: wait announced");
            let next_ticket = seat.ticket();
            let hand_off = |channel| {
                Post::Seated(seat, hub).hand_off(channel, Side::Reading, hub, next_ticket)
            };
            let Some((next_index, next)) = dash.sole_wake().and_then(hand_off) else {
                return self.wait_in_full(Claim { task, ticket }, turn);
            };
            freeze_point!("dash: handed off");
            if dash.reader.is_starved() {
                freeze_point!("dash: before suspending");
                match slot.task.suspend(ticket, task) {
                    Suspension::Waiting => {}
                    Suspension::Notified(task) => self.requeue(Claim { task, ticket }),
                    Suspension::Late(late) => Task::discard(late),
                }
            } else {
                self.requeue(Claim { task, ticket });
            }
            (task, ticket, index) = (next, next_ticket, next_index);
            if !self.may_dash(&task) {
                self.count_time(turn - seat.turn.get());
                return self.keep_if_own(Claim { task, ticket });
            }
        }
    }

    #[inline(never)]
    fn wait_in_full(&mut self, claim: Claim, turn: Nanos) -> Option<Claim> {
        self.count_time(turn - self.seat.turn.get());
        let port = claim.task.proxy.waiting_port();
        self.wait(claim, port)
    }
}
