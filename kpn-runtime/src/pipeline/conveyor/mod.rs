//! The batches that are under way in one chain, in the order of the stream.
//!
//! Each *parcel* is a batch with the stage that it needs next. A turn takes items from a parcel, and
//! what it makes becomes a new parcel just before that one. So the list stays in the order of the
//! stream however batches are split, and a stage is in order if it takes a parcel only when every
//! earlier one is past it. The last parcel is the source, or else the end of the stream.
//!
//! A failure becomes the end of the stream at the place where it happened, and all that is behind it
//! is discarded. An earlier failure does the same to it in turn, which is why the first one wins.
//!
//! This is plain data under the chain's lock, and runs none of the user's code, not even a `Drop`.
//!
//! This file has the list and its two ends. `choice` says which parcel may have a turn, and `turns`
//! what that does to the list. For each stage, `sizer` keeps the size of its batches, `cost` how long
//! its items took to make, and `trust` whether it blocks.

mod alarms;
pub(super) mod choice;
mod cost;
pub(super) mod outbox;
pub(crate) mod parcel;
mod sizer;
mod trust;
pub(super) mod turns;

use super::bounds::Bounds;
use super::policy::TURN_TIME;
use super::stage::{Attachment, Stage, StageKind};
use crate::Error;
use crate::sync::clock::Nanos;
use cost::CostAccount;
use outbox::{Delivery, Outbox};
use parcel::Parcel;
use sizer::BatchSizer;
use std::collections::VecDeque;
use std::sync::Arc;
use trust::StageTrust;

/// What changes about a stage.
#[derive(Default)]
pub(crate) struct StageState {
    /// Its turns in progress.
    turns: usize,
    /// Whether it gets no turn until its alarm rings.
    awaits_alarm: bool,
    received: u64,
    pub(crate) sent: u64,
    sizer: BatchSizer,
    costs: CostAccount,
    pub(super) trust: StageTrust,
}

pub(crate) struct Conveyor<'env> {
    pub(super) stages: Arc<[Stage<'env>]>,
    bounds: Bounds,
    pub(crate) states: Vec<StageState>,
    pub(crate) parcels: VecDeque<Parcel<'env>>,
    outbox: Outbox<'env>,
    /// Parcels that are no longer wanted, but whose turns are still in progress.
    abandoned: Vec<Parcel<'env>>,
    /// What must be dropped once the lock has been released.
    pub(super) rubbish: Vec<Parcel<'env>>,
    /// The last failure to end the stream, which is why items behind it are dropped.
    pub(super) failure: Option<Error>,
    pub(crate) latest_boundary: Option<Attachment>,
}

