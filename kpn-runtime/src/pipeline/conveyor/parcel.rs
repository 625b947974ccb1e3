//! One entry in the conveyor's list.

use crate::Error;
use crate::pipeline::batch::{Batch, Taker};
use crate::pipeline::policy::HEAVIEST_ITEM;
use crate::pipeline::stage::Attachment;
use crate::sync::clock::Nanos;

/// A batch, with the stage that it needs next. The source, the end of the stream and a marker are
/// parcels too, which have no items.
#[derive(Default)]
pub(crate) struct Parcel<'env> {
    /// The stage that it needs next.
    pub(crate) at: usize,
    /// Empty during a turn.
    pub(crate) items: Batch<'env>,
    /// The number of its items, during a turn too.
    pub(crate) count: usize,
    /// The items that come before these at that stage's input.
    pub(crate) before: u64,
    /// The time that its items took to make, if they own something.
    pub(crate) cost: Nanos,
    pub(crate) shard: usize,
    /// The member of the crew that has made its items, if they own something.
    pub(crate) maker: Option<usize>,
    /// Present in the parcel that ends the stream.
    pub(crate) end: Option<Result<(), Error>>,
    pub(crate) turn: Option<OpenTurn<'env>>,
    /// Whether the watcher's last look found it first in the list, and with no turn.
    pub(crate) was_waiting: bool,
    /// The boundary that lies just before it, if one does.
    pub(crate) boundary: Option<Attachment>,
    /// Present in the parcel that stands for a snapshot.
    pub(crate) marker: Option<Attachment>,
}

/// A turn in progress, as other threads see it.
pub(crate) struct OpenTurn<'env> {
    pub(super) member: usize,
    pub(crate) started: Nanos,
    pub(super) output: Taker<'env>,
    /// The items that have been taken from `output`.
    pub(super) passed_on: usize,
    /// What its results are expected to weigh.
    pub(super) weight: Nanos,
}

impl<'env> Parcel<'env> {
    /// What it counts for against the bound on memory: see [`HEAVIEST_ITEM`].
    pub(super) fn weight(&self) -> Nanos {
        self.cost.min(self.count as Nanos * HEAVIEST_ITEM)
    }

    /// Takes the share of the cost that goes with its first `count` items.
    pub(super) fn take_cost(&mut self, count: usize) -> Nanos {
        let share = if count >= self.count {
            self.cost
        } else {
            self.cost / self.count as Nanos * count as Nanos
        };
        self.cost -= share;
        share
    }

    /// Takes its first `count` items, which are fewer than it has, as a parcel of their own.
    pub(super) fn split_front(&mut self, count: usize) -> Parcel<'env> {
        let front = Parcel {
            at: self.at,
            items: self.items.split_front(count),
            count,
            before: self.before,
            cost: self.take_cost(count),
            shard: self.shard,
            boundary: self.boundary.take(),
            ..Default::default()
        };
        self.count -= count;
        self.before += count as u64;
        front
    }

    /// A parcel of what its turn has made since the last call, if anything. The boundary before this
    /// parcel goes with the first such one.
    pub(super) fn take_finished(&mut self) -> Option<Parcel<'env>> {
        let turn = self.turn.as_mut()?;
        let items = turn.output.take()?;
        let (before, count) = (self.before + turn.passed_on as u64, items.len());
        turn.passed_on += count;
        let boundary = self.boundary.take();
        Some(Parcel { at: self.at + 1, items, count, before, boundary, ..Default::default() })
    }
}
