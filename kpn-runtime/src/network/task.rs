//! One instance of a process, and what happens around its slices whichever thread runs them.

use super::departure::{self, Legacy};
use super::registry::{self, Slot};
use super::{Node, Post, birth, report};
use crate::channel::Side;
use crate::process::{Exit, Hold, Proxy, Resumption};
use crate::reclaim::{Payload, Pool, PoolBox, Shared, take_stray_panic};
use crate::schedule::Ticket;
use crate::sync::clock::{self, Nanos};
use crate::sync::{Acquire, Relaxed, SeqCst, fence, freeze_point};

#[repr(align(8))]
pub(crate) struct Task {
    pub(crate) proxy: Proxy,
    pub(crate) node: Shared<Node>,
    pub(crate) slot: &'static Slot,
    /// Present for a replayable process.
    hold: Option<Hold<Legacy>>,
    /// The slot's alerts that have been attended to.
    pub(crate) alerts: u32,
    /// The ports before this one are inputs, or outputs that have lost their readers.
    first_wanted: u32,
    /// Whether this instance has yet to publish a checkpoint, having taken over from another.
    pub(crate) is_catching_up: bool,
}

impl Task {
    /// Builds an instance for a process that has none. `None` if there is nothing left to run; the
    /// process has then been ended, unless the caller is late.
    pub(crate) fn build(
        post: Post<'_>,
        node: Shared<Node>,
        ticket: Option<Ticket>,
        show_stepping: impl Fn(bool),
    ) -> Option<PoolBox<Task>> {
        let slot = registry::slot(node.id.slot);
        let (proxy, hold) = if node.is_replayable {
            let hold = match node.checkpoints.take_over(|| is_current(slot, ticket)) {
                Resumption::From(hold) if hold.checkpoint().is_some() => hold,
                Resumption::From(hold) => {
                    return finish_for_another(post, &node, ticket, hold.outcome());
                }
                Resumption::Settled => return finish_for_another(post, &node, ticket, None),
                Resumption::Late => return None,
            };
            show_stepping(true);
            let restored = Proxy::restore(hold.checkpoint()?, node.ends());
            show_stepping(false);
            match restored {
                Ok(proxy) => (proxy, Some(hold)),
                Err(payload) => {
                    node.net.fail(post, report::panicked(&node, payload));
                    departure::depart(post, &node, ticket, Some(hold), Legacy::default());
                    return None;
                }
            }
        } else {
            let (machine, positions) = node.seed.take()?;
            (Proxy::new(machine, false, node.ends().zip(positions)), None)
        };
        // Pairs with the fences in `Net::fail` and `Post::close`.
        fence(SeqCst);
        node.net.hub.agenda.note_change();
        let (alerts, is_catching_up) = (slot.alerts.load(Acquire), node.longest_slice() > 0);
        let mut task = PoolBox::new_in(
            Task { proxy, node, slot, hold, alerts, first_wanted: 0, is_catching_up },
            Pool,
        );
        if task.node.net.has_failed() || task.node.is_stopped() || task.node.has_dead_end() {
            task.alerts = alerts.wrapping_sub(1);
        }
        Some(task)
    }

    /// Whether the process has been stopped, or its network has failed.
    #[inline]
    pub(crate) fn must_leave(&mut self) -> bool {
        let alerts = self.slot.alerts.load(Acquire);
        std::mem::replace(&mut self.alerts, alerts) != alerts && self.review()
    }

    #[cold]
    fn review(&mut self) -> bool {
        let node = &self.node;
        if node.net.has_failed() || node.is_stopped() {
            return true;
        }
        let rest = node.links[self.first_wanted as usize..].iter();
        self.first_wanted += rest
            .take_while(|link| link.side == Side::Reading || link.channel.is_unread())
            .count() as u32;
        if self.first_wanted as usize == node.links.len() {
            return node.is_unwanted();
        }
        node.net.hub.agenda.note_dead_end();
        false
    }

    /// Publishes the state, and so frees the log.
    #[inline(never)]
    pub(crate) fn checkpoint(&mut self, ticket: Ticket) -> Result<(), Payload> {
        // A late instance drops tokens that it cannot place, so its state may be past the stream's end.
        if !self.slot.task.is_held_by(ticket) {
            return Ok(());
        }
        let Task { proxy, node, hold: Some(hold), is_catching_up, .. } = self else {
            return Ok(());
        };
        proxy.checkpoint(|checkpoint, ran| {
            if std::mem::take(is_catching_up) {
                // The stall that was counted as a slice has not come again.
                node.longest.fetch_min(ran.max(1), Relaxed);
            }
            node.tally.add_checkpoint();
            node.checkpoints.publish(hold, checkpoint)
        })
    }

    /// Drops an instance that has been taken over. Nothing that it does counts, panics included.
    #[cold]
    pub(crate) fn discard(task: PoolBox<Task>) {
        // Its last want may have replaced its successor's, whose wait no audit would then see.
        for (channel, side) in task.node.ends() {
            if channel.endpoint(side).want() != 0 {
                Post::Remote(Some(&task.node.net.hub)).wake(channel, side);
            }
        }
        drop(task);
        drop(take_stray_panic());
    }

    /// Ends the process; with `Ends`, also if it must leave.
    pub(crate) fn end(task: PoolBox<Task>, post: Post<'_>, ticket: Option<Ticket>, exit: Exit) {
        Task::end_at(task, post, ticket, exit, 0);
    }

    /// As `end`. `now` spares a reading of the clock, unless it is 0.
    #[inline(never)]
    pub(crate) fn end_at(
        task: PoolBox<Task>,
        post: Post<'_>,
        ticket: Option<Ticket>,
        exit: Exit,
        now: Nanos,
    ) {
        if !is_current(task.slot, ticket) {
            crate::reclaim::contain(|| drop(exit));
            return Task::discard(task);
        }
        let Task { proxy, node, .. } = &*task;
        let mut legacy = Legacy::default();
        let now = if now == 0 { clock::now() } else { now };
        match exit {
            Exit::Reconfigures(subnet) if !node.net.has_failed() && !node.is_unwanted() => {
                legacy = birth::conceive_all(post, node, &proxy.positions(), subnet, now);
            }
            Exit::Errs(failure) => node.net.fail(post, report::failed(node, failure)),
            Exit::Panics(payload) => node.net.fail(post, report::panicked(node, payload)),
            Exit::ReadsFailure(error) => node.net.fail(post, error),
            Exit::Reconfigures(_) | Exit::Ends => {}
        }
        node.net.books.retire(&task, &legacy, now);
        let Task { proxy, node, hold, .. } = PoolBox::into_inner(task);
        freeze_point!("departure: machine alive");
        drop(proxy);
        departure::depart(post, &node, ticket, hold, legacy);
    }
}

fn is_current(slot: &Slot, ticket: Option<Ticket>) -> bool {
    ticket.is_none_or(|ticket| slot.task.is_held_by(ticket))
}

fn finish_for_another<T>(
    post: Post<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    legacy: Option<&Legacy>,
) -> Option<T> {
    departure::execute(post, node, ticket, legacy, true);
    None
}
