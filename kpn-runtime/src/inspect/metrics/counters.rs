//! The counts of one living process, which the threads that run it keep up to date.

use super::sleep::SleepCounter;
use crate::sync::clock::Nanos;
use std::sync::atomic::{AtomicI64, AtomicU32, AtomicU64, Ordering::Relaxed};

// The parts of `ProcessCounters::marks`.
const CLOSED: u32 = 1;
const BATCHED: u32 = 2;
const TAKEOVER: u32 = 4;

/// The thread that runs the process updates this with plain loads and stores, which cost less than
/// atomic additions. After a takeover, the thread that lost the process may still do so too. The
/// worst that this race does is to miscount a slice.
pub(crate) struct ProcessCounters {
    /// The running time. During a timed slice it holds the running time minus the time at which the
    /// slice began, which is negative. A reader that finds it negative adds the time now, and so
    /// counts a slice that has not ended.
    ran: AtomicI64,
    pub(crate) started_at: Nanos,
    pub(crate) sleep: SleepCounter,
    checkpoints: AtomicU64,
    /// The time spent on checkpoints.
    checkpointing: AtomicU64,
    /// The most tokens that it has received between two checkpoints.
    longest_log: AtomicU32,
    unchecked_takeovers: AtomicU32,
    /// Its place in the order of its network's spawns, from 1.
    pub(crate) number: u32,
    /// The `CLOSED` and `BATCHED` bits, under a count of takeovers.
    marks: AtomicU32,
}

impl ProcessCounters {
    pub(crate) fn new(number: u32, started_at: Nanos) -> Self {
        let (ran, checkpoints, marks) = Default::default();
        let (checkpointing, longest_log, unchecked_takeovers) = Default::default();
        ProcessCounters {
            ran,
            started_at,
            sleep: SleepCounter::default(),
            checkpoints,
            checkpointing,
            longest_log,
            unchecked_takeovers,
            number,
            marks,
        }
    }

    #[inline]
    pub(super) fn add_time(&self, time: Nanos) {
        self.ran.store(self.ran.load(Relaxed) + time as i64, Relaxed);
    }

    pub(super) fn start_clock(&self, now: Nanos) {
        self.ran.store((self.ran_until(now) as i64 - now as i64).min(-1), Relaxed);
    }

    pub(super) fn stop_clock(&self, now: Nanos) {
        self.ran.store(self.ran_until(now) as i64, Relaxed);
    }

    pub(crate) fn ran_until(&self, now: Nanos) -> Nanos {
        let word = self.ran.load(Relaxed);
        (if word < 0 { word + now as i64 } else { word }).max(0) as Nanos
    }

    #[inline]
    pub(crate) fn add_checkpoint(&self, cost: Nanos, log: u64) {
        self.checkpoints.store(self.checkpoints() + 1, Relaxed);
        self.checkpointing.store(self.checkpointing() + cost, Relaxed);
        let log = u32::try_from(log.max(self.longest_log())).unwrap_or(u32::MAX);
        self.longest_log.store(log, Relaxed);
    }

    #[inline]
    pub(crate) fn checkpointing(&self) -> Nanos {
        self.checkpointing.load(Relaxed)
    }

    #[inline]
    pub(crate) fn longest_log(&self) -> u64 {
        self.longest_log.load(Relaxed).into()
    }

    pub(crate) fn unchecked_takeovers(&self) -> u64 {
        self.unchecked_takeovers.load(Relaxed).into()
    }

    #[inline]
    pub(crate) fn checkpoints(&self) -> u64 {
        self.checkpoints.load(Relaxed)
    }

    /// Counts a takeover, and stops the clock, since the instance that was running may never do so.
    pub(crate) fn add_takeover(&self, now: Nanos, is_checked: bool) {
        self.unchecked_takeovers.fetch_add(u32::from(!is_checked), Relaxed);
        self.stop_clock(now);
        let _ = self.marks.fetch_update(Relaxed, Relaxed, |marks| marks.checked_add(TAKEOVER));
    }

    pub(crate) fn takeovers(&self) -> u64 {
        (self.marks.load(Relaxed) / TAKEOVER).into()
    }

    /// The process has moved tokens a run at a time.
    pub(crate) fn note_run(&self) {
        self.marks.fetch_or(BATCHED, Relaxed);
    }

    /// Whether it has moved tokens a run at a time.
    pub(crate) fn is_batched(&self) -> bool {
        self.marks.load(Relaxed) & BATCHED != 0
    }

    /// Returns whether the caller is the first, and so the one to enter the process in the metrics.
    pub(crate) fn close(&self) -> bool {
        self.marks.fetch_or(CLOSED, Relaxed) & CLOSED == 0
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.marks.load(Relaxed) & CLOSED != 0
    }
}
