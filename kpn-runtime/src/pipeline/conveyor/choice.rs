//! Which parcel may have a turn, and with how many items.
//!
//! The oldest that can go on comes first. A thread that has just made a parcel thus takes it on
//! through the next stage, while it is in that core's cache, and the source is drawn from only when
//! there is nothing else to do.

use super::{Conveyor, Parcel};
use crate::pipeline::bounds::Quota;
use crate::pipeline::policy::HEAVIEST_ITEM;
use crate::pipeline::stage::StageKind;
use crate::sync::clock::Nanos;

/// A turn that could start now.
#[derive(Clone, Copy)]
pub(in crate::pipeline) struct Opening {
    /// The parcel's place in the list.
    pub(super) index: usize,
    pub(in crate::pipeline) at: usize,
    /// The most items that it takes, and the most that it makes.
    pub(super) inputs: usize,
    pub(super) outputs: usize,
}

impl Opening {
    pub(in crate::pipeline) fn with_one_item(self) -> Self {
        Opening { inputs: self.inputs.min(1), outputs: self.outputs.min(1), ..self }
    }
}

impl Conveyor<'_> {
    /// The turn of the oldest items, if nothing is before them, not even a delivery.
    pub(in crate::pipeline) fn first_opening(&self) -> Option<Opening> {
        let first =
            self.parcels.front().filter(|first| first.turn.is_none() && self.outbox.count == 0)?;
        self.sized(0, first)
    }

    /// The oldest turn that could start at a stage that `suits` the lane. A parcel whose maker will
    /// soon be back for it is left alone.
    pub(in crate::pipeline) fn opening(
        &self,
        lane: usize,
        suits: impl Fn(usize) -> bool,
    ) -> Option<Opening> {
        // The least stage that an earlier parcel needs, and the shards that those have.
        let (mut least, mut shards) = (usize::MAX, 0_u64);
        // A bound that holds one parcel back holds back the later ones at that stage.
        let mut full = self.last();
        let window = self.bounds.parcels.saturating_sub(self.outbox.parcels.len());
        for (index, parcel) in self.parcels.iter().enumerate().take(window) {
            let at = parcel.at;
            let is_in_order = match self.stages[at].kind {
                StageKind::Parallel => self.states[at].turns < self.bounds.width || index == 0,
                StageKind::Sharded => {
                    let earlier = shards;
                    shards |= 1 << parcel.shard;
                    shards != earlier
                }
                _ => least > at,
            };
            least = least.min(at);
            if parcel.marker.is_some() && self.stages[at - 1].kind == StageKind::Sharded {
                // The shards' states are saved by the stage after them, and must not move on first.
                shards = u64::MAX;
            }
            if is_in_order && at < full && parcel.turn.is_none() && suits(at) {
                match self.sized(index, parcel) {
                    None => full = at,
                    Some(_) if self.is_kept_for_maker(parcel, lane) => {}
                    opening => return opening,
                }
            }
        }
        None
    }

    /// Memory that one thread allocates and another frees has both contend for the allocator's lock.
    fn is_kept_for_maker(&self, parcel: &Parcel<'_>, lane: usize) -> bool {
        let is_back_soon =
            |maker| self.turns().any(|(lane, at, _)| lane == maker && !self.is_dear(at));
        !self.is_dear(parcel.at)
            && parcel.maker.is_some_and(|maker| maker != lane && is_back_soon(maker))
    }

    /// `None` if a bound holds the parcel back.
    fn sized(&self, index: usize, parcel: &Parcel<'_>) -> Option<Opening> {
        let at = parcel.at;
        if parcel.marker.is_some() {
            return Some(Opening { index, at, inputs: 0, outputs: 0 });
        }
        let (stage, bounds, sizes) =
            (&self.stages[at], &self.bounds.stages[at], self.states[at].sizes);
        // A batch of about the right size is not worth splitting.
        let fitting = if parcel.count < 2 * sizes.0 { parcel.count } else { sizes.0 };
        let (inputs, outputs) = match stage.kind {
            StageKind::Expanding(_) => {
                (parcel.count, sizes.1.min(bounds.batch).min(self.demand(index, at)))
            }
            StageKind::Parallel => (fitting.min(bounds.batch), fitting.min(bounds.batch)),
            StageKind::Sharded => return Some(Opening { index, at, inputs: fitting, outputs: 0 }),
            _ => (fitting, fitting.clamp(1, bounds.batch)),
        };
        let is_within = |quota: Quota| self.items_before(index, quota) + outputs <= quota.items;
        let is_light = !stage.output.owns_something || self.is_light(index, at);
        if self.states[at].awaits_alarm || stage.expands() && self.is_far_ahead(index, at) {
            return None;
        }
        (outputs > 0 && is_light && bounds.quota.is_none_or(is_within)).then_some(Opening {
            index,
            at,
            inputs,
            outputs,
        })
    }

    /// Whether enough of the stage's batches wait for the next stage to keep every worker busy.
    fn is_far_ahead(&self, index: usize, at: usize) -> bool {
        let waiting = self.parcels.range(..index).filter(|it| it.at == at + 1 && it.turn.is_none());
        waiting.count() >= self.bounds.read_ahead
    }

    /// The items before that parcel which count against the quota.
    fn items_before(&self, index: usize, Quota { reach, counts_turns, .. }: Quota) -> usize {
        let counts = |it: &&Parcel<'_>| {
            it.at < reach || it.at == reach && (counts_turns || it.turn.is_none())
        };
        let under_way: usize = self.parcels.range(..index).filter(counts).map(|it| it.count).sum();
        let in_hand = self.outbox.in_hand.filter(|_| !counts_turns).map_or(0, |(count, _)| count);
        under_way + if reach == self.last() { self.outbox.count - in_hand } else { 0 }
    }

    /// Whether the items that own something are light enough for the stage to make more.
    fn is_light(&self, index: usize, at: usize) -> bool {
        let Some(most) = self.bounds.weight else { return true };
        let (mut made, mut waiting) = (self.outbox.weight, 0);
        for parcel in &self.parcels {
            match &parcel.turn {
                Some(turn) if parcel.at >= at => made += turn.weight.max(parcel.weight()),
                _ if parcel.at > at => made += parcel.weight(),
                _ => waiting += parcel.weight(),
            }
        }
        // Most stages replace the items that wait for them. One that expands adds to those, but must
        // still be able to keep the workers busy.
        let adds_too_much = self.stages[at].expands()
            && made + waiting >= most
            && made >= self.bounds.width as Nanos * HEAVIEST_ITEM;
        made < most && !adds_too_much || index == 0 && self.outbox.count == 0
    }

    /// The items that are sure to be needed from this stage. Each that is on its way to an exact
    /// `take` may get there, so no more are drawn than that still lacks.
    fn demand(&self, index: usize, at: usize) -> usize {
        let takes = self.stages.iter().enumerate().skip(at);
        let lacks = takes.filter_map(|(reach, stage)| {
            let lacking = stage.exact_need? - self.states[reach].received;
            let coming = self.items_before(index, Quota { items: 0, reach, counts_turns: true });
            // A `take` of nothing has told the source so, which needs a turn in which to end.
            Some(lacking.max(1).saturating_sub(coming as u64))
        });
        lacks.min().map_or(usize::MAX, |items| usize::try_from(items).unwrap_or(usize::MAX))
    }
}
