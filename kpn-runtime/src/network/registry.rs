//! Every process in the program has a numbered slot here, so that a channel can name its ends in a
//! word and any thread can wake them, whichever runtime they belong to.

use super::{Node, Task};
use crate::channel::{Party, ProcessId};
use crate::reclaim::{CountedCell, Shared, Table};
use crate::schedule::{Phase, TaskCell};
use crate::sync::{AtomicU32, AtomicU64, Relaxed};

/// The lowest bit of a slot's alerts asks for a tick, and the others count.
pub(crate) const TICK: u32 = 1;
pub(crate) const ALERT: u32 = 2;

/// `hub`, `network` and `generation` are written before `task` leaves `Done`, and are relaxed.
#[derive(Default)]
pub(crate) struct Slot {
    pub(crate) task: TaskCell<Task>,
    pub(crate) node: CountedCell<Node>,
    /// Counts the times that the process has been told to see whether it should go on.
    pub(crate) alerts: AtomicU32,
    pub(crate) hub: AtomicU64,
    pub(crate) network: AtomicU64,
    generation: AtomicU32,
}

#[cfg(not(loom))]
static SLOTS: Table<Slot, 1024> = Table::new();
#[cfg(loom)]
loom::lazy_static! { static ref SLOTS: Table<Slot> = Table::default(); }

#[inline]
pub(crate) fn slot(index: u32) -> &'static Slot {
    SLOTS.get(index)
}

pub(super) fn claim() -> ProcessId {
    let index = SLOTS.claim();
    let generation = (slot(index).generation.load(Relaxed) + 1) % (1 << 30);
    slot(index).generation.store(generation, Relaxed);
    ProcessId { slot: index, generation }
}

pub(super) fn release(index: u32) {
    slot(index).node.swap(None);
    SLOTS.release(index);
}

/// The process that a party is, while it lives.
pub(crate) fn node(party: Party) -> Option<Shared<Node>> {
    let Party::Process(id) = party else { return None };
    slot(id.slot).node.get().filter(|node| node.id == id)
}

/// The range of slots that a runtime or a network has ever used.
pub(crate) struct Span {
    start: AtomicU32,
    end: AtomicU32,
}

impl Default for Span {
    fn default() -> Self {
        Span { start: AtomicU32::new(u32::MAX), end: AtomicU32::new(0) }
    }
}

impl Span {
    /// Relaxed: those who must not miss a process come after its birth by other means.
    pub(super) fn include(&self, index: u32) {
        if index < self.start.load(Relaxed) {
            self.start.fetch_min(index, Relaxed);
        }
        if index >= self.end.load(Relaxed) {
            self.end.fetch_max(index + 1, Relaxed);
        }
    }

    /// The slots whose processes have been born and are not done.
    pub(super) fn living(&self) -> impl Iterator<Item = (u32, &'static Slot, Phase)> + use<> {
        let slots =
            (self.start.load(Relaxed)..self.end.load(Relaxed)).map(|index| (index, slot(index)));
        let phases = slots.map(|(index, slot)| (index, slot, slot.task.phase()));
        phases.filter(|(_, _, phase)| !matches!(phase, Phase::Done | Phase::Unborn))
    }
}
