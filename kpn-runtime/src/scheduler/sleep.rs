//! The workers of one runtime, and how they look for work, sleep and are woken.
//!
//! A worker that runs out of hints first *searches*: it spins for a moment, looking at the inbox
//! and at the others' deques. If it finds nothing, it sleeps.
//!
//! Sleeping follows the [`handshake`]. A worker announces that it is about to sleep by counting
//! itself, and then looks at every queue again. A thread that submits a hint looks at the count.
//!
//! A wake-up costs a system call, and is left out if a worker was searching a moment ago. That
//! worker looks at the inbox between steps, and clears `searched_at` before it sleeps or leaves.
//! Should it freeze, `searched_at` soon grows old, so later hints wake a sleeper again. A hint
//! whose wake-up was left out is found when a sleeper's time-out ends.

use super::policy::{LONGEST_DOZE, RECENT_SEARCH, ROUNDS_PER_LOOK};
use super::{WorkerCore, WorkerShared};
use crate::memory::{AtomicStack, PoolArc, Table};
use crate::sync::clock::{self, Nanos};
use crate::sync::{
    AcqRel, AtomicU32, AtomicU64, Relaxed, SeqCst, fence, freeze_point, handshake, thread,
};
use crossbeam_epoch::Collector;
use crossbeam_utils::CachePadded;
use std::task::Waker;

// The values of `WorkerShared::sleep`.
const AWAKE: u8 = 0;
/// Asleep for so short a time as to count as watching the others.
const DOZING: u8 = 1;
const ASLEEP: u8 = 2;

#[derive(Default)]
pub(crate) struct WorkerSet {
    /// The number of its runtime.
    pub(crate) id: u64,
    pub(super) workers: Table<WorkerShared>,
    /// Frees the buffers that the workers' deques have outgrown.
    pub(super) collector: Collector,
    /// Hints from threads that have no deque in this set.
    pub(super) inbox: CachePadded<AtomicStack<u32>>,
    /// At least the number of workers that are not `AWAKE`.
    sleepers: CachePadded<AtomicU32>,
    /// How many workers are to stay asleep, since the system has no processor for them, or one
    /// alone is faster (`worker/crowding.rs`).
    pub(crate) surplus: AtomicU32,
    /// When a worker was last seen searching for work, or 0.
    searched_at: CachePadded<AtomicU64>,
}

impl WorkerSet {
    pub(crate) fn new(id: u64) -> Self {
        WorkerSet { id, ..WorkerSet::default() }
    }

    /// Puts a hint into the inbox, and sees to it that a worker comes for it.
    pub(crate) fn submit(&self, hint: u32) {
        self.inbox.push(hint);
        handshake::look_for_waiters_after_update(|| {
            freeze_point!("sleep: hint submitted");
            self.notify_one();
        });
    }

    /// Sees to it that an idle worker, if there is one, looks for work.
    #[inline]
    pub(crate) fn notify_one(&self) {
        if self.sleepers.load(Relaxed) > self.surplus.load(Relaxed)
            && clock::now().saturating_sub(self.searched_at.load(Relaxed)) > RECENT_SEARCH
        {
            self.workers.iter().any(|worker| self.notify(worker));
        }
    }

    /// Sees to it that an idle worker, if there is one, soon looks for stalls.
    pub(crate) fn ensure_watcher(&self) {
        if self.sleepers.load(Relaxed) > 0
            && !self.workers.iter().any(|worker| worker.sleep.load(Relaxed) == DOZING)
        {
            self.workers.iter().any(|worker| self.notify(worker));
        }
    }

    pub(crate) fn notify_all(&self) {
        fence(SeqCst);
        for worker in self.workers.iter() {
            self.notify(worker);
        }
    }

    /// Returns whether the worker was asleep, which only one caller finds. AcqRel pairs with the
    /// swap in `WorkerCore::sleep`, so that its waker is seen.
    fn mark_awake(&self, worker: &WorkerShared) -> bool {
        let slept =
            worker.sleep.load(Relaxed) != AWAKE && worker.sleep.swap(AWAKE, AcqRel) != AWAKE;
        if slept {
            self.sleepers.fetch_sub(1, Relaxed);
        }
        slept
    }

