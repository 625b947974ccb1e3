//! A thread's place in a worker set: its deque, and the sign of life that others watch.
//!
//! A thread takes a [`WorkerCore`] in order to run processes. A worker thread keeps one for as long
//! as it lives, and a host thread that helps takes one for a single call. The [`WorkerShared`]
//! behind it stays in the set, where other threads steal its hints and watch it for stalls.

use super::deque::{Bottom, Deque};
use super::stall::Stall;
use super::{Ticket, WorkerSet};
use crate::memory::CountedCell;
use crate::sync::clock::Nanos;
use crate::sync::{Acquire, AtomicU8, AtomicU32, AtomicU64, Relaxed, Release, thread};
use crossbeam_utils::CachePadded;
use std::cell::Cell;
use std::task::Waker;

// The lower half of an activity is `IDLE`, `SCHEDULING` between two steps, or `STEPPING` plus the
// slot of the process that the worker is running.
const IDLE: u32 = 0;
const SCHEDULING: u32 = 1;
const STEPPING: u32 = 2;
/// The upper half of an activity counts heartbeats, so that two steps in one process look
/// different.
const BEAT: u64 = 1 << 32;

/// Workers take the serial numbers of their tickets from `NEXT_SERIAL` in batches of this size. So
/// no two tickets in the program are the same, and yet the shared counter is rarely touched.
const SERIALS: u64 = 1 << 16;
static NEXT_SERIAL: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(SERIALS);

/// What a worker is doing. It changes with every step, so one that stays the same is a stall.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Activity(u64);

impl Activity {
    /// An idle worker holds no process and owes no wake-up.
    pub(crate) fn is_idle(self) -> bool {
        self.0 as u32 == IDLE
    }

    /// The slot of the process that it is inside, which is then all that it holds.
    pub(crate) fn stepping(self) -> Option<u32> {
        (self.0 as u32).checked_sub(STEPPING)
    }
}

/// The part of a worker that other threads see. Apart from `activity`, its numbers only guide
/// timing, and so are relaxed.
#[derive(Default)]
pub(crate) struct WorkerShared {
    pub(super) deque: CachePadded<Deque>,
    activity: CachePadded<AtomicU64>,
    /// Whether it is awake, dozing or asleep (`sleep.rs`).
    pub(super) sleep: AtomicU8,
    /// Wakes its thread from sleep.
    pub(super) waker: CountedCell<Waker>,
    /// The system's number for its thread.
    system_id: AtomicU32,
    /// When it was last between two turns.
    pub(crate) turned_at: AtomicU64,
    /// The activity that a watcher saw at the last look.
    seen: AtomicU64,
    /// How long that activity has stayed the same.
    stall: Stall,
    /// The last stalled activity for which a watcher *rescued* the worker, by passing on the work
    /// that it held up. That need not be done again before `rescued_until`.
    rescued: AtomicU64,
    rescued_until: AtomicU64,
    /// This and the next two keep the fields of a [`WorkerCore`] for the next thread that takes it,
    /// since a host thread takes a new one for each call.
    beats: AtomicU64,
    serial: AtomicU64,
    turn: AtomicU64,
}

impl WorkerShared {
    /// A watcher's look: returns the activity, and for how long watchers have seen it unchanged.
    pub(crate) fn observe(&self, now: Nanos) -> (Activity, Nanos) {
        let activity = self.activity();
        if self.seen.load(Acquire) == activity.0 {
            return (activity, self.stall.extend(now, activity.is_idle()));
        }
        self.stall.begin(now);
        self.seen.store(activity.0, Release);
        (activity, 0)
    }

    pub(crate) fn activity(&self) -> Activity {
        // Acquire pairs with `WorkerCore::show`: a watcher sees all that the worker did before.
        Activity(self.activity.load(Acquire))
    }

    /// Whether its thread is running or waits for a core. `None` where the system does not say.
    pub(crate) fn is_runnable(&self) -> Option<bool> {
        thread::is_runnable(self.system_id.load(Relaxed))
    }

    /// Whether this ticket comes from the worker's latest batch of serial numbers. Unlike the
    /// worker's index in the ticket, that tells it from the workers of other runtimes.
    pub(crate) fn has_issued(&self, ticket: Ticket) -> bool {
        // Going through a ticket makes the number wrap as a ticket's does.
        let latest = Ticket::new(self.serial.load(Relaxed), 0).serial();
        ticket.serial() / SERIALS == latest / SERIALS
    }

    pub(crate) fn is_rescued(&self, activity: Activity, now: Nanos) -> bool {
        self.rescued.load(Relaxed) == activity.0 && now < self.rescued_until.load(Relaxed)
    }

    pub(crate) fn mark_rescued(&self, activity: Activity, until: Nanos) {
        self.rescued_until.store(until, Relaxed);
        self.rescued.store(activity.0, Relaxed);
    }

    /// For how much of a stall of that length the thread has been blocked, as opposed to computing
    /// or waiting for a core. `None` where the system does not say.
    pub(crate) fn blocked_for(&self, stalled: Nanos) -> Option<Nanos> {
        Some(self.stall.blocked_for(stalled, self.is_runnable()?))
    }
}

thread_local! {
    static SYSTEM_ID: u32 = thread::system_id();
}

