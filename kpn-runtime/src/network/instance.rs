//! One instance of a process, and what happens around its slices whichever thread runs them.

use super::{ExitPlan, Node, SchedulerHandle, Slot, exit, registry, report, spawn};
use crate::channel::{Side, Writer};
use crate::error::Failing;
use crate::memory::{Payload, Pool, PoolArc, PoolBox, discard_stray_panic};
use crate::process::{CheckpointCounts, Exit, HeldRecord, Outcome, Proxy, Resumption};
use crate::scheduler::{ALERT, TICK, Ticket};
use crate::sync::clock::{self, Nanos};
use crate::sync::{AcqRel, Acquire, Relaxed, SeqCst, fence, freeze_point};

/// One instance of a process. It is aligned so that its address leaves room for the tag in the
/// scheduling state's word.
#[repr(align(8))]
pub(crate) struct Instance {
    pub(crate) proxy: Proxy,
    pub(crate) node: PoolArc<Node>,
    pub(crate) slot: &'static Slot,
    /// The record from which it may publish the next, if the process is replayable.
    pub(crate) held: Option<HeldRecord<ExitPlan>>,
    /// The slot's alerts that this instance has handled.
    pub(crate) alerts: u32,
    /// The ports before this one are inputs, or outputs that have lost their readers.
    pub(crate) first_wanted: u32,
}

impl Instance {
    /// Builds an instance for a process that has none. `None` if there is nothing left to run; the
    /// process has then been ended, unless the caller is late.
    pub(crate) fn build(
        scheduler: SchedulerHandle<'_>,
        node: PoolArc<Node>,
        ticket: Option<Ticket>,
        show_stepping: impl Fn(bool),
    ) -> Option<PoolBox<Instance>> {
        let slot = registry::slot(node.id.slot);
        let (proxy, held) = if node.is_replayable {
            let (proxy, held) = resume(scheduler, &node, ticket, show_stepping)?;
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
            self.proxy.note_tick();
        }
        std::mem::replace(&mut self.alerts, alerts & !TICK) != alerts & !TICK && self.should_stop()
    }

    /// Fails the network if the slice that has just ended shows a successor to differ from the run
    /// before it. A pure one matches each seam before it ends, or needs input that is not there.
    #[cold]
    pub(crate) fn check_seams(
        &self,
        scheduler: SchedulerHandle<'_>,
        ticket: Ticket,
        outcome: Outcome,
    ) {
        let is_stuck = match outcome {
            Outcome::Waits(port) => self.proxy.port(port).is_input(),
            Outcome::Selects | Outcome::Yields | Outcome::HandsOver(_) => false,
            Outcome::Exits => !self.proxy.is_abandoned(),
        };
        let short = || self.proxy.find_output(Writer::is_behind).filter(|_| is_stuck);
        if let Some(port) = self.proxy.find_output(Writer::has_diverged).or_else(short)
            && self.slot.instance.is_held_by(ticket)
            && !self.node.is_doomed()
        {
            self.node.network.fail(scheduler, report::diverged(&self.node, port));
        }
    }

    /// After an alert: whether the process is to end. One that has lost only some of its readers
    /// may be in a group that has lost all, which is for the monitor to find.
    fn should_stop(&mut self) -> bool {
        let node = &self.node;
        if node.network.has_failed() || node.is_stopped() {
            return true;
        }
        let rest = node.links[self.first_wanted as usize..].iter();
        self.first_wanted += rest
            .take_while(|link| link.side == Side::Reading || link.channel.is_unread())
            .count() as u32;
        if self.first_wanted as usize == node.links.len() {
            return node.is_unwanted();
        }
        node.network.runtime.monitor.note_dead_end();
        false
    }

    /// Publishes the state, and so frees the log.
    #[inline(never)]
    pub(crate) fn checkpoint(&mut self, ticket: Ticket) -> Result<(), Payload> {
        // A late instance drops tokens that it cannot place, so its state may be past the stream's
        // end.
        if !self.slot.instance.is_held_by(ticket) {
            return Ok(());
        }
        let Instance { proxy, node, held: Some(held), .. } = self else {
            return Ok(());
        };
        let has_caught_up = proxy.is_catching_up && proxy.find_output(Writer::is_behind).is_none();
        proxy.is_catching_up &= !has_caught_up;
        proxy.checkpoint(|checkpoint, CheckpointCounts { ran, cost }| {
            if has_caught_up {
                // The stall that was counted as a slice has not come again.
                node.longest.fetch_min(ran, Relaxed);
            }
            let log = |last| node.log_since(last, |port| checkpoint.positions()[port]);
            node.counters.add_checkpoint(cost, held.checkpoint().map_or(0, log));
            node.checkpoints.publish(held, checkpoint)
        })
    }

