//! What a network and its processes keep for snapshots.
//!
//! - `recording`: how each process records itself while the network runs.
//! - `roots`: lists the processes that the host gives a network.

mod recording;
pub(super) mod roots;

use crate::Error;
use crate::channel::{Channel, Side};
use crate::memory::{AtomicStack, CountedCell, PoolArc, PoolVec};
use crate::network::shared::{ADDER, VERSION};
use crate::network::{NetworkShared, Node};
use crate::process::{Info, Place};
use crate::snapshot::channel::Codec;
use crate::snapshot::process::{
    Birth, External, FileClaims, FileNetwork, FileScope, FinishedFile, Origin, SavedJob,
    SavedVariable, Suspended,
};
use crate::sync::{AtomicU64, SeqCst, lock};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, Weak};

/// Turns a network's result into the one that `join` gives.
pub(crate) type Epilogue = Box<dyn Fn(Result<(), Error>) -> Result<(), Error> + Send + Sync>;

/// What a network keeps for snapshots.
///
/// Its locks are taken by host threads and blocking processes. A worker takes one only when it
/// starts a source or a sink, and that is not lock-free anyway, since it asks the system for a
/// thread.
#[derive(Default)]
pub(crate) struct NetworkSaving {
    /// The cut that is being made.
    pub(crate) cut: CountedCell<Cut>,
    /// Held while a snapshot is taken.
    pub(crate) turn: Mutex<()>,
    pub(crate) past: Mutex<Past>,
    /// Set if the network is saved at intervals.
    pub(crate) epilogue: OnceLock<Epilogue>,
    /// The files that the network uses. Its sources and sinks keep this alive, so the files are
    /// forgotten when the last of those has ended. A job keeps it for its whole run, in
    /// [`Past::claims`].
    claims: Mutex<Weak<FileClaims>>,
    /// Set once the host waits for its end, and so has no more processes to add.
    pub(crate) is_awaited: std::sync::atomic::AtomicBool,
    /// Set once the user has been told that a process holds up the snapshots.
    pub(crate) has_warned: OnceLock<()>,
}

/// What a snapshot must know of processes that may have ended.
#[derive(Default)]
pub(crate) struct Past {
    pub(crate) roots: Vec<Root>,
    /// How many of the roots are not durable. Past a limit, no more roots are listed.
    pub(crate) others: usize,
    /// Fingerprints of the first roots' arguments, if the network is saved at intervals.
    pub(crate) arguments: Vec<u64>,
    /// The job's name and arguments, if the network is saved at intervals.
    pub(crate) job: Option<SavedJob>,
    /// Keeps the list of files alive, in a job and in a cluster.
    pub(crate) claims: Option<Arc<FileClaims>>,
    /// The latest files that were finished with, each with its process's [`NodeSaving::cut`].
    pub(crate) files: VecDeque<(u64, FinishedFile)>,
}

/// A process that the host gave the network.
pub(crate) struct Root {
    pub(crate) info: &'static Info,
    pub(crate) ports: Vec<(PoolArc<Channel>, Side, Option<&'static Codec>)>,
}

pub(crate) struct NodeSaving {
    /// Set if the process is durable.
    pub(crate) origin: Option<Arc<Origin>>,
    /// The last cut for which it, or an ancestor, has been recorded.
    pub(crate) cut: AtomicU64,
}

/// One attempt at a consistent moment.
pub(crate) struct Cut {
    /// It is higher than that of any cut before.
    pub(crate) number: u64,
    pub(crate) records: AtomicStack<ProcessRecord>,
    /// Channels whose readers have left before their taps were complete, and whether each had been
    /// stopped.
    pub(crate) left_open: AtomicStack<(PoolArc<Channel>, bool)>,
}

/// A process at a cut.
pub(crate) struct ProcessRecord {
    pub(crate) node: PoolArc<Node>,
    /// Its state, or why that cannot be saved. The reason is worded to follow the name of the
    /// process.
    pub(crate) state: Result<RecordedState, String>,
    pub(crate) positions: PoolVec<u64>,
}

pub(crate) enum RecordedState {
    Plain(Suspended),
    /// Where a source or a sink is.
    External(Vec<SavedVariable>),
}

impl NetworkShared {
    /// Whether a thread is in the middle of adding processes. `network/shared.rs` has the bits of
    /// the gate.
    pub(crate) fn is_growing(&self) -> bool {
        self.gate.load(SeqCst) % VERSION >= ADDER
    }

    /// What its sources and sinks are told of it.
    pub(crate) fn file_scope(network: &PoolArc<Self>) -> FileScope {
        let mut shared = lock(&network.saving.claims);
        let claims = shared.upgrade().unwrap_or_default();
        *shared = Arc::downgrade(&claims);
        FileScope { claims, network: Some(Arc::new(network.clone())) }
    }

    /// Lets go of its files, once it has its result.
    pub(crate) fn end_claims(&self, has_succeeded: bool) {
        let claims = lock(&self.saving.claims).upgrade();
        claims.inspect(|claims| claims.end(has_succeeded));
    }

    pub(crate) fn has_handle(&self) -> bool {
        self.has_handle.load(SeqCst)
    }

    /// What `join` gives, once the network has this result.
    pub(crate) fn after_epilogue(&self, result: Result<(), Error>) -> Result<(), Error> {
        if let Some(epilogue) = self.saving.epilogue.get() {
            return epilogue(result);
        }
        self.end_claims(result.is_ok());
        result
    }
}

impl FileNetwork for PoolArc<NetworkShared> {
    fn has_failed(&self) -> bool {
        NetworkShared::has_failed(self)
    }

    fn may_grow(&self) -> bool {
        // A scan under an unchanged gate misses no generation: see `network/join.rs`.
        let gate = self.gate.load(SeqCst);
        let host_may_add = self.has_handle() && !self.saving.is_awaited.load(crate::sync::SeqCst);
        host_may_add
            || self.is_growing()
            || self.nodes().any(|node| node.info.reconfigures)
            || self.gate.load(SeqCst) != gate
    }
}

/// Why a process that is not durable cannot be saved, worded to follow its name. It has a `place`
/// if it is one of the library's.
pub(crate) fn not_durable(place: Option<Place>) -> &'static str {
    match place {
        Some(_) => "cannot be saved\nhelp: use the processes of `processes::durable`",
        None => {
            "cannot be saved\nhelp: mark the process `#[durable]`; for effects, use `ReadFrom` \
             and `WriteTo` of `processes::durable`"
        }
    }
}

impl Node {
    /// The error says why it cannot be saved, after its name.
    pub(crate) fn origin(&self) -> Result<&Arc<Origin>, &'static str> {
        let origin = self.saving.origin.as_ref().ok_or(not_durable(self.place))?;
        Some(origin).filter(|it| !matches!(it.birth, Birth::Unknown)).ok_or(
            "cannot be saved, since it comes from a process that cannot\nhelp: mark each process in its path `#[durable]`",
        )
    }

    #[inline]
    pub(crate) fn external(&self) -> Option<&dyn External> {
        self.saving.origin.as_ref()?.external.as_deref()
    }
}