    /// Wakes the worker if it is asleep, and returns whether it was.
    fn notify(&self, worker: &WorkerShared) -> bool {
        let slept = self.mark_awake(worker);
        if slept && let Some(waker) = worker.waker.get() {
            freeze_point!("sleep: before unparking");
            waker.wake_by_ref();
        }
        slept
    }

    pub(crate) fn has_hints(&self) -> bool {
        !self.inbox.is_empty() || self.workers.iter().any(|worker| worker.deque.oldest().is_some())
    }

    pub(crate) fn workers(&self) -> impl Iterator<Item = &WorkerShared> {
        self.workers.iter()
    }

    /// Whether more workers are awake than there are cores for.
    #[inline]
    pub(crate) fn is_crowded(&self) -> bool {
        self.sleepers() < self.surplus.load(Relaxed)
    }

    pub(crate) fn sleepers(&self) -> u32 {
        self.sleepers.load(Relaxed)
    }

    /// Called when a worker has left. Others may have skipped a wake-up because it was searching,
    /// or it may have left hints behind, so a sleeper must take its place.
    pub(super) fn pass_on_work(&self) {
        self.searched_at.store(0, Relaxed);
        if handshake::look_for_waiters(|| self.sleepers() > 0) && self.has_hints() {
            self.notify_one();
        }
    }
}

impl WorkerShared {
    pub(crate) fn is_awake(&self) -> bool {
        self.sleep.load(Relaxed) == AWAKE
    }
}

impl WorkerCore<'_> {
    /// Gives this worker's hints to the others.
    pub(crate) fn give_up_hints(&self) {
        let hints = std::iter::from_fn(|| self.steal_from(self.worker));
        hints.for_each(|hint| self.worker_set.submit(hint));
    }

    /// Spins for a short while, and returns whether there is work to take.
    ///
    /// A hint in another's deque counts only once it has been there for two looks. One that its
    /// owner gets to sooner is not worth moving to another core.
    pub(crate) fn search(&self) -> bool {
        let mut round = 0;
        // The hint that was last seen in another's deque: that worker, and the hint's index there.
        let mut last_seen = None;
        thread::spin(|| {
            if !self.worker_set.inbox.is_empty() {
                return true;
            }
            round += 1;
            if round % ROUNDS_PER_LOOK != 1 {
                return false;
            }
            self.worker_set.searched_at.store(clock::now(), Relaxed);
            let seen =
                self.others().find_map(|(index, worker)| Some((index, worker.deque.oldest()?)));
            if seen.is_none() {
                return false;
            }
            let has_waited = seen == last_seen;
            last_seen = seen;
            has_waited
        })
    }

    /// Says that the worker sleeps, and calls `park` unless there is work. Returns whether there
    /// was work, or another thread woke the worker.
    pub(crate) fn sleep(
        &self,
        waker: &PoolArc<Waker>,
        at_most: Nanos,
        park: impl FnOnce(),
    ) -> bool {
        if !self.worker.waker.holds(waker) {
            self.worker.waker.swap(Some(waker.clone()));
        }
        let mut sleepers = 0;
        let announce = || {
            self.worker_set.searched_at.store(0, Relaxed);
            sleepers = self.worker_set.sleepers.fetch_add(1, Relaxed);
            let depth = if at_most <= LONGEST_DOZE { DOZING } else { ASLEEP };
            self.worker.sleep.swap(depth, AcqRel);
        };
        let has_hints = handshake::announce_by_update_then_look(announce, || {
            freeze_point!("sleep: about to sleep");
            self.worker_set.has_hints()
        });
        // `sleepers` is how many went to sleep before this worker. The first `surplus` of them
        // sleep even if there are hints, and any after those stay awake to take them.
        let has_hints = has_hints && sleepers >= self.worker_set.surplus.load(Relaxed);
        if !has_hints {
            park();
        }
        let was_woken = !self.worker_set.mark_awake(self.worker);
        was_woken || has_hints
    }
}
