//! Every process in the program has a numbered slot here, so that a channel can name its ends in a
//! word and any thread can wake them, whichever runtime they belong to.

use super::{Instance, Node};
use crate::channel::{Owner, ProcessId};
use crate::memory::{PoolArc, Table};
use crate::scheduler::{Phase, ProcessSlot, Scheduled, WakeTarget, WorkerSet};
use crate::sync::{AtomicU32, Relaxed};

pub(crate) type Slot = ProcessSlot<Node>;
pub(crate) type SchedulerHandle<'a> = WakeTarget<'a, Node>;

impl Scheduled for Node {
    type Instance = Instance;

    #[inline(always)]
    fn slot(index: u32) -> &'static Slot {
        slot(index)
    }

    fn worker_set(&self) -> &WorkerSet {
        &self.network.runtime.worker_set
    }

    fn unpark(&self) {
        self.wakers.as_ref().and_then(|it| it.thread.get()).inspect(|waker| waker.wake_by_ref());
    }
}

#[cfg(not(loom))]
static SLOTS: Table<Slot, { super::policy::FIRST_SLOTS }> = Table::new();
#[cfg(loom)]
loom::lazy_static! { static ref SLOTS: Table<Slot> = Table::default(); }

#[inline]
pub(crate) fn slot(index: u32) -> &'static Slot {
    SLOTS.get(index)
}

pub(crate) fn claim() -> ProcessId {
    let index = SLOTS.claim();
    let generation = (slot(index).generation.load(Relaxed) + 1) % (1 << 30);
    slot(index).generation.store(generation, Relaxed);
    ProcessId { slot: index, generation }
}

pub(crate) fn release(index: u32) {
    slot(index).node.swap(None);
    SLOTS.release(index);
}

/// The owner's node, if the owner is a process and still lives.
pub(crate) fn node(owner: Owner) -> Option<PoolArc<Node>> {
    let Owner::Process(id) = owner else { return None };
    slot(id.slot).node.get().filter(|node| node.id == id)
}

/// Every process in the program.
pub(crate) fn nodes() -> impl Iterator<Item = PoolArc<Node>> {
    SLOTS.iter().filter_map(|slot| slot.node.get())
}

/// The range of slots that a runtime or a network has ever used, which spares it a search of them
/// all.
pub(crate) struct SlotRange {
    start: AtomicU32,
    end: AtomicU32,
}

impl Default for SlotRange {
    fn default() -> Self {
        SlotRange { start: AtomicU32::new(u32::MAX), end: AtomicU32::new(0) }
    }
}

impl SlotRange {
    /// The updates are relaxed, because a thread that must not miss a process is ordered after its
    /// spawn by other means.
    pub(crate) fn include(&self, index: u32) {
        if index < self.start.load(Relaxed) {
            self.start.fetch_min(index, Relaxed);
        }
        if index >= self.end.load(Relaxed) {
            self.end.fetch_max(index + 1, Relaxed);
        }
    }

    /// The slots whose processes have been spawned and are not done.
    pub(crate) fn living(&self) -> impl Iterator<Item = (u32, &'static Slot, Phase)> + use<> {
        let slots =
            (self.start.load(Relaxed)..self.end.load(Relaxed)).map(|index| (index, slot(index)));
        let phases = slots.map(|(index, slot)| (index, slot, slot.instance.phase()));
        phases.filter(|(_, _, phase)| !matches!(phase, Phase::Done | Phase::Prepared))
    }
}
