//! How many items may be under way, worked out once from the shape of the chain.
//!
//! A bound counts only the items that come *before* a batch in the stream: with those, the batch must
//! stay within so many. So the oldest batch always passes, and the chain cannot fill up with later
//! items that all wait for it.

use super::policy::{self, MOST_PARCELS_IN_FLIGHT};
use super::stage::{Stage, StageKind};
use crate::sync::clock::Nanos;

pub(super) struct Bounds {
    /// The most batches under way.
    pub(super) parcels: usize,
    /// The most that a source may have made, and the next stage not begun.
    pub(super) read_ahead: usize,
    /// The weight of items that own something at which no more are started. `in_flight` lifts it.
    pub(super) weight: Option<Nanos>,
    /// The turns that a parallel stage may have at once.
    pub(super) width: usize,
    pub(super) stages: Vec<StageBounds>,
    /// Once this many items wait to be delivered, they will soon hold up a stage.
    pub(super) backlog: usize,
}

pub(super) struct StageBounds {
    /// The most items that one turn makes.
    pub(super) batch: usize,
    pub(super) quota: Option<Quota>,
}

/// The most items that a stage may have made which are not yet past the stage `reach`.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    pub(super) items: usize,
    pub(super) reach: usize,
    /// Whether an item still counts while that stage is working on it.
    pub(super) counts_turns: bool,
}

/// What the bounds of a chain depend on, besides its own stages.
pub(super) struct Allotment {
    pub(super) width: usize,
    pub(super) in_flight: Option<usize>,
    /// The chains into which `through` steps cut the pipeline, and the [`makers`] in them all.
    pub(super) chains: usize,
    pub(super) makers: usize,
}

/// The stages that add to the number of items which own something, as a source of `String`s does. The
/// manual's bound is divided among them. Any other stage turns one such item into at most one.
pub(super) fn makers<'s>(stages: &'s [Stage<'_>]) -> impl Iterator<Item = usize> + 's {
    let owns = |at: usize| stages[at].output.owns_something;
    (0..stages.len()).filter(move |&at| owns(at) && (stages[at].expands() || !owns(at - 1)))
}

impl Bounds {
    pub(super) fn new(stages: &[Stage<'_>], allotment: &Allotment) -> Self {
        let &Allotment { width, in_flight, chains, makers: all_makers } = allotment;
        let unbounded = |stage: &Stage<'_>| StageBounds {
            batch: policy::most_in_batch(stage.output.size),
            quota: None,
        };
        let mut bounds = Bounds {
            parcels: policy::most_parcels(width)
                .max(in_flight.unwrap_or(0).min(MOST_PARCELS_IN_FLIGHT)),
            read_ahead: if in_flight.is_some() { usize::MAX } else { policy::read_ahead(width) },
            weight: in_flight.is_none().then(|| policy::most_weight(width, chains)),
            width,
            stages: stages.iter().map(unbounded).collect(),
            backlog: usize::MAX,
        };
        if let Some(items) = in_flight {
            for (reach, next) in stages.iter().enumerate().skip(1) {
                // The shards belong to the same step as the stage that deals to them.
                let counts_turns = next.kind == StageKind::Sharded;
                bounds.limit(reach - 1, Quota { items, reach, counts_turns });
            }
            return bounds;
        }
        for at in makers(stages) {
            // Its items count up to the stage that replaces them, or turns them into plain ones.
            let ends_them =
                |&later: &usize| stages[later].expands() || !stages[later].output.owns_something;
            let reach =
                (at + 1..stages.len()).find(ends_them).expect("the last stage makes nothing");
            let items = (policy::most_owning_items(width) / all_makers).max(1);
            bounds.limit(at, Quota { items, reach, counts_turns: true });
        }
        bounds
    }

    fn limit(&mut self, at: usize, quota: Quota) {
        if quota.reach + 1 == self.stages.len() {
            self.backlog = quota.items.div_ceil(2);
        }
        // Each thread can then work on one batch while another of its own waits.
        let stage = &mut self.stages[at];
        stage.batch = stage.batch.min(quota.items / (2 * self.width)).max(1);
        stage.quota = Some(quota);
    }
}
