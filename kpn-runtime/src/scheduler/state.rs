//! A process's scheduling state, in one word that also carries its instance.
//!
//! ```text
//! Done -> Prepared -> Ready <-> Running -> Done        Prepared -> Blocking -> Done
//!                       ^          |
//!                       +- Waiting <+   (or straight to Running, in a hand-off)
//! ```
//!
//! The word's three lowest bits are a tag, which says what the others hold:
//!
//! - `Done`: nothing. The slot has no process.
//! - `Prepared`: the process's generation. It has its slot, but its spawning may yet be undone.
//! - `Ready`: the address of its instance, or 0 if the process is new or has been taken over.
//!   Whoever claims it then builds an instance.
//! - `Running`: the ticket of the worker that has the instance.
//! - `Waiting`: the address of its instance.
//! - `Blocking`: nothing. The process runs on a thread of its own.
//!
//! Suspending, releasing or finishing a running process takes its ticket, and each claim has a
//! ticket of its own. So a *late* worker, whose process has been taken over, can do none of those.
//!
//! A process goes through the [handshake](crate::sync::handshake) before it suspends. A wake-up
//! that comes after its last look finds it still running, and leaves a note that makes the
//! suspension fail. So no wake-up is lost.
//!
//! Invariant: a `Ready` or `Waiting` word owns the box whose address it holds. Every update is
//! AcqRel, so each holder of an instance comes after the last.

use crate::memory::{Pool, PoolBox};
use crate::sync::{AcqRel, Acquire, AtomicU64, Relaxed, Release};
use std::marker::PhantomData;

/// The mask of the tag.
const TAG: u64 = 7;
const DONE: u64 = 0;
const WAITING: u64 = 1;
const READY: u64 = 2;
const RUNNING: u64 = 3;
/// Running, with the note that a wake-up has come meanwhile.
const NOTIFIED: u64 = 4;
const PREPARED: u64 = 5;
const BLOCKING: u64 = 6;

/// One claim by one worker. Its number has 45 bits and wraps, so a thread would have to be frozen
/// for an exact multiple of 2⁴⁵ claims to mistake another's ticket for the one that it has read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ticket(u64);

impl Ticket {
    /// From the top, a ticket has 45 bits of serial number, 16 of the worker's index, and three
    /// that are left clear for the tag.
    #[inline]
    pub(crate) fn new(serial: u64, worker: u16) -> Self {
        Ticket(serial << 19 | u64::from(worker) << 3)
    }

    pub(crate) fn worker(self) -> u32 {
        u32::from((self.0 >> 3) as u16)
    }

    pub(super) fn serial(self) -> u64 {
        self.0 >> 19
    }

    /// Whether a state word says that this ticket is running the process.
    #[inline]
    fn holds(self, word: u64) -> bool {
        word == self.0 | RUNNING || word == self.0 | NOTIFIED
    }
}

/// A ticket that one thread leaves for another, or none.
#[derive(Default)]
pub(crate) struct TicketCell(AtomicU64);

impl TicketCell {
    /// Acquire pairs with `put`, and with `take`: whoever took the last ticket has read it.
    #[inline]
    pub(crate) fn get(&self) -> Option<Ticket> {
        Some(self.0.load(Acquire)).filter(|&word| word != 0).map(Ticket)
    }

    #[inline]
    pub(crate) fn put(&self, ticket: Ticket) {
        self.0.store(ticket.0, Release);
    }

    /// The caller must come after `put`, and be the only one to take.
    #[inline]
    pub(crate) fn take(&self) -> Ticket {
        let ticket = Ticket(self.0.load(Relaxed));
        self.0.store(0, Release);
        ticket
    }
}

/// A process's state at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Done,
    Prepared,
    Ready,
    Running(Ticket),
    Waiting,
    /// On a thread of its own.
    Blocking,
}

/// What came of a wake-up.
#[must_use]
pub(crate) enum Woken<T> {
    /// The caller must queue a hint.
    Ready,
    /// The caller's ticket holds the process.
    Claimed(PoolBox<T>),
    /// The caller must unpark its thread.
    Blocking,
    /// There is nothing for the caller to do, since the process was not waiting.
    Already,
}

/// What came of trying to suspend a process.
#[must_use]
pub(crate) enum Suspension<T> {
    /// It waits, and the cell has its instance.
    Waiting,
    /// It was woken meanwhile, and still runs.
    Notified(PoolBox<T>),
    /// It has been taken over, so the caller must discard this instance.
    Late(PoolBox<T>),
}

/// A process's state word. `T` is the instance, whose alignment leaves room for the tag.
pub(crate) struct InstanceCell<T>(AtomicU64, PhantomData<fn(T) -> T>);

impl<T: Send> Default for InstanceCell<T> {
    fn default() -> Self {
        const { assert!(align_of::<T>() > TAG as usize) };
        InstanceCell(AtomicU64::new(DONE), PhantomData)
    }
}

#[inline]
fn prepared_word(generation: u32) -> u64 {
    u64::from(generation) << 3 | PREPARED
}

/// Turns a box into its address, to which the caller adds a tag.
#[inline]
fn pack<T>(instance: PoolBox<T>) -> u64 {
    PoolBox::into_raw(instance).expose_provenance() as u64
}

