//! What the networks and the workers of one runtime share.
//!
//! The user's `Runtime` is only a handle to this. Dropping the handle must not end networks that
//! are still running, so the handle and each unfinished network count as *users*, and the workers
//! leave when the last user has gone.

use super::load::SharedLoad;
use super::{MonitorState, Slot, SlotRange, Team};
use crate::inspect::metrics::Tracer;
use crate::memory::{AtomicStack, CountedCell, Table};
use crate::process::SliceMode;
use crate::scheduler::{Phase, WorkerSet};
use crate::sync::clock::Nanos;
use crate::sync::{AtomicBool, AtomicU64, AtomicUsize, Relaxed, SeqCst};
use std::task::Waker;

/// A runtime's options, as `Builder` has settled them.
#[derive(Clone)]
pub(crate) struct Settings {
    /// Whether pure processes have checkpoints, and may be taken over.
    pub(crate) replays: bool,
    /// Whether this is the sequential engine, in which a host call first runs the process that it
    /// waits for.
    pub(crate) on_demand: bool,
    /// How long a worker may stay blocked in a process before another replays it.
    pub(crate) patience: Nanos,
    /// How slices are ended: by time as usual, or early, for tests.
    pub(crate) mode: SliceMode,
    /// The seed of `Builder::chaos`.
    pub(crate) seed: u64,
    pub(crate) memory_limit: usize,
    pub(crate) stack_size: usize,
    /// Whether a process that ends is entered in its network's metrics.
    pub(crate) final_stats: bool,
    pub(crate) tracer: Tracer,
    /// The name that the program gave its job, if it gave one.
    #[cfg_attr(not(any(feature = "snapshot", feature = "cluster")), expect(dead_code))]
    pub(crate) job: Option<std::sync::Arc<[u8]>>,
}

pub(crate) struct RuntimeShared {
    pub(crate) id: u64,
    /// The operating system's process id when the runtime was made. It differs after a `fork`.
    program: u32,
    pub(crate) settings: Settings,
    pub(crate) worker_set: WorkerSet,
    /// Each worker's team, by the worker's index.
    pub(crate) teams: Table<Team>,
    pub(crate) monitor: MonitorState,
    pub(crate) slots: SlotRange,
    /// The number of workers that the user has asked for.
    pub(crate) target: AtomicUsize,
    /// The number of workers that there are.
    pub(crate) started: AtomicUsize,
    /// How many workers there should be beyond `target`, in place of those that are blocked.
    pub(crate) spares: AtomicUsize,
    /// Whether the *sentinel* has been started. It is the thread that adds the spare workers.
    pub(crate) has_sentinel: AtomicBool,
    /// Unparks the sentinel.
    pub(crate) sentinel: CountedCell<Waker>,
    /// The sentinel also counts the workers for which the system has no core. After this time, its
    /// last count is out of date.
    pub(crate) surplus_until: AtomicU64,
    /// What the workers have done since the sentinel last looked.
    pub(crate) load: SharedLoad,
    /// When a busy worker next looks for stalls.
    pub(crate) next_watch: AtomicU64,
    /// The slots of the processes that have asked for a *tick*. That is a later wake-up, at which a
    /// process sees whether to let go of the tokens that it keeps for a replay.
    pub(crate) ticks: AtomicStack<u32>,
    /// When an idle worker may next give those ticks.
    pub(crate) next_tick: AtomicU64,
    /// When a host thread that finds no work gives pooled memory back, or 0.
    pub(crate) trim_at: AtomicU64,
    /// Whether a worker has ever stalled in the runtime's own code. It may have left a network's
    /// count of live processes too high.
    pub(crate) has_stalled: AtomicBool,
    /// The runtime's handle, and the networks that may yet have work. Workers leave at 0.
    users: AtomicUsize,
}

/// A number for a runtime or a network.
pub(crate) fn next_id() -> u64 {
    static NEXT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
    NEXT.fetch_add(1, Relaxed)
}

impl RuntimeShared {
    /// The caller counts as the first user.
    pub(crate) fn new(settings: Settings) -> Self {
        let id = next_id();
        RuntimeShared {
            id,
            program: std::process::id(),
            settings,
            worker_set: WorkerSet::new(id),
            teams: Table::default(),
            monitor: MonitorState::default(),
            slots: SlotRange::default(),
            target: AtomicUsize::new(0),
            started: AtomicUsize::new(0),
            spares: AtomicUsize::new(0),
            has_sentinel: AtomicBool::new(false),
            sentinel: CountedCell::default(),
            surplus_until: AtomicU64::new(0),
            load: SharedLoad::default(),
            next_watch: AtomicU64::new(0),
            ticks: AtomicStack::default(),
            next_tick: AtomicU64::new(0),
            trim_at: AtomicU64::new(0),
            has_stalled: AtomicBool::new(false),
            users: AtomicUsize::new(1),
        }
    }

    /// Whether the runtime has no workers, so that host threads must run its processes.
    #[inline]
    pub(crate) fn is_workerless(&self) -> bool {
        self.target.load(Relaxed) == 0
    }

    /// The number of worker threads that there should be, spare ones included.
    pub(crate) fn wanted_workers(&self) -> usize {
        match self.target.load(SeqCst) {
            0 => 0,
            target => target + self.spares.load(SeqCst),
        }
    }

    /// Whether this is a child of `fork`, in which the runtime's threads do not exist.
    pub(crate) fn is_inherited(&self) -> bool {
        self.program != std::process::id()
    }

    pub(crate) fn add_user(&self) {
        self.users.fetch_add(1, SeqCst);
    }

    pub(crate) fn remove_user(&self) {
        if self.users.fetch_sub(1, SeqCst) == 1 {
            self.worker_set.notify_all();
            self.sentinel.get().inspect(|waker| waker.wake_by_ref());
        }
    }

    pub(crate) fn is_unused(&self) -> bool {
        self.users.load(SeqCst) == 0
    }

    /// The processes of other runtimes that lie in this one's range of slots. Slots are reused, so
    /// an old entry in this runtime's queues may name one of them.
    pub(crate) fn neighbours(&self) -> impl Iterator<Item = (u32, &'static Slot, Phase)> {
        self.slots.living().filter(|(_, slot, _)| slot.runtime.load(Relaxed) != self.id)
    }

    /// This runtime's processes that have been started and are not done.
    pub(crate) fn living(&self) -> impl Iterator<Item = (u32, &'static Slot, Phase)> {
        self.slots.living().filter(|(_, slot, _)| slot.runtime.load(Relaxed) == self.id)
    }
}
