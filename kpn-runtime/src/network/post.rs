//! Wake-ups: from a channel to the party at its end, and from there to a queue or a thread.

use super::registry::{self, Slot};
use super::{Hub, Task};
use crate::channel::{Channel, Ending, Endpoint, Holder, Party, Side};
use crate::reclaim::PoolBox;
use crate::schedule::{Seat, Ticket, Woken};
use crate::sync::{AcqRel, Relaxed, SeqCst, fence, fence_after_update, freeze_point};

/// Where the calling thread sends the processes that it wakes.
#[derive(Clone, Copy)]
pub(crate) enum Post<'a> {
    /// To its own deque, if they belong to this runtime.
    Seated(&'a Seat<'a>, &'a Hub),
    /// To their runtime's inbox. The runtime is a guess, which saves looking it up.
    Remote(Option<&'a Hub>),
}

impl Post<'_> {
    #[inline(never)]
    pub(crate) fn queue(self, index: u32, slot: &Slot) {
        freeze_point!("wake: ready, not queued");
        let is_own = |hub: &Hub| hub.id == slot.hub.load(Relaxed);
        match self {
            Post::Seated(seat, hub) if is_own(hub) => seat.push(index),
            Post::Remote(Some(hub)) if is_own(hub) => hub.crew.submit(index),
            _ => slot.node.get().into_iter().for_each(|node| node.net.hub.crew.submit(index)),
        }
    }

    #[inline(always)]
    fn follow_up(self, index: u32, slot: &Slot, woken: Woken<Task>) -> Option<PoolBox<Task>> {
        match woken {
            Woken::Claimed(task) => return Some(task),
            Woken::Ready => self.queue(index, slot),
            Woken::Threaded => unpark(slot),
            Woken::Already => {}
        }
        None
    }

    pub(crate) fn wake_process(self, index: u32) {
        let slot = registry::slot(index);
        self.follow_up(index, slot, slot.task.wake(None));
    }

    /// Has a process see whether it should go on.
    pub(crate) fn alert(self, index: u32) {
        // Release pairs with the acquire in `Task::must_leave`: the cause is seen.
        registry::slot(index).alerts.fetch_add(registry::ALERT, AcqRel);
        self.wake_process(index);
    }

    /// Has a process see whether it should let go of its tokens.
    pub(crate) fn tick(self, index: u32) {
        registry::slot(index).alerts.fetch_or(registry::TICK, AcqRel);
        self.wake_process(index);
    }

    /// Wakes the party on `side`.
    #[inline(never)]
    pub(crate) fn wake(self, channel: &Channel, side: Side) {
        let endpoint = channel.endpoint(side);
        let holder = endpoint.holder();
        endpoint.clear_want();
        freeze_point!("wake: want cleared");
        self.wake_holders(endpoint, holder);
    }

    /// The want that was cleared may have been that of the end's next holder, who is woken too.
    fn wake_holders(self, endpoint: &Endpoint, mut holder: Holder) {
        loop {
            if let Some(index) = holder.slot() {
                self.wake_process(index);
                fence_after_update();
            } else {
                fence(SeqCst);
                endpoint.call_waker();
            }
            if std::mem::replace(&mut holder, endpoint.holder()) == holder {
                return;
            }
        }
    }

    /// As `wake`, but a waiting process of `hub` is claimed and not queued.
    #[inline(always)]
    pub(crate) fn hand_off(
        self,
        channel: &Channel,
        side: Side,
        hub: &Hub,
        ticket: Ticket,
    ) -> Option<(u32, PoolBox<Task>)> {
        let endpoint = channel.endpoint(side);
        let holder = endpoint.holder();
        let own = holder.slot().map(|index| (index, registry::slot(index)));
        let Some((index, slot)) = own.filter(|(_, slot)| slot.hub.load(Relaxed) == hub.id) else {
            self.wake(channel, side);
            return None;
        };
        endpoint.clear_want();
        freeze_point!("wake: want cleared for a hand-off");
        let claimed = self.follow_up(index, slot, slot.task.wake(Some(ticket)));
        fence_after_update();
        if endpoint.holder() != holder {
            self.wake(channel, side);
        }
        Some((index, claimed?))
    }

    /// Closes the end on `side` for good, and tells the other. It may be repeated.
    pub(crate) fn close(self, channel: &Channel, side: Side, ending: &Ending) {
        match side {
            Side::Writing => channel.finish(ending),
            Side::Reading => channel.abandon(),
        }
        // Pairs with the fences before a party's last look, and before a process's first step.
        fence(SeqCst);
        freeze_point!("close: peer not told");
        match (side, channel.endpoint(side.other()).party()) {
            (Side::Reading, _) if channel.is_finished() => {}
            (Side::Writing, _) if channel.is_unread() => {}
            (Side::Reading, Party::Process(writer)) => self.alert(writer.slot),
            _ => self.wake(channel, side.other()),
        }
    }
}

#[inline(never)]
fn unpark(slot: &Slot) {
    if let Some(waker) = slot.node.get().and_then(|node| node.waker.get()) {
        waker.wake_by_ref();
    }
}
