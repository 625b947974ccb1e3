//! Who holds each end of a channel, and what it waits for.

use crate::reclaim::{CountedCell, Shared};
use crate::sync::{AcqRel, Acquire, AtomicU64, Relaxed, Release};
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

/// A process's slot, and which of the slot's successive occupants it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ProcessId {
    pub(crate) slot: u32,
    /// Below `1 << 30`.
    pub(crate) generation: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Party {
    /// An async task, or nobody yet.
    #[default]
    Unknown,
    /// The host thread, by its number, that last used the end.
    Thread(u32),
    Process(ProcessId),
}

impl Hash for Party {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.pack());
    }
}

impl Party {
    #[inline]
    pub(crate) fn process(self) -> Option<ProcessId> {
        if let Party::Process(id) = self { Some(id) } else { None }
    }

    #[inline]
    fn pack(self) -> u64 {
        match self {
            Party::Unknown => 0,
            Party::Thread(number) => 1 << 62 | u64::from(number),
            Party::Process(id) => 1 << 63 | u64::from(id.generation) << 32 | u64::from(id.slot),
        }
    }

    #[inline]
    fn unpack(word: u64) -> Party {
        match word >> 62 {
            0 => Party::Unknown,
            1 => Party::Thread(word as u32),
            _ => Party::Process(ProcessId {
                slot: word as u32,
                generation: (word << 2 >> 34) as u32,
            }),
        }
    }
}

/// In the packed form of a thread: it has made the end, and nobody has used that yet.
const UNUSED: u64 = 1 << 32;

/// A party in one word, which is quicker to compare.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Holder(u64);

impl Holder {
    #[inline(always)]
    pub(crate) fn slot(self) -> Option<u32> {
        (self.0 >> 63 != 0).then_some(self.0 as u32)
    }
}

/// One end of a channel, as the other end sees it.
#[derive(Default)]
pub(crate) struct Endpoint {
    party: AtomicU64,
    /// The position that the other end must reach for this one to go on, or 0.
    want: AtomicU64,
    /// How to wake a party that is not run by the workers.
    waker: CountedCell<Waker>,
}

impl Endpoint {
    #[inline]
    pub(crate) fn party(&self) -> Party {
        Party::unpack(self.holder().0)
    }

    #[inline(always)]
    pub(crate) fn holder(&self) -> Holder {
        // Acquire pairs with `bind` and `hand_over`: the party's slot is seen filled.
        Holder(self.party.load(Acquire))
    }

    pub(crate) fn bind(&self, party: Party) {
        self.clear_want();
        self.party.store(party.pack(), Release);
    }

    pub(crate) fn bind_to_maker(&self, maker: Party) {
        self.party.store(maker.pack() | UNUSED, Release);
    }

    #[inline]
    pub(crate) fn is_used_by(&self, party: Party) -> bool {
        self.holder().0 == party.pack()
    }

    pub(crate) fn is_unused(&self) -> bool {
        let holder = self.holder();
        holder.slot().is_none() && holder.0 & UNUSED != 0
    }

    /// Passes the end from a parent to its child. A late helper's call changes nothing.
    pub(crate) fn hand_over(&self, from: ProcessId, to: ProcessId) {
        let (from, to) = (Party::Process(from).pack(), Party::Process(to).pack());
        let _ = self.party.compare_exchange(from, to, AcqRel, Acquire);
    }

    #[inline]
    pub(crate) fn want(&self) -> u64 {
        // Acquire pairs with `set_want`: all that the party did before it waited is seen.
        self.want.load(Acquire)
    }

    #[inline]
    pub(super) fn set_want(&self, position: u64) {
        self.want.store(position, Release);
    }

    /// Whoever clears a want must then wake the party, which orders this store.
    #[inline]
    pub(crate) fn clear_want(&self) {
        self.want.store(0, Relaxed);
    }

    pub(crate) fn set_waker(&self, waker: &Shared<Waker>) {
        if !self.waker.holds(waker) {
            self.waker.swap(Some(waker.clone()));
        }
    }

    pub(crate) fn call_waker(&self) {
        if let Some(waker) = self.waker.get() {
            crate::reclaim::contain(|| waker.wake_by_ref());
        }
    }
}
