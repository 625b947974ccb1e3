//! Who holds each end of a channel, and what it waits for.
//!
//! A reader that finds no token at position 7 sets its endpoint's `wake_at` to 8. The writer looks
//! at that now and then, and once its own position has reached 8, it clears `wake_at` and wakes the
//! endpoint's owner (`scheduler/wake.rs`). A writer waits for room in the same way. The monitor
//! reads the same two words to learn who waits for whom.

use crate::memory::{CountedCell, PoolArc};
use crate::sync::{
    AcqRel, Acquire, AtomicU64, Relaxed, Release, SeqCst, fence, fence_after_update,
};
use std::hash::{Hash, Hasher};
use std::task::Waker;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Reading,
    Writing,
}

impl Side {
    pub(crate) fn other(self) -> Side {
        match self {
            Side::Reading => Side::Writing,
            Side::Writing => Side::Reading,
        }
    }
}

/// Names a process. Slots in the table of processes are reused, so it also says which of the slot's
/// successive occupants is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ProcessId {
    pub(crate) slot: u32,
    /// Below `1 << 30`.
    pub(crate) generation: u32,
}

/// Who holds one end of a channel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Owner {
    /// An async task, or nobody yet.
    #[default]
    Unknown,
    /// The host thread, by its number, that last used the end.
    Thread(u32),
    Process(ProcessId),
    /// Any number of host threads and tasks. One of them may always send, so a wait for an inlet
    /// is never part of a cycle.
    Inlet,
    /// The bridge to the machine with this index, where the stream goes on.
    #[cfg(feature = "cluster")]
    Machine(u32),
}

impl Hash for Owner {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.pack());
    }
}

impl Owner {
    #[inline]
    pub(crate) fn process(self) -> Option<ProcessId> {
        if let Owner::Process(id) = self { Some(id) } else { None }
    }

    /// The index of the other machine, if this is the bridge to one.
    pub(crate) fn machine(self) -> Option<u32> {
        match self {
            #[cfg(feature = "cluster")]
            Owner::Machine(index) => Some(index),
            _ => None,
        }
    }

    /// The owner as one word, whose two highest bits say what it is.
    ///
    /// ```text
    /// 00  0 if unknown, `INLET`, or a machine's index plus one
    /// 01  a thread's number in the lower half, and perhaps `UNUSED`
    /// 10  a process's generation in the next 30 bits, and its slot in the lower half
    /// ```
    #[inline]
    pub(crate) fn pack(self) -> u64 {
        match self {
            Owner::Unknown => 0,
            Owner::Inlet => INLET,
            #[cfg(feature = "cluster")]
            Owner::Machine(index) => u64::from(index) + 1,
            Owner::Thread(number) => 1 << 62 | u64::from(number),
            Owner::Process(id) => 1 << 63 | u64::from(id.generation) << 32 | u64::from(id.slot),
        }
    }

    #[inline]
    pub(crate) fn unpack(word: u64) -> Owner {
        match word >> 62 {
            0 if word == INLET => Owner::Inlet,
            #[cfg(feature = "cluster")]
            0 if word != 0 => Owner::Machine(word as u32 - 1),
            0 => Owner::Unknown,
            1 => Owner::Thread(word as u32),
            _ => Owner::Process(ProcessId {
                slot: word as u32,
                generation: (word << 2 >> 34) as u32,
            }),
        }
    }
}

/// The packed form of an inlet, which is above that of every machine.
const INLET: u64 = 1 << 33;
/// A flag in the packed form of a thread: that thread made the channel, and nobody has used this
/// end yet.
const UNUSED: u64 = 1 << 32;

/// An owner in one word, which is quicker to compare.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct PackedOwner(u64);

impl PackedOwner {
    /// The owner's slot, if it is a process.
    #[inline(always)]
    pub(crate) fn slot(self) -> Option<u32> {
        let is_process = self.0 >> 63 != 0;
        is_process.then_some(self.0 as u32)
    }
}

/// Whether an owner is waiting for `wake_at`, and the other end, now at `position`, has got there.
#[inline(always)]
pub(super) fn is_reached(wake_at: u64, position: u64) -> bool {
    // This is `wake_at != 0 && wake_at <= position` in one comparison: 0 wraps past every position.
    wake_at.wrapping_sub(1) < position
}

/// One end of a channel, as the other end sees it.
#[derive(Default)]
pub(crate) struct Endpoint {
    /// A packed [`Owner`].
    owner: AtomicU64,
    /// The position that the other end must reach for this one to go on, or 0.
    wake_at: AtomicU64,
    /// How to wake an owner that is not run by the workers.
    waker: CountedCell<Waker>,
}

impl Endpoint {
    #[inline]
    pub(crate) fn owner(&self) -> Owner {
        Owner::unpack(self.packed_owner().0)
    }

    #[inline(always)]
    pub(crate) fn packed_owner(&self) -> PackedOwner {
        // Acquire pairs with `bind` and `hand_over`: the owner's slot is seen filled.
        PackedOwner(self.owner.load(Acquire))
    }

    /// Gives the end to a new owner, which is not waiting for anything yet.
    pub(crate) fn bind(&self, owner: Owner) {
        self.clear_wake_at();
        self.owner.store(owner.pack(), Release);
    }

    /// As `bind`, for a host that takes the end itself and may wait there at once.
    pub(crate) fn bind_to_host(&self, owner: Owner) {
        self.bind(owner);
        // Pairs with the fences in `WakeTarget::wake_owners`: a wake-up for the former owner that
        // wipes out this one's `wake_at` then sees that the end has changed hands. A process has
        // such a fence before its first step.
        fence(SeqCst);
    }

    /// Gives the end to the thread that made the channel, marked as unused, since it may well be on
    /// its way to another thread.
    pub(crate) fn bind_to_maker(&self, maker: Owner) {
        self.owner.store(maker.pack() | UNUSED, Release);
    }

    #[inline]
    pub(crate) fn is_used_by(&self, owner: Owner) -> bool {
        self.packed_owner().0 == owner.pack()
    }

    pub(crate) fn is_unused(&self) -> bool {
        let packed_owner = self.packed_owner();
        packed_owner.slot().is_none() && packed_owner.0 & UNUSED != 0
    }

    /// Passes the end from a parent to its child. Several threads may carry out one
    /// reconfiguration, so this does nothing unless the parent still has the end.
    pub(crate) fn hand_over(&self, from: ProcessId, to: ProcessId) {
        let (from, to) = (Owner::Process(from).pack(), Owner::Process(to).pack());
        let _ = self.owner.compare_exchange(from, to, AcqRel, Acquire);
    }

    #[inline]
    pub(crate) fn wake_at(&self) -> u64 {
        // Acquire pairs with `set_wake_at`: all that the owner did before it waited is seen.
        self.wake_at.load(Acquire)
    }

    #[inline]
    pub(crate) fn set_wake_at(&self, position: u64) {
        self.wake_at.store(position, Release);
    }

    /// Whoever clears the position must then wake the owner. That wake-up orders this store, so it
    /// can be relaxed.
    #[inline]
    pub(crate) fn clear_wake_at(&self) {
        self.wake_at.store(0, Relaxed);
    }

    pub(crate) fn set_waker(&self, waker: &PoolArc<Waker>) {
        if !self.waker.holds(waker) {
            self.waker.swap(Some(waker.clone()));
            // As in `bind_to_host`: whoever wipes out the `wake_at` that follows finds this waker.
            fence_after_update();
        }
    }

    pub(crate) fn call_waker(&self) {
        if let Some(waker) = self.waker.get() {
            crate::memory::contain(|| waker.wake_by_ref());
        }
    }
}