impl<'env> Conveyor<'env> {
    pub(super) fn new(stages: Arc<[Stage<'env>]>, bounds: Bounds) -> Self {
        let source = Parcel::default();
        Conveyor {
            states: stages.iter().map(|_| StageState::default()).collect(),
            stages,
            bounds,
            parcels: [source].into(),
            outbox: Outbox::default(),
            abandoned: Vec::new(),
            rubbish: Vec::new(),
            failure: None,
            latest_boundary: None,
        }
    }

    /// The stage that stands for the reader.
    pub(crate) fn last(&self) -> usize {
        self.stages.len() - 1
    }

    /// The first stage from `at` on that is saved, or else the last.
    pub(crate) fn next_saved(&self, at: usize) -> usize {
        (at..self.last()).find(|&later| self.stages[later].is_saved).unwrap_or(self.last())
    }

    pub(super) fn is_dear(&self, at: usize) -> bool {
        self.states[at].sizer.is_dear()
    }

    /// Takes note that the stage has used and made that many items in `time`. Its next batch is sized
    /// to take it `goal`, and to be no more than the next stage wants in one turn.
    fn measure(&mut self, at: usize, (used, made): (usize, usize), time: Nanos, goal: Nanos) {
        let wanted = self.states.get(at + 1).map_or(usize::MAX, |next| next.sizer.inputs);
        let state = &mut self.states[at];
        state.received += used as u64;
        state.trust.note_turn();
        if used + made > 0 {
            state.sizer.record((used, made), time, goal, wanted);
        }
        self.stages[at].counts.iter().for_each(|counts| counts.add(used, 0, time));
    }

    /// Says where the source is after its turn. The last parcel is the source, or the end.
    pub(crate) fn note_boundary(&mut self, boundary: Attachment) {
        let back = self.parcels.back_mut().expect("the stream goes on, or ends");
        back.boundary = Some(boundary.clone());
        self.latest_boundary = Some(boundary);
    }

    /// Ends the stream in place of the parcel at `index`, whose turn is over.
    fn end_stream(&mut self, mut index: usize, end: Result<(), Error>) {
        let at = self.parcels[index].at;
        if self.stages[at].kind == StageKind::Sharded {
            // Another shard's parcel may come later in the list, and yet hold an earlier item.
            self.rubbish.extend(self.parcels.remove(index));
            index = self.parcels.iter().rposition(|parcel| parcel.at == at).map_or(0, |it| it + 1);
        }
        self.abandon_from(index);
        let next = (at + 1..self.last()).find(|&later| self.stages[later].sees_end);
        let at = next.unwrap_or(self.last());
        self.parcels.push_back(Parcel { at, end: Some(end), ..Default::default() });
    }

    fn abandon_from(&mut self, index: usize) {
        for parcel in self.parcels.drain(index..) {
            if parcel.turn.is_some() {
                self.abandoned.push(parcel);
            } else if parcel.count > 0 || parcel.end.is_some() {
                self.rubbish.push(parcel);
            }
        }
    }

    /// Gives up all that is under way. There are no more turns or deliveries after this.
    pub(super) fn abandon_all(&mut self) {
        self.abandon_from(0);
        self.rubbish.extend(self.outbox.parcels.drain(..));
    }

    /// Each turn in progress: the member that has it, its stage, and when it began.
    pub(super) fn turns(&self) -> impl Iterator<Item = (usize, usize, Nanos)> {
        let all = self.parcels.iter().chain(&self.abandoned);
        all.filter_map(|parcel| {
            parcel.turn.as_ref().map(|turn| (turn.member, parcel.at, turn.started))
        })
    }

    /// For the watcher. `None` unless the oldest items are waiting for a thread, and then whether they
    /// were at the last call too.
    pub(super) fn look_at_first(&mut self) -> Option<bool> {
        let is_first = self.outbox.count == 0;
        let first = self.parcels.front_mut().filter(|first| is_first && first.turn.is_none())?;
        if self.states[first.at].awaits_alarm {
            return None;
        }
        let has_waited = std::mem::replace(&mut first.was_waiting, true);
        if has_waited {
            // If they need an iterator, that goes back to a thread which is sure to be free.
            self.states[first.at].trust.take_from_workers();
        }
        Some(has_waited)
    }

    /// Moves the parcels that have passed every stage, and have none before them, to the outbox.
    pub(crate) fn fill_outbox(&mut self) {
        let last = self.last();
        while let Some(parcel) = self.parcels.pop_front_if(|parcel| parcel.at == last) {
            self.outbox.push(parcel);
        }
    }

    pub(super) fn has_delivery(&self) -> bool {
        !self.outbox.parcels.is_empty()
    }

    /// Whether the reader should be woken even though that takes a core from a worker.
    pub(super) fn is_delivery_urgent(&self) -> bool {
        let has_ended = self.parcels.is_empty();
        let will_hold_up_stages = 2 * self.outbox.parcels.len() >= self.bounds.parcels
            || self.outbox.count >= self.bounds.backlog;
        // The memory of large items should be used again while it is still in the cache.
        let may_be_large = self.outbox.weight >= TURN_TIME;
        has_ended || will_hold_up_stages || may_be_large
    }

    /// The next items, which count as under way until [`delivered`](Self::delivered), or the end.
    pub(super) fn next_delivery(&mut self) -> Option<Delivery<'env>> {
        self.outbox.hand_out()
    }

    /// Says that the last delivery, if there was one, has been dealt with in that time.
    pub(super) fn delivered(&mut self, time: Nanos, goal: Nanos) {
        if let Some(count) = self.outbox.release() {
            self.measure(self.last(), (count, 0), time, goal);
            self.stages[self.last()].counts.iter().for_each(|counts| counts.add(0, count, 0));
        }
    }
}
