//! What a pipeline adds to the views of its network.

use super::{Bottleneck, Stats};
use crate::graph::NetworkShared;
use crate::memory::PoolArc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The items that one of a pipeline's processes has handled. Its tokens are batches of them.
#[derive(Default)]
pub(crate) struct ItemCounts {
    pub(crate) received: AtomicU64,
    pub(crate) sent: AtomicU64,
}

impl ItemCounts {
    pub(crate) fn add(&self, received: usize, sent: usize) {
        self.received.fetch_add(received as u64, Relaxed);
        self.sent.fetch_add(sent as u64, Relaxed);
    }
}

/// Both lists are empty for a network that is not a pipeline.
#[derive(Default)]
pub(crate) struct PipelineParts {
    /// For each of its processes, in the order of their numbers.
    pub(crate) counts: Vec<Arc<ItemCounts>>,
    /// The networks in which the processes of its `through` steps run.
    pub(crate) networks: Vec<PoolArc<NetworkShared>>,
}

impl PipelineParts {
    pub(crate) fn complete(&self, mut stats: Stats) -> Stats {
        for row in &mut stats.processes {
            if let Some(counts) = row.number.and_then(|number| self.counts.get(number as usize - 1))
            {
                (row.received, row.sent) =
                    (counts.received.load(Relaxed), counts.sent.load(Relaxed));
            }
        }
        for part in self.networks.iter().map(|network| Stats::of(network)) {
            let busiest = stats.processes.iter().map(|row| row.running).max();
            if let Some(Bottleneck::Process(index)) = part.bottleneck
                && Some(part.processes[index].running) > busiest
            {
                stats.bottleneck = Some(Bottleneck::Process(stats.processes.len() + index));
            }
            stats.processes.extend(part.processes);
            stats.channels.extend(part.channels);
        }
        stats
    }
}