/// The part of a worker that only its own thread uses.
pub(crate) struct WorkerCore<'a> {
    pub(super) worker_set: &'a WorkerSet,
    pub(super) worker: &'a WorkerShared,
    bottom: Bottom<'a>,
    /// The heartbeats so far, in units of `BEAT`.
    beats: Cell<u64>,
    /// The serial number of the next ticket. At a multiple of `SERIALS`, it needs a new batch.
    serial: Cell<u64>,
    /// The running time since the worker last took its oldest hint, which it does now and then so
    /// that no process starves.
    pub(crate) turn: Cell<Nanos>,
    /// It comes after `bottom`, so that the deque is let go before another thread can claim this
    /// worker.
    index: CoreIndex<'a>,
}

/// A claimed entry in the set's table of workers, which is released when this is dropped.
struct CoreIndex<'a>(&'a WorkerSet, u16);

impl Drop for CoreIndex<'_> {
    fn drop(&mut self) {
        self.0.workers.release(self.1.into());
        self.0.pass_on_work();
    }
}

impl<'a> WorkerCore<'a> {
    /// Claims a place in the set. `None` if 65,536 threads have one already, since a ticket has 16
    /// bits for the index.
    pub(crate) fn take(worker_set: &'a WorkerSet) -> Option<Self> {
        let index = worker_set.workers.claim();
        let Ok(short_index) = u16::try_from(index) else {
            worker_set.workers.release(index);
            return None;
        };
        let worker = worker_set.workers.get(index);
        worker.system_id.store(SYSTEM_ID.with(|id| *id), Relaxed);
        let core = WorkerCore {
            worker_set,
            worker,
            bottom: worker.deque.bottom(&worker_set.collector),
            beats: Cell::new(worker.beats.load(Relaxed)),
            serial: Cell::new(worker.serial.load(Relaxed)),
            turn: Cell::new(worker.turn.load(Relaxed)),
            index: CoreIndex(worker_set, short_index),
        };
        core.show_scheduling();
        Some(core)
    }

    pub(crate) fn beats(&self) -> u64 {
        self.beats.get() / BEAT
    }

    pub(crate) fn index(&self) -> u32 {
        self.index.1.into()
    }

    /// A ticket that has not been used before.
    #[inline]
    pub(crate) fn ticket(&self) -> Ticket {
        let mut serial = self.serial.get();
        if serial.is_multiple_of(SERIALS) {
            serial = NEXT_SERIAL.fetch_add(SERIALS, Relaxed);
            self.worker.serial.store(serial, Relaxed);
        }
        self.serial.set(serial + 1);
        Ticket::new(serial, self.index.1)
    }

    /// Publishes what the worker is doing, with a new heartbeat.
    #[inline]
    fn show(&self, what: u32) {
        self.beats.set(self.beats.get().wrapping_add(BEAT));
        // Release pairs with `WorkerShared::activity`.
        self.worker.activity.store(self.beats.get() | u64::from(what), Release);
    }

    /// Shows the worker as idle. The serial number takes the place of the heartbeats, so the word
    /// changes only if the worker has taken a ticket since. Idle workers thus do not take each
    /// other for busy, and keep each other awake.
    pub(crate) fn show_idle(&self) {
        self.worker.activity.store(self.serial.get() << 32 | u64::from(IDLE), Release);
    }

    #[inline]
    pub(crate) fn show_scheduling(&self) {
        self.show(SCHEDULING);
    }

    #[inline]
    pub(crate) fn show_stepping(&self, slot: u32) {
        self.show(STEPPING + slot);
    }

    #[inline]
    pub(crate) fn push(&self, hint: u32) {
        self.bottom.push(hint);
    }

    #[inline]
    pub(crate) fn has_hints(&self) -> bool {
        self.worker.deque.oldest().is_some()
    }

    /// Moves the hints in the runtime's inbox to this worker's deque.
    #[inline]
    fn read_inbox(&self) {
        self.worker_set.inbox.drain(|hint| self.push(hint));
    }

    /// Takes the newest hint. That is the usual choice, since the tokens of the process that was
    /// woken last are still in the cache.
    #[inline]
    pub(crate) fn newest(&self) -> Option<u32> {
        self.read_inbox();
        self.bottom.pop()
    }

    /// Takes the oldest hint, by stealing from the worker's own deque.
    pub(crate) fn oldest(&self) -> Option<u32> {
        self.read_inbox();
        self.steal_from(self.worker)
    }

    /// The other workers, starting after this one.
    pub(crate) fn others(&self) -> impl Iterator<Item = (u32, &'a WorkerShared)> + use<'a> {
        let (worker_set, own) = (self.worker_set, self.index());
        (own + 1..worker_set.workers.len())
            .chain(0..own)
            .map(|index| (index, worker_set.workers.get(index)))
    }

    pub(crate) fn steal(&self) -> Option<u32> {
        self.others().find_map(|(_, worker)| self.steal_from(worker))
    }

    pub(crate) fn steal_from(&self, worker: &WorkerShared) -> Option<u32> {
        self.bottom.steal_from(&worker.deque)
    }

    pub(crate) fn note_turn(&self, now: Nanos) {
        self.worker.turned_at.store(now, Relaxed);
    }

    pub(crate) fn shrink(&self) {
        self.bottom.shrink();
    }
}

impl Drop for WorkerCore<'_> {
    fn drop(&mut self) {
        self.worker.serial.store(self.serial.get(), Relaxed);
        self.worker.beats.store(self.beats.get(), Relaxed);
        self.worker.turn.store(self.turn.get(), Relaxed);
        self.show_idle();
    }
}