    /// Drops an instance that has been taken over. Nothing that it does counts, panics included.
    #[cold]
    pub(crate) fn discard(instance: PoolBox<Instance>) {
        // Its last `wake_at` position may have replaced its successor's, and the monitor would then
        // not see that wait. A wake-up has the successor announce it again.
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

    /// Ends a process of a failed network, whose instance has been dropped in mid-run.
    pub(crate) fn end_lost(scheduler: SchedulerHandle<'_>, node: &Node, ticket: Ticket) {
        let slot = registry::slot(node.id.slot);
        if !node.is_replayable {
            exit::execute(scheduler, node, Some(ticket), Some(&ExitPlan::default()), true);
        } else if slot.instance.release(ticket, None).is_ok() {
            scheduler.queue(node.id.slot, slot);
        }
    }

    /// Ends the process; with `Ends`, also if it must leave.
    pub(crate) fn end(
        instance: PoolBox<Instance>,
        scheduler: SchedulerHandle<'_>,
        ticket: Option<Ticket>,
        exit: Exit,
    ) {
        Instance::end_at(instance, scheduler, ticket, exit, 0);
    }

    /// As `end`. `now` spares a reading of the clock, unless it is 0.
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
        #[cfg(feature = "snapshot")]
        let instance = Instance::leave_cut(instance);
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
        let _failing = node.network.error().map(Failing::with);
        let Instance { proxy, node, held, .. } = PoolBox::into_inner(instance);
        freeze_point!("exit: machine alive");
        drop(proxy);
        exit::exit_process(scheduler, &node, ticket, held, plan);
    }
}

/// Makes a replayable process's next instance. If its outcome is decided already, that is carried
/// out instead.
fn resume(
    scheduler: SchedulerHandle<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    show_stepping: impl Fn(bool),
) -> Option<(Proxy, HeldRecord<ExitPlan>)> {
    let is_current = || is_current(registry::slot(node.id.slot), ticket);
    let copy = |held: HeldRecord<ExitPlan>| {
        show_stepping(true);
        let copy = held.checkpoint()?.copy();
        show_stepping(false);
        match copy {
            Ok((copy, cost)) => Some((held, copy, cost)),
            Err(payload) => {
                node.network.fail(scheduler, report::panicked(node, payload));
                exit::exit_process(scheduler, node, ticket, Some(held), ExitPlan::default());
                None
            }
        }
    };
    loop {
        let (held, state, cost) = match node.checkpoints.take_over(is_current) {
            Resumption::From(held) if held.checkpoint().is_some() => copy(held)?,
            Resumption::From(held) => {
                return finish_for_another(scheduler, node, ticket, held.outcome());
            }
            Resumption::Settled => return finish_for_another(scheduler, node, ticket, None),
            Resumption::Late => return None,
        };
        if !held.is_first() {
            let mut proxy = Proxy::resume(state, cost, node.ends());
            proxy.take_over_outputs(is_current);
            return Some((proxy, held));
        }
        // No instance has run yet, so there is nothing to seal, and this one runs on the original
        // state if it can.
        let Some((held, original)) = node.checkpoints.start(held, state) else { continue };
        let (held, state, cost) = match original {
            Some(original) => (held, original, cost),
            None => copy(held)?,
        };
        return Some((Proxy::resume(state, cost, node.ends()), held));
    }
}

fn is_current(slot: &Slot, ticket: Option<Ticket>) -> bool {
    ticket.is_none_or(|ticket| slot.instance.is_held_by(ticket))
}

fn finish_for_another<T>(
    scheduler: SchedulerHandle<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    plan: Option<&ExitPlan>,
) -> Option<T> {
    exit::execute(scheduler, node, ticket, plan, true);
    None
}
