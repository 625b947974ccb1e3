//! A network as every thread sees it: whether it is open, has failed, or has processes left.
//!
//! The host may add processes to a network while another thread joins it. Either the processes must
//! be refused, or the `join` must wait for them. One atomic word, the *gate*, decides which:
//!
//! | Bits | Hold |
//! |---|---|
//! | 0 | `JOINED`: a `join` has returned `Ok`. |
//! | 1 | `FAILED`: the network has failed. |
//! | 2 to 23 | How many threads are adding processes, in units of `ADDER`. |
//! | 24 and up | A version, in units of `VERSION`, which rises when processes are added. |
//!
//! At most one of the two flags is ever set, and it stays. A thread that adds processes counts
//! itself in, unless a flag is set. When it has finished, it counts itself out and raises the
//! version in one step. A `join` reads a gate with no adders, finds the network empty, and sets
//! `JOINED` by a CAS from the value that it read. That fails if anything was added in between.

use super::{Node, RuntimeShared, Slot, SlotRange, next_id};
use crate::Error;
use crate::channel::Ending;
use crate::error::Unreported;
use crate::inspect::metrics::NetworkMetrics;
use crate::memory::{Budget, CountedCell, PoolArc, Table, contain};
use crate::process::Mode;
use crate::scheduler::Phase;
use crate::snapshot::hooks::NetworkPart;
use crate::sync::{AtomicBool, AtomicU64, AtomicUsize, Relaxed, SeqCst, fence, freeze_point};
use std::sync::Arc;
use std::task::Waker;

pub(crate) const JOINED: u64 = 1;
pub(crate) const FAILED: u64 = 2;
pub(crate) const ADDER: u64 = 4;
pub(crate) const VERSION: u64 = 1 << 24;

pub(crate) struct NetworkShared {
    pub(crate) id: u64,
    pub(crate) runtime: Arc<RuntimeShared>,
    /// The memory that the network uses, against its limit.
    pub(crate) budget: PoolArc<Budget>,
    pub(crate) slots: SlotRange,
    pub(crate) metrics: NetworkMetrics,
    pub(crate) gate: AtomicU64,
    /// The processes that have been prepared and are not yet done.
    pub(crate) live: AtomicUsize,
    /// How many of those are blocking processes.
    pub(crate) threads: AtomicUsize,
    /// The first failure. It counts only once the gate says `FAILED`.
    pub(crate) error: CountedCell<Error>,
    /// Holds back the warning about a failure that nobody asked for, while the user can still ask
    /// the `Network`. When that is dropped, the cell is emptied for good.
    pub(crate) unreported: CountedCell<Unreported>,
    /// Those to wake when the network may have finished.
    pub(crate) joiners: Table<CountedCell<Waker>>,
    #[cfg(feature = "cluster")]
    pub(super) membership: super::membership::Membership,
    /// What snapshots keep for it.
    pub(crate) saving: NetworkPart,
    /// Whether the user's `Network` still exists, through which processes could be added.
    pub(crate) has_handle: AtomicBool,
    /// Whether the network still counts as a user of the runtime, and so keeps its workers.
    uses_runtime: AtomicBool,
}

impl NetworkShared {
    pub(crate) fn new(runtime: &Arc<RuntimeShared>) -> PoolArc<Self> {
        runtime.add_user();
        PoolArc::new(NetworkShared {
            id: next_id(),
            runtime: runtime.clone(),
            budget: PoolArc::new(Budget::new(runtime.settings.memory_limit)),
            slots: SlotRange::default(),
            metrics: NetworkMetrics::open(),
            gate: AtomicU64::new(0),
            live: AtomicUsize::new(0),
            threads: AtomicUsize::new(0),
            error: CountedCell::default(),
            unreported: CountedCell::default(),
            joiners: Table::default(),
            #[cfg(feature = "cluster")]
            membership: Default::default(),
            saving: Default::default(),
            has_handle: AtomicBool::new(true),
            uses_runtime: AtomicBool::new(true),
        })
    }

