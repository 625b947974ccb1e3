//! What the loom models share. Run them with `.ci/models`.
//!
//! Loom sees data races only on its own cells, so the models use [`Tracked`] values for tokens and
//! states. Loom's threads all run on one thread of the system, and share its thread-locals.

use loom::cell::UnsafeCell;
use std::cell::Cell;

thread_local! {
    /// How many `Tracked` values exist.
    static LIVE: Cell<i32> = const { Cell::new(0) };
    /// Whether `spawn` yields to the new thread at once.
    static CHILD_RUNS_FIRST: Cell<bool> = const { Cell::new(false) };
}

/// Runs `model` under the schedules with at most that many preemptions, and with every value that
/// each load may return. Each [`Tracked`] must be dropped exactly once.
///
/// Loom remembers only the last access to an atomic, so it misses a race between a load and a later
/// thread that loads before it updates. The search thus starts from both orders of the threads.
pub(crate) fn explore(preemptions: usize, model: fn()) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 20_000;
    for child_runs_first in [false, true] {
        CHILD_RUNS_FIRST.set(child_runs_first);
        builder.check(move || {
            spawn(model).join();
            assert_eq!(LIVE.get(), 0, "tracked values made, less those dropped");
        });
    }
}

pub(crate) struct Thread<T>(loom::thread::JoinHandle<T>);

impl<T> Thread<T> {
    pub(crate) fn join(self) -> T {
        self.0.join().unwrap()
    }
}

pub(crate) fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> Thread<T> {
    let thread = loom::thread::Builder::new().stack_size(1 << 13).spawn(body).unwrap();
    if CHILD_RUNS_FIRST.get() {
        loom::thread::yield_now();
    }
    Thread(thread)
}

/// Plain memory. Loom fails the model unless each access is ordered after the last write, and each
/// write after every access. Making and dropping one are writes.
pub(crate) struct Tracked(UnsafeCell<Option<u32>>);

// SAFETY: loom's threads take turns, and it panics before an access that would race.
unsafe impl Sync for Tracked {}

impl Tracked {
    pub(crate) fn new(value: u32) -> Self {
        LIVE.set(LIVE.get() + 1);
        Tracked(UnsafeCell::new(Some(value)))
    }

    pub(crate) fn get(&self) -> u32 {
        // SAFETY: as for `Sync`.
        self.0.with(|value| unsafe { *value }).expect("the value has been dropped")
    }

    pub(crate) fn set(&self, new: u32) {
        // SAFETY: as for `Sync`.
        self.0.with_mut(|value| unsafe { *value = Some(new) });
    }
}

impl Default for Tracked {
    fn default() -> Self {
        Tracked::new(0)
    }
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        Tracked::new(self.get())
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        // SAFETY: as for `Sync`.
        self.0.with_mut(|value| unsafe { value.write_volatile(None) });
        // Last, so that the count shows a race even if the runtime contains its panic.
        LIVE.set(LIVE.get() - 1);
    }
}
