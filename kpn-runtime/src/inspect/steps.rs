//! The counts of a pipeline's steps. Steps are not processes, so the metrics do not know them, but
//! statistics and pictures show them as if they were.

use super::metrics::SleepCounter;
use crate::memory::PoolArc;
use crate::network::NetworkShared;
use crate::process::{Info, Place};
use crate::sync::clock::{self, Nanos};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// One step of a pipeline, and what it has done.
pub(crate) struct StepCounts {
    pub(super) info: &'static Info,
    pub(super) place: Place,
    /// The type of the items that it gives the next step. It is absent for the last step, and for
    /// one that feeds a channel, which is a process in a network.
    pub(super) output: Option<&'static str>,
    /// The threads that it can use at once.
    pub(super) width: u32,
    pub(super) received: AtomicU64,
    pub(super) sent: AtomicU64,
    pub(super) running: AtomicU64,
    pub(crate) sleep: SleepCounter,
    /// Since when it has been able to take nothing until its futures move, or 0.
    full_since: AtomicU64,
}

impl StepCounts {
    pub(crate) fn new(
        info: &'static Info,
        place: Place,
        output: Option<&'static str>,
        width: usize,
    ) -> Self {
        let (received, sent, running, sleep, full_since) = Default::default();
        let width = width as u32;
        StepCounts { info, place, output, width, received, sent, running, sleep, full_since }
    }

    pub(crate) fn add(&self, received: usize, sent: usize, running: Nanos) {
        self.received.fetch_add(received as u64, Relaxed);
        self.sent.fetch_add(sent as u64, Relaxed);
        self.running.fetch_add(running, Relaxed);
    }

    /// A step that waits for its futures holds no thread, but holds the stream back just as one
    /// that sleeps does, and counts as such.
    pub(crate) fn set_full(&self, is_full: bool) {
        let waited = self.time_full();
        self.full_since.store(if is_full { clock::now() } else { 0 }, Relaxed);
        self.running.fetch_add(waited, Relaxed);
        self.sleep.add(waited);
    }

    /// Whether `label` names this step's process, which has another number in its own network.
    pub(super) fn has_label(&self, label: &str) -> bool {
        label.split_once('#').is_some_and(|(name, _)| name == self.info.name)
    }

    /// How long it has been full, if it is now.
    pub(super) fn time_full(&self) -> Nanos {
        match self.full_since.load(Relaxed) {
            0 => 0,
            since => clock::now().saturating_sub(since),
        }
    }
}

/// What a pipeline has besides its own network. Both lists are empty for a network that is not
/// a pipeline.
#[derive(Clone, Default)]
pub(crate) struct PipelineParts {
    /// In the order of the chain.
    pub(crate) steps: Vec<Arc<StepCounts>>,
    /// The networks in which the processes of its `through` steps run.
    pub(crate) networks: Vec<PoolArc<NetworkShared>>,
}

impl PipelineParts {
    pub(super) fn label(&self, index: usize) -> String {
        format!("{}#{}", self.steps[index].info.name, index + 1)
    }

    /// The items that wait between that step and the next.
    pub(super) fn fill(&self, index: usize) -> u64 {
        self.steps[index]
            .sent
            .load(Relaxed)
            .saturating_sub(self.steps[index + 1].received.load(Relaxed))
    }
}
