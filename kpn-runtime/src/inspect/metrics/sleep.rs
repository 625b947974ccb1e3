//! Tells a process or a step that sleeps from one that computes.
//!
//! The system tells a thread how long it has computed, and how often it has left its core of its
//! own accord. If a run of 10 ms computed for 1 ms, and the thread left its core meanwhile, the run
//! slept for 9 ms. If the thread did not, the system merely kept it waiting for a core, and it was
//! busy.
//!
//! Asking the system costs too much for every run. A thread asks at the start of one run in each
//! `USAGE_PERIOD`, and at the start of every run of something that slept last time. Any other run
//! that turns out to be long is judged from the thread's last reading, which is recent enough.
//!
//! A run may last for ever, as in a `read`. So each thread shows its current run in a table, where
//! whoever reads the statistics finds it.

use super::policy::{SHORTEST_SLEEP, USAGE_PERIOD};
use crate::memory::Table;
use crate::sync::clock::{self, Nanos};
use crate::sync::thread;
use crate::sync::usage::ThreadUsage;
use crossbeam_utils::CachePadded;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

/// The time that one process or step has slept in the runs that it has finished. The word holds
/// twice that time, plus 1 if the last run slept.
#[derive(Default)]
pub(crate) struct SleepCounter(AtomicU64);

/// The run that a thread is in. Only that thread writes it, and a reader that races with the thread
/// misjudges one run at worst.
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
    /// Tells this counter from every other that exists now.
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
            let has_asked_at_start = run.asked_at.load(Relaxed) == started;
            let shortest = if has_asked_at_start { SHORTEST_SLEEP } else { USAGE_PERIOD };
            let mut asleep = 0;
            if now.saturating_sub(started) >= shortest
                && let Some(usage) = ThreadUsage::own()
            {
                asleep = run.asleep(started, usage, now);
                run.remember(usage, now);
            }
            run.subject.store(0, Relaxed);
            if asleep > 0 || self.slept_last_time() {
                let count = |word: u64| Some(2 * (word / 2 + asleep) + u64::from(asleep > 0));
                let _ = self.0.fetch_update(Relaxed, Relaxed, count);
            }
        });
    }
}

/// The runs that have not ended, sorted by the identities of their counters.
pub(crate) struct OpenRuns(Vec<(usize, &'static ThreadRun)>);

impl OpenRuns {
    pub(crate) fn find() -> Self {
        let mut runs = Vec::new();
        for run in RUNS.iter() {
            runs.push((run.subject.load(Relaxed), &**run));
        }
        runs.sort_by_key(|&(subject, _)| subject);
        OpenRuns(runs)
    }

    /// How long the open runs of one process or step have lasted in all, and slept. Short ones are
    /// left until they end.
    pub(crate) fn lengths(&self, subject: usize) -> (Nanos, Nanos) {
        let (mut running, mut asleep) = (0, 0);
        let first = self.0.partition_point(|&(other, _)| other < subject);
        for (_, run) in self.0[first..].iter().take_while(|&&(other, _)| other == subject) {
            let (started, now) = (run.started.load(Relaxed), clock::now());
            if now < started + USAGE_PERIOD {
                continue;
            }
            let usage = ThreadUsage::of(run.thread.load(Relaxed));
            // The run may have ended while the system answered, and has then been counted.
            if run.subject.load(Relaxed) == subject && run.started.load(Relaxed) == started {
                running += now - started;
                asleep += usage.map_or(0, |usage| run.asleep(started, usage, now));
            }
        }
        (running, asleep)
    }
}
