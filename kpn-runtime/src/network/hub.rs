//! What the networks of one runtime share.

use super::audit::Agenda;
use super::registry::{Slot, Span};
use crate::process::Style;
use crate::reclaim::Pile;
use crate::record::Tracer;
use crate::schedule::{Crew, Phase};
use crate::sync::clock::Nanos;
use crate::sync::{AtomicBool, AtomicU64, AtomicUsize, Relaxed, SeqCst};

#[derive(Clone)]
pub(crate) struct Settings {
    /// Whether plain processes have checkpoints, and may be taken over.
    pub(crate) replays: bool,
    /// Whether a host call first runs the process that it waits for.
    pub(crate) on_demand: bool,
    /// How long a worker may stay blocked in a process before another replays it.
    pub(crate) patience: Nanos,
    pub(crate) style: Style,
    pub(crate) seed: u64,
    pub(crate) memory_limit: usize,
    pub(crate) stack_size: usize,
    /// Whether a process that ends is entered in its network's books.
    pub(crate) final_stats: bool,
    pub(crate) tracer: Tracer,
}

pub(crate) struct Hub {
    pub(crate) id: u64,
    /// The system's number for the program that made it.
    program: u32,
    pub(crate) settings: Settings,
    pub(crate) crew: Crew,
    pub(crate) agenda: Agenda,
    pub(super) span: Span,
    /// The number of workers that there should be, and that there are.
    pub(crate) wanted: AtomicUsize,
    pub(crate) hired: AtomicUsize,
    /// When a busy runner next looks for stalls.
    pub(crate) next_watch: AtomicU64,
    /// The slots of the processes that are owed a tick, and when an idle runner may next give it.
    pub(crate) ticks: Pile<u32>,
    pub(crate) next_tick: AtomicU64,
    /// When a host thread that finds no work gives pooled memory back, or 0.
    pub(crate) trim_at: AtomicU64,
    /// Whether a runner has stalled between steps, and so may have left a count too high.
    pub(crate) has_stalled: AtomicBool,
    /// The runtime's handle, and the networks that may yet have work. Workers leave at 0.
    leases: AtomicUsize,
}

/// A number for a runtime or a network.
pub(super) fn next_id() -> u64 {
    static NEXT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
    NEXT.fetch_add(1, Relaxed)
}

impl Hub {
    /// The caller holds the first lease.
    pub(crate) fn new(settings: Settings) -> Self {
        Hub {
            id: next_id(),
            program: std::process::id(),
            settings,
            crew: Crew::default(),
            agenda: Agenda::default(),
            span: Span::default(),
            wanted: AtomicUsize::new(0),
            hired: AtomicUsize::new(0),
            next_watch: AtomicU64::new(0),
            ticks: Pile::default(),
            next_tick: AtomicU64::new(0),
            trim_at: AtomicU64::new(0),
            has_stalled: AtomicBool::new(false),
            leases: AtomicUsize::new(1),
        }
    }

    #[inline]
    pub(crate) fn is_workerless(&self) -> bool {
        self.wanted.load(Relaxed) == 0
    }

    /// Whether this is a child of `fork`, in which the runtime's threads do not exist.
    pub(crate) fn is_inherited(&self) -> bool {
        self.program != std::process::id()
    }

    pub(super) fn take_lease(&self) {
        self.leases.fetch_add(1, SeqCst);
    }

    pub(crate) fn end_lease(&self) {
        if self.leases.fetch_sub(1, SeqCst) == 1 {
            self.crew.rouse_all();
        }
    }

    pub(crate) fn is_deserted(&self) -> bool {
        self.leases.load(SeqCst) == 0
    }

    /// The processes of other runtimes, in slots that this one may have hints for.
    pub(crate) fn neighbours(&self) -> impl Iterator<Item = (u32, &'static Slot, Phase)> {
        self.span.living().filter(|(_, slot, _)| slot.hub.load(Relaxed) != self.id)
    }

    pub(crate) fn living(&self) -> impl Iterator<Item = (u32, &'static Slot, Phase)> {
        self.span.living().filter(|(_, slot, _)| slot.hub.load(Relaxed) == self.id)
    }
}
