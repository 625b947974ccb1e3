//! One execution of a process: how it is built, how it learns that it must stop, and how it ends.
//!
//! Workers and the threads of blocking processes share this code. Most processes have one instance
//! in their life. One that is taken over gets another, and the first is then discarded.
//!
//! Whoever wants a process to stop first records the cause, in the network, the node or a channel,
//! and then raises the count of alerts in its slot. So between two slices an instance only has to
//! compare that count with the one that it last saw, and looks for a cause only if they differ.

use super::{ExitPlan, Node, SchedulerHandle, Slot, exit, registry, report, spawn};
use crate::channel::Side;
use crate::error::Failing;
use crate::memory::{Pool, PoolArc, PoolBox, discard_stray_panic};
use crate::process::{Exit, Proxy};
use crate::replay::hooks::{self as replay, HeldRecord};
use crate::scheduler::{ALERT, TICK, Ticket};
use crate::snapshot::hooks as snapshot;
use crate::sync::clock::{self, Nanos};
use crate::sync::{AcqRel, Acquire, SeqCst, fence, freeze_point};

/// One instance of a process. It is aligned so that its address leaves room for the tag in the
/// scheduling state's word.
#[repr(align(8))]
pub(crate) struct Instance {
    /// The process's variables and code, with its position in each channel.
    pub(crate) proxy: Proxy,
    pub(crate) node: PoolArc<Node>,
    pub(crate) slot: &'static Slot,
    /// If the process is replayable, the checkpoint record that this instance last published or
    /// began from. It can publish another only while that one is still the process's current
    /// record.
    pub(crate) held: Option<HeldRecord<ExitPlan>>,
    /// The slot's count of alerts, when this instance last looked at it.
    pub(crate) alerts: u32,
    /// The ports before this one are inputs, or outputs that have lost their readers. A reader
    /// never comes back, so the search for an output that is still read goes on from here.
    pub(crate) first_wanted: u32,
}

impl Instance {
    /// Builds an instance for a process that has none. `None` if there is nothing left to run; the
    /// process has then been ended, unless the caller is late.
    ///
    /// Cloning a checkpoint runs the user's code. `show_stepping` is called with `true` before that
    /// and `false` after it, so that other workers do not take a slow clone for a stall of the
    /// runtime.
    pub(crate) fn build(
        scheduler: SchedulerHandle<'_>,
        node: PoolArc<Node>,
        ticket: Option<Ticket>,
        show_stepping: impl Fn(bool),
    ) -> Option<PoolBox<Instance>> {
        let slot = registry::slot(node.id.slot);
        let (proxy, held) = if node.is_replayable {
            let (proxy, held) = replay::resume(scheduler, &node, ticket, show_stepping)?;
            (proxy, Some(held))
        } else {
            let (machine, positions) = node.initial.take()?;
            (Proxy::new(machine, false, node.ends().zip(positions)), None)
        };
        // Pairs with the fences in `NetworkShared::fail` and `SchedulerHandle::close`.
        fence(SeqCst);
        node.network.runtime.monitor.note_change();
        let alerts = slot.alerts.load(Acquire) & !TICK;
        let instance = Instance { proxy, node, slot, held, alerts, first_wanted: 0 };
        let mut instance = PoolBox::new_in(instance, Pool);
        // An alert may have come before `alerts` was read. Counting one as unhandled makes the
        // first `must_leave` look at the cause.
        if instance.node.network.has_failed()
            || instance.node.is_stopped()
            || instance.node.has_dead_end()
        {
            instance.alerts = alerts.wrapping_sub(ALERT);
        }
        Some(instance)
    }

    /// Whether the process has been stopped, or its network has failed.
    #[inline]
    pub(crate) fn must_leave(&mut self) -> bool {
        let alerts = self.slot.alerts.load(Acquire);
        alerts != self.alerts && self.handle_alerts(alerts)
    }

    #[cold]
    fn handle_alerts(&mut self, alerts: u32) -> bool {
        if alerts & TICK != 0 {
            self.slot.alerts.fetch_and(!TICK, AcqRel);
            self.proxy.replay.note_tick();
        }
        let count = alerts & !TICK;
        let has_new_alert = count != self.alerts;
        self.alerts = count;
        has_new_alert && self.should_stop()
    }

