//! Tells a process or a step that sleeps from one that computes.
//!
//! A run was asleep for the time in which its thread was on no core, if that thread left its core of
//! its own accord. So one that the system has merely kept waiting for a core is still busy.
//!
//! Asking the system costs too much for every run. A thread asks at the start of one run in each
//! `USAGE_PERIOD`, and of every run of something that slept last time. That reading is also recent
//! enough for any other run that turns out to be long.
//!
//! A run may last for ever, as in a `read`. So each thread shows its run in a table, where whoever
//! reads the statistics finds it.

use super::policy::{SHORTEST_SLEEP, USAGE_PERIOD};
use crate::memory::Table;
use crate::sync::clock::{self, Nanos};
use crate::sync::thread;
use crate::sync::usage::ThreadUsage;
use crossbeam_utils::CachePadded;
use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

/// The time that one process or step has slept in the runs that it has finished. The lowest bit says
/// whether the last run that was looked at slept.
#[derive(Default)]
pub(crate) struct SleepCounter(AtomicU64);

/// Only its own thread writes it. A reader that races with that misjudges one run.
#[derive(Default)]
struct ThreadRun {
    thread: AtomicU32,
    /// The identity of the run's counter, or 0 between runs.
    subject: AtomicUsize,
    started: AtomicU64,
    /// When the thread last asked the system, and what it was told.
    asked_at: AtomicU64,
    computed: AtomicU64,
    sleeps: AtomicU64,
}

#[cfg(not(loom))]
static RUNS: Table<CachePadded<ThreadRun>> = Table::new();
#[cfg(loom)]
loom::lazy_static! { static ref RUNS: Table<CachePadded<ThreadRun>> = Table::default(); }

/// A thread's entry in the table.
struct OwnRun(u32, &'static ThreadRun);

thread_local! {
    static OWN: OwnRun = {
        let index = RUNS.claim();
        let run = RUNS.get(index);
        run.thread.store(thread::system_id(), Relaxed);
        run.asked_at.store(0, Relaxed);
        OwnRun(index, run)
    };
}

impl Drop for OwnRun {
    fn drop(&mut self) {
        self.1.subject.store(0, Relaxed);
        RUNS.release(self.0);
    }
}

impl ThreadRun {
    fn remember(&self, usage: ThreadUsage, now: Nanos) {
        self.asked_at.store(now, Relaxed);
        self.computed.store(usage.computed, Relaxed);
        self.sleeps.store(usage.sleeps, Relaxed);
    }

    /// The sleep in a run since `started`, given the thread's usage now.
    fn asleep(&self, started: Nanos, usage: ThreadUsage, now: Nanos) -> Nanos {
        // A run inside this one may have asked since, and nothing is known of the time before that.
        let length = now.saturating_sub(started.max(self.asked_at.load(Relaxed)));
        let computed = usage.computed.saturating_sub(self.computed.load(Relaxed));
        if usage.sleeps > self.sleeps.load(Relaxed) { length.saturating_sub(computed) } else { 0 }
    }
}

impl SleepCounter {
    pub(crate) fn identity(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub(crate) fn total(&self) -> Nanos {
        self.0.load(Relaxed) / 2
    }

    pub(crate) fn add(&self, asleep: Nanos) {
        self.0.fetch_add(2 * asleep, Relaxed);
    }

    fn slept_last_time(&self) -> bool {
        self.0.load(Relaxed) & 1 != 0
    }

    pub(crate) fn begin_run(&self, now: Nanos) {
        let _ = OWN.try_with(|OwnRun(_, run)| {
            if self.slept_last_time() || now >= run.asked_at.load(Relaxed) + USAGE_PERIOD {
                run.remember(ThreadUsage::own().unwrap_or_default(), now);
            }
            run.started.store(now, Relaxed);
            run.subject.store(self.identity(), Relaxed);
        });
    }

    pub(crate) fn end_run(&self, started: Nanos, now: Nanos) {
        let _ = OWN.try_with(|OwnRun(_, run)| {
            let (length, asked_at) = (now.saturating_sub(started), run.asked_at.load(Relaxed));
            let is_worth_asking =
                length >= if asked_at == started { SHORTEST_SLEEP } else { USAGE_PERIOD };
            let asleep = is_worth_asking.then(ThreadUsage::own).flatten().map_or(0, |usage| {
                let asleep = run.asleep(started, usage, now);
                run.remember(usage, now);
                asleep
            });
            run.subject.store(0, Relaxed);
            if asleep > 0 || self.slept_last_time() {
                let count = |word: u64| Some(2 * (word / 2 + asleep) + u64::from(asleep > 0));
                let _ = self.0.fetch_update(Relaxed, Relaxed, count);
            }
        });
    }
}

/// The runs that have not ended, by the identities of their counters.
pub(crate) struct OpenRuns(HashMap<usize, Vec<&'static ThreadRun>>);

impl OpenRuns {
    pub(crate) fn find() -> Self {
        let mut runs = HashMap::<_, Vec<&ThreadRun>>::new();
        for run in RUNS.iter() {
            runs.entry(run.subject.load(Relaxed)).or_default().push(run);
        }
        OpenRuns(runs)
    }

    /// How long the open runs of one process or step have lasted in all, and slept. Short ones are
    /// left until they end.
    pub(crate) fn lengths(&self, subject: usize) -> (Nanos, Nanos) {
        let (mut running, mut asleep) = (0, 0);
        for run in self.0.get(&subject).into_iter().flatten() {
            let (started, now) = (run.started.load(Relaxed), clock::now());
            if now < started + USAGE_PERIOD {
                continue;
            }
            let usage = ThreadUsage::of(run.thread.load(Relaxed));
            if run.subject.load(Relaxed) == subject && run.started.load(Relaxed) == started {
                running += now - started;
                asleep += usage.map_or(0, |usage| run.asleep(started, usage, now));
            }
        }
        (running, asleep)
    }
}
