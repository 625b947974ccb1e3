//! Which parcel may have a turn, and with how many items.
//!
//! The oldest that can go on comes first. A thread that has just made a parcel thus takes it on
//! through the next stage, while it is in that core's cache, and the source is drawn from only when
//! there is nothing else to do.

use super::Conveyor;
use super::parcel::Parcel;
use crate::pipeline::bounds::Quota;
use crate::pipeline::policy::HEAVIEST_ITEM;
use crate::pipeline::stage::StageKind;
use crate::sync::clock::Nanos;

/// A turn that could start now.
#[derive(Clone, Copy)]
pub(crate) struct Opening {
    /// The parcel's place in the list.
    pub(super) index: usize,
    pub(crate) at: usize,
    /// The most items that it takes, and the most that it makes.
    pub(super) inputs: usize,
    pub(super) outputs: usize,
}

impl Opening {
    pub(crate) fn with_one_item(self) -> Self {
        Opening { inputs: self.inputs.min(1), outputs: self.outputs.min(1), ..self }
    }
}

impl Conveyor<'_> {
    /// The turn of the oldest items, if nothing is before them, not even a delivery.
    pub(crate) fn first_opening(&self) -> Option<Opening> {
        let first =
            self.parcels.front().filter(|first| first.turn.is_none() && self.outbox.count == 0)?;
        self.sized(0, first)
    }

    /// The oldest turn that could start at a stage that `suits` the member. A parcel whose maker will
    /// soon be back for it is left alone.
    pub(crate) fn opening(&self, member: usize, suits: impl Fn(usize) -> bool) -> Option<Opening> {
        // The least stage that an earlier parcel needs. A serial stage takes only a parcel below it.
        let mut least = usize::MAX;
        // A bit for each shard that has an earlier parcel.
        let mut shards = 0_u64;
        // A bound that holds one parcel back must hold back the later ones too, or they would use up
        // the room that it waits for. So from there on only the stages before this one get turns.
        let mut full = self.last();
        let allowed = self.bounds.parcels.saturating_sub(self.outbox.parcels.len());
        for (index, parcel) in self.parcels.iter().enumerate().take(allowed) {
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
                    Some(_) if self.is_kept_for_maker(parcel, member) => {}
                    opening => return opening,
                }
            }
        }
        None
    }

    /// If one thread allocates an item and another frees it, the two contend for the allocator's lock,
    /// which can cost several times the work. So cheap items wait for the thread that made them.
    fn is_kept_for_maker(&self, parcel: &Parcel<'_>, member: usize) -> bool {
        let is_back_soon =
            |maker| self.turns().any(|(member, at, _)| member == maker && !self.is_dear(at));
        !self.is_dear(parcel.at)
            && parcel.maker.is_some_and(|maker| maker != member && is_back_soon(maker))
    }

    /// `None` if a bound holds the parcel back.
    fn sized(&self, index: usize, parcel: &Parcel<'_>) -> Option<Opening> {
        let at = parcel.at;
        if parcel.marker.is_some() {
            return Some(Opening { index, at, inputs: 0, outputs: 0 });
        }
        let (stage, bounds, sizer) =
            (&self.stages[at], &self.bounds.stages[at], &self.states[at].sizer);
        // A batch of about the right size is not worth splitting.
        let fitting = if parcel.count < 2 * sizer.inputs { parcel.count } else { sizer.inputs };
        let (inputs, outputs) = match stage.kind {
            StageKind::Expanding(_) => {
                (parcel.count, sizer.outputs.min(bounds.batch).min(self.demand(index, at)))
            }
            StageKind::Parallel => (fitting.min(bounds.batch), fitting.min(bounds.batch)),
            StageKind::Sharded => return Some(Opening { index, at, inputs: fitting, outputs: 0 }),
            _ => (fitting, fitting.clamp(1, bounds.batch)),
        };
        let is_over = |quota: Quota| self.items_before(index, quota) + outputs > quota.items;
        let is_held_back = outputs == 0
            || self.states[at].awaits_alarm
            || stage.expands() && self.is_far_ahead(index, at)
            || stage.output.owns_something && !self.is_light(index, at)
            || bounds.quota.is_some_and(is_over);
        (!is_held_back).then_some(Opening { index, at, inputs, outputs })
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
        let in_outbox = if counts_turns { self.outbox.count } else { self.outbox.waiting() };
        under_way + if reach == self.last() { in_outbox } else { 0 }
    }

    /// Whether the items that own something are light enough for the stage to make more.
    fn is_light(&self, index: usize, at: usize) -> bool {
        let Some(most) = self.bounds.weight else { return true };
        // The weight of the items that this stage has made or is making, and of those before it.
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
        // The oldest items always go on, or nothing would ever get lighter.
        let is_oldest = index == 0 && self.outbox.count == 0;
        made < most && !adds_too_much || is_oldest
    }

    /// The most items that this stage may make without running ahead of a `take`. In
    /// `filter(f).take(10)`, with 7 taken and 2 on their way, only 1 more is sure to be needed.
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
