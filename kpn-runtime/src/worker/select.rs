//! What becomes of a process whose slice has ended in a `select`.
//!
//! Unlike after a receive, the step has already announced the wait and had its last look at the
//! inputs (`process/select`). What is left is to suspend the process, and to see to its time-out. A
//! wake-up that has come since that look is not lost: on a worker it makes the suspension fail, and
//! on the process's own thread it makes the next `park` return at once.

use super::primary::{Claim, Worker};
use crate::memory::has_stray_panic;
use crate::monitor::{self, Urgency};
use crate::network::{Instance, Node, SchedulerHandle, report};
use crate::scheduler::Suspension;
use crate::sync::clock::{self, Nanos};
use crate::sync::thread::{self, Backoff};
use crate::sync::{Acquire, Relaxed, handshake};

/// Notes where the process waits, and returns until when. If its guards have shut out every input
/// for too long, the network fails, which wakes the process.
fn begin_wait(scheduler: SchedulerHandle<'_>, instance: &Instance) -> Option<Nanos> {
    let node = &*instance.node;
    node.point.store(instance.proxy.point(), Relaxed);
    let wait = node.select_wait()?;
    if let (Some(port), Some(deadline)) = (wait.shut_out, wait.deadline)
        && clock::now() >= deadline
    {
        node.network.fail(scheduler, monitor::shut_out(node, port as usize));
    }
    wait.deadline
}

impl Worker<'_> {
    /// Suspends the process, with an alarm for its time-out. Returns the process to run next.
    #[inline(never)]
    pub(super) fn wait_in_select(&mut self, Claim { instance, ticket }: Claim) -> Option<Claim> {
        if has_stray_panic() {
            return self.pause(Claim { instance, ticket });
        }
        let hand_off = !self.is_turn_over();
        let next = handshake::look_for_waiters(|| self.make_owed_wakes(&instance, hand_off));
        let node: &Node = &instance.node;
        if let Some(deadline) = begin_wait(self.scheduler(), &instance)
            && let Err(error) = node.set_alarm(deadline)
        {
            node.network.fail(self.scheduler(), report::no_thread(node, error));
        }
        match instance.slot.instance.suspend(ticket, instance) {
            Suspension::Waiting => {}
            Suspension::Notified(instance) => self.requeue(Claim { instance, ticket }),
            Suspension::Late(late) => Instance::discard(late),
        }
        next
    }
}

/// Parks the thread of a blocking process until its `select` may have something to do.
pub(super) fn wait_on_own_thread(scheduler: SchedulerHandle<'_>, instance: &Instance) {
    let (node, runtime) = (&*instance.node, &instance.node.network.runtime);
    let deadline = begin_wait(scheduler, instance).unwrap_or(Nanos::MAX);
    let is_over = || {
        !monitor::is_still_selecting(node)
            || instance.slot.alerts.load(Acquire) != instance.alerts
            || clock::now() >= deadline
    };
    if thread::spin(is_over) {
        return;
    }
    runtime.monitor.note_waits();
    let mut backoff = Backoff::default();
    while !is_over() {
        let time_left = deadline.saturating_sub(clock::now());
        if thread::park(backoff.next().min(time_left)) {
            return;
        }
        // There may be no worker to find a cycle through this process, so its own thread looks.
        monitor::if_due(scheduler, runtime, Urgency::Idle);
    }
}
