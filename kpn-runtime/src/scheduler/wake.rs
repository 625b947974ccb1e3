//! Wake-ups: from a channel to the owner at its end, and from there to a queue or a thread.
//!
//! The waking thread clears the endpoint's `wake_at`, and then acts by who owns the end:
//!
//! - A process that the workers run is made ready, and gets a hint in a queue. In a hand-off it is
//!   claimed instead.
//! - A blocking process has its thread unparked.
//! - A host thread or an async task has its waker called.
//!
//! A needless wake-up does no harm, since whoever is woken looks at its channel again.

use super::{ALERT, ProcessSlot, Scheduled, TICK, Ticket, Woken, WorkerCore, WorkerSet};
use crate::channel::{Channel, Ending, Endpoint, Owner, PackedOwner, Side};
use crate::memory::PoolBox;
use crate::sync::{AcqRel, Relaxed, SeqCst, fence, fence_after_update, freeze_point};
use std::marker::PhantomData;

/// Where the calling thread sends the processes that it wakes.
pub(crate) struct WakeTarget<'a, P>(Queue<'a>, PhantomData<fn(P)>);

#[derive(Clone, Copy)]
enum Queue<'a> {
    /// The thread's own deque, for processes of its own runtime.
    Local(&'a WorkerCore<'a>),
    /// The inbox of the process's runtime. The worker set is a guess at which that is, and saves
    /// looking it up if it is right.
    Remote(Option<&'a WorkerSet>),
}

impl<P> Clone for WakeTarget<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for WakeTarget<'_, P> {}

impl<'a, P: Scheduled> WakeTarget<'a, P> {
    /// For a thread that runs processes.
    #[inline(always)]
    pub(crate) fn local(core: &'a WorkerCore<'a>) -> Self {
        WakeTarget(Queue::Local(core), PhantomData)
    }

    /// For any other thread, which expects to wake the processes of these workers.
    #[inline(always)]
    pub(crate) fn remote(worker_set: Option<&'a WorkerSet>) -> Self {
        WakeTarget(Queue::Remote(worker_set), PhantomData)
    }

    /// Queues a hint for a process that the caller has made ready.
    #[inline(never)]
    pub(crate) fn queue(self, index: u32, slot: &ProcessSlot<P>) {
        freeze_point!("wake: ready, not queued");
        let is_own = |worker_set: &WorkerSet| worker_set.id == slot.runtime.load(Relaxed);
        match self.0 {
            Queue::Local(core) if is_own(core.worker_set) => core.push(index),
            Queue::Remote(Some(worker_set)) if is_own(worker_set) => worker_set.submit(index),
            _ => {
                if let Some(node) = slot.node.get() {
                    node.worker_set().submit(index);
                }
            }
        }
    }

    /// Does what a wake-up has left to its caller. Returns the instance if the process was claimed.
    #[inline(always)]
    fn follow_up(
        self,
        index: u32,
        slot: &ProcessSlot<P>,
        woken: Woken<P::Instance>,
    ) -> Option<PoolBox<P::Instance>> {
        match woken {
            Woken::Claimed(instance) => return Some(instance),
            Woken::Ready => self.queue(index, slot),
            Woken::Blocking => {
                if let Some(node) = slot.node.get() {
                    node.unpark();
                }
            }
            Woken::Already => {}
        }
        None
    }

    pub(crate) fn wake_process(self, index: u32) {
        let slot = P::slot(index);
        self.follow_up(index, slot, slot.instance.wake(None));
    }

    /// Has a process see whether it should go on.
    pub(crate) fn alert(self, index: u32) {
        // Release pairs with the acquire in `Instance::must_leave`, so the process sees the cause.
        P::slot(index).alerts.fetch_add(ALERT, AcqRel);
        self.wake_process(index);
    }

    /// Has a process see whether it should let go of its tokens.
    pub(crate) fn tick(self, index: u32) {
        P::slot(index).alerts.fetch_or(TICK, AcqRel);
        self.wake_process(index);
    }

    /// Wakes the owner on `side`.
    #[inline(never)]
    pub(crate) fn wake(self, channel: &Channel, side: Side) {
        let endpoint = channel.endpoint(side);
        let packed_owner = endpoint.packed_owner();
        endpoint.clear_wake_at();
        freeze_point!("wake: position cleared");
        self.wake_owners(endpoint, packed_owner);
    }

    /// Wakes the owner, and goes round again if the end has changed hands meanwhile. The `wake_at`
    /// position that was cleared may have been the new owner's, which would otherwise wait for
    /// ever.
    fn wake_owners(self, endpoint: &Endpoint, mut packed_owner: PackedOwner) {
        loop {
            if let Some(index) = packed_owner.slot() {
                self.wake_process(index);
                fence_after_update();
            } else {
                fence(SeqCst);
                endpoint.call_waker();
            }
            let owner_now = endpoint.packed_owner();
            if owner_now == packed_owner {
                return;
            }
            packed_owner = owner_now;
        }
    }

    /// As `wake`, but a waiting process of these workers is claimed and not queued.
    #[inline(always)]
    pub(crate) fn hand_off(
        self,
        channel: &Channel,
        side: Side,
        worker_set: &WorkerSet,
        ticket: Ticket,
    ) -> Option<PoolBox<P::Instance>> {
        let endpoint = channel.endpoint(side);
        let packed_owner = endpoint.packed_owner();
        let own = packed_owner.slot().map(|index| (index, P::slot(index)));
        let Some((index, slot)) =
            own.filter(|(_, slot)| slot.runtime.load(Relaxed) == worker_set.id)
        else {
            self.wake(channel, side);
            return None;
        };
        endpoint.clear_wake_at();
        freeze_point!("wake: position cleared for a hand-off");
        let claimed = self.follow_up(index, slot, slot.instance.wake(Some(ticket)));
        fence_after_update();
        // As in `wake_owners`, the position that was cleared may have been a new owner's.
        if endpoint.packed_owner() != packed_owner {
            self.wake(channel, side);
        }
        claimed
    }

    /// Closes the end on `side` for good, and tells the other. It may be repeated.
    pub(crate) fn close(self, channel: &Channel, side: Side, ending: &Ending) {
        match side {
            Side::Writing => channel.finish(ending),
            Side::Reading => channel.abandon(),
        }
        // Pairs with the fences before an owner's last look, and before a process's first step.
        fence(SeqCst);
        freeze_point!("close: peer not told");
        match (side, channel.endpoint(side.other()).owner()) {
            (Side::Reading, _) if channel.is_finished() => {}
            (Side::Writing, _) if channel.is_unread() => {}
            // A writer that has lost its reader may have to stop, even if it is not waiting here.
            (Side::Reading, Owner::Process(writer)) => self.alert(writer.slot),
            _ => self.wake(channel, side.other()),
        }
    }
}
