//! The table in which every process of the program has a numbered slot.
//!
//! A channel names the process at each end by its slot, which fits in one word, so any thread can
//! wake that process, whichever runtime it belongs to. Slots are reused. Each use has a new
//! *generation*, which is part of a `ProcessId`, so an old id does not find the next occupant.

use super::{Instance, Node};
use crate::channel::{Owner, ProcessId};
use crate::memory::{PoolArc, Table};
use crate::scheduler::{Phase, ProcessSlot, Scheduled, WakeTarget, WorkerSet};
use crate::sync::{AtomicU32, Relaxed};

pub(crate) type Slot = ProcessSlot<Node>;
/// What a thread uses to queue, wake and alert processes, and to close channel ends.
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
        if let Some(wakers) = &self.wakers
            && let Some(thread) = wakers.thread.get()
        {
            thread.wake_by_ref();
        }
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

/// Takes a free slot for a new process.
pub(crate) fn claim() -> ProcessId {
    let index = SLOTS.claim();
    // A generation has 30 bits, so that an `Owner` fits in a word. Only the thread that has claimed
    // the slot writes it.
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

/// The range of slots that a runtime or a network has ever used, so that it need not search the
/// whole table for its processes. The range may hold the processes of others too.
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
        let indices = self.start.load(Relaxed)..self.end.load(Relaxed);
        let slots = indices.map(|index| (index, slot(index)));
        let phases = slots.map(|(index, slot)| (index, slot, slot.instance.phase()));
        phases.filter(|(_, _, phase)| !matches!(phase, Phase::Done | Phase::Prepared))
    }
}