    /// After an alert: whether the process is to end. One that has lost only some of its readers
    /// may be in a group that has lost all, which is for the monitor to find.
    fn should_stop(&mut self) -> bool {
        let node = &self.node;
        if node.network.has_failed() || node.is_stopped() {
            return true;
        }
        let rest = node.links[self.first_wanted as usize..].iter();
        let unwanted =
            rest.take_while(|link| link.side == Side::Reading || link.channel.is_unread());
        self.first_wanted += unwanted.count() as u32;
        if self.first_wanted as usize == node.links.len() {
            return node.is_unwanted();
        }
        node.network.runtime.monitor.note_dead_end();
        false
    }

    /// Drops an instance that has been taken over. Nothing that it does counts, panics included.
    #[cold]
    pub(crate) fn discard(instance: PoolBox<Instance>) {
        // A waiting process writes the position that it waits for into the channel. This instance
        // may have written over its successor's, which would hide that wait from the monitor. A
        // wake-up makes the successor write its position again.
        for (channel, side) in instance.node.ends() {
            if channel.endpoint(side).wake_at() != 0 {
                SchedulerHandle::remote(Some(&instance.node.network.runtime.worker_set))
                    .wake(channel, side);
            }
        }
        let _failing = instance.node.network.error().map(Failing::with);
        drop(instance);
        discard_stray_panic();
    }

    /// Ends a process of a failed network, whose instance has been dropped in mid-run. A replayable
    /// one is queued instead, so that the next worker builds a new instance, which sees the
    /// failure.
    pub(crate) fn end_lost(scheduler: SchedulerHandle<'_>, node: &Node, ticket: Ticket) {
        let slot = registry::slot(node.id.slot);
        if !node.is_replayable {
            exit::execute(scheduler, node, Some(ticket), Some(&ExitPlan::default()), true);
        } else if slot.instance.release(ticket, None).is_ok() {
            scheduler.queue(node.id.slot, slot);
        }
    }

    /// Ends the process in the way that `exit` says. `Exit::Ends` also serves for one that has been
    /// stopped, or whose network has failed.
    pub(crate) fn end(
        instance: PoolBox<Instance>,
        scheduler: SchedulerHandle<'_>,
        ticket: Option<Ticket>,
        exit: Exit,
    ) {
        Instance::end_at(instance, scheduler, ticket, exit, 0);
    }

    /// As `end`, for a caller that knows the time. If `now` is 0, the clock is read here.
    #[inline(never)]
    pub(crate) fn end_at(
        instance: PoolBox<Instance>,
        scheduler: SchedulerHandle<'_>,
        ticket: Option<Ticket>,
        exit: Exit,
        now: Nanos,
    ) {
        if !is_current(instance.slot, ticket) {
            crate::memory::contain(|| drop(exit));
            return Instance::discard(instance);
        }
        let instance = snapshot::before_exit(instance);
        let Instance { proxy, node, .. } = &*instance;
        let mut plan = ExitPlan::default();
        let now = if now == 0 { clock::now() } else { now };
        match exit {
            Exit::Reconfigures(subnet) if !node.network.has_failed() && !node.is_unwanted() => {
                plan = spawn::prepare_children(scheduler, node, &proxy.positions(), subnet, now);
            }
            Exit::Errs(failure) => node.network.fail(scheduler, report::failed(node, failure)),
            Exit::Panics(payload) => node.network.fail(scheduler, report::panicked(node, payload)),
            Exit::ReadsFailure(error) => node.network.fail(scheduler, error),
            Exit::Reconfigures(_) | Exit::Ends => {}
        }
        instance.record_exit(&plan, now);
        // If the network has failed, a `Sender` among the variables fails its stream when dropped.
        let _failing = node.network.error().map(Failing::with);
        let Instance { proxy, node, held, .. } = PoolBox::into_inner(instance);
        freeze_point!("exit: machine alive");
        drop(proxy);
        exit::exit_process(scheduler, &node, ticket, held, plan);
    }
}

/// Whether the holder of `ticket` has not been taken over. A blocking process never is.
fn is_current(slot: &Slot, ticket: Option<Ticket>) -> bool {
    ticket.is_none_or(|ticket| slot.instance.is_held_by(ticket))
}
