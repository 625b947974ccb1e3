//! Finds every network and pipeline that is running, and reads its statistics.
//!
//! Networks are found through their living processes, so they do nothing to be watched. A
//! pipeline's steps are not processes, so each pipeline enters itself in a table while it runs.

use crate::inspect::metrics::KeyIndex;
use crate::inspect::names;
use crate::inspect::stats::Stats;
use crate::inspect::steps::PipelineParts;
use crate::memory::{CountedCell, PoolArc, Table};
use crate::network::{NetworkShared, next_id, registry};
use std::sync::LazyLock;
use std::time::Instant;

static PIPELINES: LazyLock<Table<CountedCell<WatchedPipeline>>> = LazyLock::new(Table::default);

struct WatchedPipeline {
    /// Networks have theirs from the same series.
    id: u64,
    parts: PipelineParts,
    /// The network of one that was spawned.
    outlet: Option<PoolArc<NetworkShared>>,
    began: Instant,
    workers: usize,
}

impl WatchedPipeline {
    fn stats(&self) -> Stats {
        match &self.outlet {
            Some(network) => self.parts.complete(Stats::of(network)),
            None => self.parts.with_steps(Stats::empty(self.began.elapsed(), self.workers)),
        }
    }
}

/// A pipeline is shown until this is dropped.
pub(crate) struct Listing(u32);

impl Listing {
    pub(crate) fn new(
        parts: &PipelineParts,
        outlet: Option<PoolArc<NetworkShared>>,
        workers: usize,
    ) -> Self {
        let (id, parts, began) = (next_id(), parts.clone(), Instant::now());
        let pipeline = WatchedPipeline { id, parts, outlet, began, workers };
        let index = PIPELINES.claim();
        PIPELINES.get(index).swap(Some(PoolArc::new(pipeline)));
        Listing(index)
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        PIPELINES.get(self.0).swap(None);
        PIPELINES.release(self.0);
    }
}

/// The statistics of one network or pipeline.
pub(super) struct WatchedStats {
    pub(super) id: u64,
    pub(super) title: String,
    pub(super) stats: Stats,
}

/// Reads all that is running, and gives it in the order of the ids, which is that in which it
/// began.
pub(super) fn read_all() -> Vec<WatchedStats> {
    let key = |network: &NetworkShared| [network.id as usize, 0, 0];
    let (mut networks, mut seen) = (Vec::new(), KeyIndex::default());
    // The networks that a pipeline has made are shown as part of it, and not again by themselves.
    let mut inside_pipelines = KeyIndex::default();
    for node in registry::nodes() {
        if seen.number(key(&node.network)) == networks.len() {
            networks.push(node.network.clone());
        }
        if node.info.module.starts_with(concat!(env!("CARGO_CRATE_NAME"), "::pipeline")) {
            inside_pipelines.number(key(&node.network));
        }
    }
    let mut all = Vec::new();
    for pipeline in PIPELINES.iter().filter_map(CountedCell::get) {
        for network in &pipeline.parts.networks {
            inside_pipelines.number(key(network));
        }
        let title = format!("pipeline at {}", names::place(pipeline.parts.steps[0].place));
        all.push(WatchedStats { id: pipeline.id, title, stats: pipeline.stats() });
    }
    for network in &networks {
        if inside_pipelines.get(key(network)).is_some() || network.has_failed() {
            continue;
        }
        let stats = Stats::of(network);
        let Some(first) = stats.processes.first() else { continue };
        let machine = stats.machine.map(names::machine);
        let title = names::noted(format!("network of {}", first.name), &[machine]);
        all.push(WatchedStats { id: network.id, title, stats });
    }
    all.sort_unstable_by_key(|watched| watched.id);
    all
}