    /// The slots of this network's processes that have been started and are not done.
    pub(crate) fn living(&self) -> impl Iterator<Item = (u32, &'static Slot, Phase)> {
        self.slots.living().filter(|(_, slot, _)| slot.network.load(Relaxed) == self.id)
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = PoolArc<Node>> {
        self.living()
            .filter_map(|(_, slot, _)| slot.node.get())
            .filter(|node| std::ptr::eq(&*node.network, self))
    }

    /// Calls `add` with `input`, and keeps a `join` from closing the network meanwhile. If it is
    /// closed already, gives `input` back.
    pub(crate) fn while_open<T>(&self, input: T, add: impl FnOnce(T)) -> Result<(), T> {
        let enter = |gate| (gate & (JOINED | FAILED) == 0).then(|| gate + ADDER);
        if self.gate.fetch_update(SeqCst, SeqCst, enter).is_err() {
            return Err(input);
        }
        add(input);
        // Raises the version, and counts this thread out.
        self.gate.fetch_add(VERSION - ADDER, SeqCst);
        self.report_if_idle();
        Ok(())
    }

    /// Counts a process that is being prepared.
    pub(crate) fn count_in(&self, mode: Mode) {
        self.live.fetch_add(1, SeqCst);
        if mode == Mode::Blocking {
            self.threads.fetch_add(1, SeqCst);
        }
    }

    /// Counts a process as done, and wakes the joiners if it may have been the last.
    pub(crate) fn count_out(&self, mode: Mode) {
        if mode == Mode::Blocking {
            self.threads.fetch_sub(1, SeqCst);
        }
        self.live.fetch_sub(1, SeqCst);
        freeze_point!("network: counted out");
        self.report_if_idle();
    }

    /// Changes the gate, so that a `join` that was scanning the slots meanwhile starts again.
    pub(crate) fn note_spawns(&self) {
        self.gate.fetch_add(VERSION, SeqCst);
    }

    /// Whether a scan of the slots could find the network over. Blocking processes may be stuck
    /// after they were stopped, and a stalled worker may have left `live` too high.
    pub(crate) fn may_be_over(&self) -> bool {
        self.live.load(SeqCst) <= self.threads.load(SeqCst)
            || self.runtime.has_stalled.load(Relaxed)
    }

    fn report_if_idle(&self) {
        if self.may_be_over() {
            self.wake_joiners();
            self.release_runtime_if_over();
        }
    }

    pub(crate) fn wake_joiners(&self) {
        // The waker's fence of `sync::handshake`. It pairs with that of a `join` that is about to
        // wait.
        fence(SeqCst);
        for waker in self.joiners.iter().filter_map(CountedCell::get) {
            contain(|| waker.wake_by_ref());
        }
    }

    /// Notes that the user is being given the network's result.
    pub(crate) fn mark_reported(&self) {
        self.error.get().inspect(|error| error.mark_reported());
    }

    /// The user's `Network` is being dropped.
    pub(crate) fn drop_handle(&self) {
        self.has_handle.store(false, SeqCst);
        self.unreported.cut();
        self.release_runtime_if_over();
    }

    /// Stops counting as a user of the runtime, once no process is left and none can be added. Any
    /// number of threads may call this, and only one of them gives up the count.
    pub(crate) fn release_runtime_if_over(&self) {
        let is_closed =
            !self.has_handle.load(SeqCst) || self.gate.load(SeqCst) & (JOINED | FAILED) != 0;
        if is_closed && self.live.load(SeqCst) == 0 && self.uses_runtime.swap(false, SeqCst) {
            self.runtime.remove_user();
        }
    }

    #[inline]
    pub(crate) fn has_failed(&self) -> bool {
        self.gate.load(SeqCst) & FAILED != 0
    }

    pub(crate) fn error(&self) -> Option<Error> {
        if !self.has_failed() {
            return None;
        }
        self.error.get().map(|error| Error::clone(&error))
    }

    /// How a stream that is closed now finishes: with the failure of the network, or with a proper
    /// end.
    pub(crate) fn ending(&self) -> Ending {
        self.error().map_or(Ending::Ended, Ending::Failed)
    }
}

#[cfg(not(feature = "cluster"))]
impl NetworkShared {
    pub(crate) fn machine(&self) -> Option<usize> {
        None
    }

    pub(crate) fn is_connected(&self) -> bool {
        false
    }
}

impl Drop for NetworkShared {
    fn drop(&mut self) {
        if self.uses_runtime.load(Relaxed) {
            self.runtime.remove_user();
        }
    }
}