/// # Safety
/// `word` holds an address from `pack` at this type, or none, and the caller owns it.
#[inline]
unsafe fn unpack<T>(word: u64) -> Option<PoolBox<T>> {
    let instance = std::ptr::with_exposed_provenance_mut::<T>((word & !TAG) as usize);
    // SAFETY: by the caller.
    (!instance.is_null()).then(|| unsafe { PoolBox::from_raw_in(instance, Pool) })
}

impl<T> InstanceCell<T> {
    #[inline]
    fn update(&self, change: impl FnMut(u64) -> Option<u64>) -> Result<u64, u64> {
        self.0.fetch_update(AcqRel, Acquire, change)
    }

    #[inline]
    pub(crate) fn phase(&self) -> Phase {
        let word = self.0.load(Acquire);
        match word & TAG {
            WAITING => Phase::Waiting,
            READY => Phase::Ready,
            RUNNING | NOTIFIED => Phase::Running(Ticket(word & !TAG)),
            PREPARED => Phase::Prepared,
            BLOCKING => Phase::Blocking,
            _ => Phase::Done,
        }
    }

    #[inline]
    pub(crate) fn is_held_by(&self, ticket: Ticket) -> bool {
        ticket.holds(self.0.load(Acquire))
    }

    /// Moves a free slot to `Prepared`, for its occupant of that generation.
    pub(crate) fn prepare(&self, generation: u32) {
        let prepared = self.update(|word| (word == DONE).then_some(prepared_word(generation)));
        assert!(prepared.is_ok(), "the slot is taken");
    }

    /// Moves a prepared process to `Ready`, `Blocking` or `Done`. Only the first call succeeds.
    pub(crate) fn start(&self, generation: u32, phase: Phase) -> bool {
        let tag = match phase {
            Phase::Ready => READY,
            Phase::Blocking => BLOCKING,
            _ => DONE,
        };
        self.update(|word| (word == prepared_word(generation)).then_some(tag)).is_ok()
    }

    /// Makes a waiting process ready, or with a ticket claims it at once. A running process gets
    /// the note that makes its next suspension fail.
    ///
    /// This writes the word even when nothing changes. Whoever updates the word next, to run the
    /// process, then sees all that the caller did before.
    #[inline]
    pub(crate) fn wake(&self, ticket: Option<Ticket>) -> Woken<T> {
        let (Ok(word) | Err(word)) = self.update(|word| {
            Some(match word & TAG {
                WAITING => match ticket {
                    Some(ticket) => ticket.0 | RUNNING,
                    None => (word & !TAG) | READY,
                },
                RUNNING => (word & !TAG) | NOTIFIED,
                _ => word,
            })
        });
        match word & TAG {
            WAITING if ticket.is_some() => {
                // SAFETY: the update took the box out of the word.
                unsafe { unpack(word) }.map_or(Woken::Already, Woken::Claimed)
            }
            WAITING => Woken::Ready,
            BLOCKING => Woken::Blocking,
            _ => Woken::Already,
        }
    }

    /// Claims a ready process. `None` if it is not ready, and `Some(None)` if it is now the
    /// caller's but has no instance.
    #[inline]
    pub(crate) fn claim(&self, ticket: Ticket) -> Option<Option<PoolBox<T>>> {
        let word = self.update(|word| (word & TAG == READY).then_some(ticket.0 | RUNNING)).ok()?;
        // SAFETY: the update took the box out of the word.
        Some(unsafe { unpack(word) })
    }

    /// Makes a running process wait, unless it has been woken or taken over meanwhile.
    #[inline]
    pub(crate) fn suspend(&self, ticket: Ticket, instance: PoolBox<T>) -> Suspension<T> {
        let instance = pack(instance);
        let running = ticket.0 | RUNNING;
        if self.0.compare_exchange(running, instance | WAITING, AcqRel, Acquire).is_ok() {
            return Suspension::Waiting;
        }
        // SAFETY: the word did not take the box.
        let instance = unsafe { unpack(instance) }.expect("a box is not null");
        match self.0.compare_exchange(ticket.0 | NOTIFIED, running, AcqRel, Acquire) {
            Ok(_) => Suspension::Notified(instance),
            Err(_) => Suspension::Late(instance),
        }
    }

    /// Makes a running process ready; the caller must queue a hint. Without an instance, and with
    /// another worker's ticket, this is a takeover. If the ticket is out of date, the instance comes
    /// back.
    #[inline]
    pub(crate) fn release(
        &self,
        ticket: Ticket,
        instance: Option<PoolBox<T>>,
    ) -> Result<(), Option<PoolBox<T>>> {
        let instance = instance.map_or(0, pack);
        let released = self.update(|word| ticket.holds(word).then_some(instance | READY));
        // SAFETY: the word did not take the box.
        released.map(drop).map_err(|_| unsafe { unpack(instance) })
    }

    /// Ends a running process, or without a ticket a blocking one. Only one call succeeds.
    pub(crate) fn finish(&self, ticket: Option<Ticket>) -> bool {
        let is_callers = |word| match ticket {
            Some(ticket) => ticket.holds(word),
            None => word == BLOCKING,
        };
        self.update(|word| is_callers(word).then_some(DONE)).is_ok()
    }
}

impl<T> Drop for InstanceCell<T> {
    fn drop(&mut self) {
        // Relaxed: `&mut self` shows that every other use has happened before.
        let word = self.0.load(Relaxed);
        if matches!(word & TAG, WAITING | READY) {
            // SAFETY: the word ends here.
            drop(unsafe { unpack::<T>(word) });
        }
    }
}
