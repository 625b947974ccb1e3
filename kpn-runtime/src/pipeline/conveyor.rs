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
//! `choice` says which parcel may have a turn, `cost` how long its items took to make, and `markers`
//! where a snapshot may be taken.

mod alarms;
mod choice;
mod cost;
mod markers;

use super::batch::{Batch, Taker};
use super::bounds::Bounds;
use super::marker::{Boundary, Marker};
use super::policy::{
    BatchSizer, DEAR_ITEM, HEAVIEST_ITEM, LOOKS_TO_TRUST, TURN_TIME, TURNS_TO_TRUST,
};
use super::stage::{Stage, StageKind, Turn, TurnEnd};
use crate::Error;
use crate::sync::clock::Nanos;
pub(super) use choice::Opening;
use cost::CostAccount;
use std::collections::VecDeque;
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Parcel<'env> {
    /// The stage that it needs next.
    at: usize,
    /// Empty during a turn.
    items: Batch<'env>,
    /// The number of its items, during a turn too.
    count: usize,
    /// The items that come before these at that stage's input.
    before: u64,
    /// The time that its items took to make, if they own something.
    cost: Nanos,
    shard: usize,
    /// The lane that has made its items, if they own something.
    maker: Option<usize>,
    /// Present in the parcel that ends the stream, which has no items.
    end: Option<Result<(), Error>>,
    turn: Option<OpenTurn<'env>>,
    /// Whether the last look found it first in the list, and with no turn.
    was_waiting: bool,
    /// The boundary that lies just before it, if one does.
    boundary: Option<Arc<Boundary>>,
    /// Present in the parcel that stands for a snapshot, which has no items.
    marker: Option<Arc<Marker>>,
}

impl Parcel<'_> {
    fn weight(&self) -> Nanos {
        self.cost.min(self.count as Nanos * HEAVIEST_ITEM)
    }

    /// Takes the share of the cost that goes with its first `count` items.
    fn take_cost(&mut self, count: usize) -> Nanos {
        let share = if count >= self.count {
            self.cost
        } else {
            self.cost / self.count as Nanos * count as Nanos
        };
        self.cost -= share;
        share
    }
}

struct OpenTurn<'env> {
    lane: usize,
    started: Nanos,
    output: Taker<'env>,
    /// The items that have been taken from `output`.
    passed_on: usize,
    /// What its results are expected to weigh.
    weight: Nanos,
}

/// What a thread brings back from a turn.
pub(super) struct TurnReport<'env> {
    pub(super) lane: usize,
    pub(super) rest: Batch<'env>,
    pub(super) shares: Vec<Batch<'env>>,
    pub(super) outcome: Result<TurnEnd, Error>,
    pub(super) time: Nanos,
    pub(super) boundary: Option<Arc<Boundary>>,
}

/// What a chain's reader is given.
pub(super) enum Delivery<'env> {
    Items(Batch<'env>),
    Marker(Arc<Marker>),
    End(Result<(), Error>),
}

/// What changes about a stage.
#[derive(Default)]
struct StageState {
    sizer: BatchSizer,
    /// The items that a turn should take, and that it should make.
    sizes: (usize, usize),
    time_per_item: Nanos,
    turns: usize,
    /// Whether it gets no turn until its alarm rings.
    awaits_alarm: bool,
    /// Its turns since one was last found blocked.
    prompt_turns: u32,
    /// The looks that must find it computing before it no longer counts as one that waits.
    doubtful_looks: u32,
    received: u64,
    sent: u64,
    costs: CostAccount,
}

/// The items that have passed every stage, and are not yet finished with.
#[derive(Default)]
struct Outbox<'env> {
    parcels: VecDeque<Parcel<'env>>,
    /// These two include the batch that is being delivered.
    count: usize,
    weight: Nanos,
    /// The count and the weight of that batch.
    in_hand: Option<(usize, Nanos)>,
}

pub(super) struct Conveyor<'env> {
    pub(super) stages: Arc<[Stage<'env>]>,
    bounds: Bounds,
    states: Vec<StageState>,
    parcels: VecDeque<Parcel<'env>>,
    outbox: Outbox<'env>,
    /// Parcels that are no longer wanted, but whose turns are still in progress.
    abandoned: Vec<Parcel<'env>>,
    /// What must be dropped once the lock has been released.
    pub(super) rubbish: Vec<Parcel<'env>>,
    /// The last failure to end the stream, which is why items behind it are dropped.
    pub(super) failure: Option<Error>,
    latest_boundary: Option<Arc<Boundary>>,
}

impl<'env> Conveyor<'env> {
    pub(super) fn new(stages: Arc<[Stage<'env>]>, bounds: Bounds) -> Self {
        let states =
            stages.iter().map(|_| StageState { sizes: (1, 1), ..Default::default() }).collect();
        let (parcels, (outbox, abandoned, rubbish)) =
            ([Parcel::default()].into(), Default::default());
        let (failure, latest_boundary) = (None, None);
        Conveyor {
            stages,
            bounds,
            states,
            parcels,
            outbox,
            abandoned,
            rubbish,
            failure,
            latest_boundary,
        }
    }

    fn last(&self) -> usize {
        self.stages.len() - 1
    }

    /// Whether the stage's iterator has not kept a thread waiting lately.
    pub(super) fn is_prompt(&self, at: usize) -> bool {
        self.states[at].prompt_turns >= TURNS_TO_TRUST
    }

    /// Whether the stage's closure has been found blocked lately.
    pub(super) fn often_waits(&self, at: usize) -> bool {
        self.states[at].doubtful_looks > 0
    }

    /// Says what a look at a thread in that stage has found.
    pub(super) fn note_look(&mut self, at: usize, is_blocked: bool) {
        let state = &mut self.states[at];
        state.doubtful_looks = state.doubtful_looks.saturating_sub(1);
        if is_blocked {
            (state.prompt_turns, state.doubtful_looks) = (0, LOOKS_TO_TRUST);
        }
    }

    pub(super) fn is_dear(&self, at: usize) -> bool {
        self.states[at].time_per_item >= DEAR_ITEM
    }

    pub(super) fn start(&mut self, opening: Opening, lane: usize, now: Nanos) -> Turn<'env> {
        let Opening { index, at, inputs, outputs } = opening;
        let parcel = &mut self.parcels[index];
        parcel.was_waiting = false;
        if inputs < parcel.count {
            let (cost, items) = (parcel.take_cost(inputs), parcel.items.split_front(inputs));
            let Parcel { before, shard, .. } = *parcel;
            (parcel.count, parcel.before) = (parcel.count - inputs, before + inputs as u64);
            let front =
                Parcel { at, items, count: inputs, before, cost, shard, ..Default::default() };
            let boundary = parcel.boundary.take();
            self.parcels.insert(index, Parcel { boundary, ..front });
        }
        let (parcel, state, made) =
            (&mut self.parcels[index], &mut self.states[at], &self.stages[at].output);
        let (output, taker) = made.open(outputs);
        let weight = if made.owns_something {
            state.time_per_item.min(HEAVIEST_ITEM) * outputs as Nanos
        } else {
            0
        };
        parcel.turn = Some(OpenTurn { lane, started: now, output: taker, passed_on: 0, weight });
        state.turns += 1;
        state.costs.begin_turn(self.stages[at].kind, now);
        Turn {
            input: std::mem::take(&mut parcel.items),
            output,
            shares: Vec::new(),
            end: parcel.end.clone(),
            before: if at == 0 { state.sent } else { parcel.before },
            shard: parcel.shard,
            marker: parcel.marker.clone(),
            boundary: None,
            lane,
        }
    }

    /// Returns whether other turns may have been abandoned.
    pub(super) fn finish(&mut self, report: TurnReport<'env>) -> bool {
        let TurnReport { lane, rest, shares, outcome, time, boundary } = report;
        let is_own = |parcel: &Parcel<'_>| parcel.turn.as_ref().is_some_and(|it| it.lane == lane);
        let Some(mut index) = self.parcels.iter().position(is_own) else {
            let index = self.abandoned.iter().position(is_own).expect("a turn has a parcel");
            let parcel = self.abandoned.swap_remove(index);
            self.states[parcel.at].turns -= 1;
            let end = Parcel { end: outcome.err().map(Err), ..Default::default() };
            self.rubbish.extend([parcel, end]);
            shares.into_iter().chain([rest]).for_each(|items| self.discard(items));
            return false;
        };
        if self.parcels[index].marker.is_some() && outcome.is_ok() {
            self.pass_marker(index);
            return false;
        }

        let parcel = &mut self.parcels[index];
        let (at, used) = (parcel.at, parcel.count - rest.len());
        let (inherited, dealt) =
            (parcel.take_cost(used), shares.iter().map(Batch::len).sum::<usize>());
        let (last_items, has_more) =
            (self.take_finished(index), matches!(outcome, Ok(TurnEnd::Unfinished)));
        let count = dealt + last_items.as_ref().map_or(0, |parcel| parcel.count);
        let cost =
            self.states[at].costs.charge(self.stages[at].kind, count, inherited, time, has_more);
        if let Some(parcel) = last_items {
            self.insert_made(index, Parcel { cost, maker: Some(lane), ..parcel });
            index += 1;
        }
        for (shard, items) in shares.into_iter().enumerate().filter(|(_, items)| items.len() > 0) {
            let cost = cost / dealt as Nanos * items.len() as Nanos;
            self.insert_made(
                index,
                Parcel { at: at + 1, items, cost, shard, ..Default::default() },
            );
            index += 1;
        }

        let parcel = &mut self.parcels[index];
        let made = parcel.turn.take().map_or(0, |turn| turn.passed_on) + dealt;
        (parcel.count, parcel.before) = (rest.len(), parcel.before + used as u64);
        (parcel.items, parcel.boundary) = (rest, None);
        let is_spent = parcel.count == 0;
        self.states[at].turns -= 1;
        self.measure(at, used, made, time, TURN_TIME);
        let has_ended = matches!(outcome, Ok(TurnEnd::Ended) | Err(_));
        match outcome {
            Ok(TurnEnd::Made) if is_spent => drop(self.parcels.remove(index)),
            Ok(TurnEnd::Made | TurnEnd::Unfinished) => {}
            Ok(TurnEnd::AwaitsAlarm) => self.set_awaiting(at, true),
            Ok(TurnEnd::Ended) => self.end_stream(index, Ok(())),
            Err(error) => {
                let end = self.failure.replace(error.clone()).map(Err);
                self.rubbish.push(Parcel { end, ..Default::default() });
                self.end_stream(index, Err(error));
            }
        }
        boundary.into_iter().for_each(|boundary| self.note_boundary(boundary));
        self.fill_outbox();
        has_ended
    }

    /// A parcel of what the turn at `index` has made since the last call, if anything.
    fn take_finished(&mut self, index: usize) -> Option<Parcel<'env>> {
        let Parcel { at, before, ref mut turn, ref mut boundary, .. } = self.parcels[index];
        let turn = turn.as_mut()?;
        let items = turn.output.take()?;
        let (before, count) = (before + turn.passed_on as u64, items.len());
        turn.passed_on += count;
        Some(Parcel {
            at: at + 1,
            items,
            count,
            before,
            boundary: boundary.take(),
            ..Default::default()
        })
    }

    fn insert_made(&mut self, index: usize, mut parcel: Parcel<'env>) {
        let (maker, state) = (&self.stages[parcel.at - 1], &mut self.states[parcel.at - 1]);
        parcel.count = parcel.items.len();
        // A parallel stage finishes out of order, but its items keep the numbers that they came with.
        if maker.kind != StageKind::Parallel {
            parcel.before = state.sent;
        }
        if !maker.output.owns_something {
            (parcel.cost, parcel.maker) = (0, None);
        }
        state.sent += parcel.count as u64;
        maker.counts.iter().for_each(|counts| counts.add(0, parcel.count, 0));
        self.parcels.insert(index, parcel);
    }

    fn measure(&mut self, at: usize, used: usize, made: usize, time: Nanos, goal: Nanos) {
        let wanted = self.states.get(at + 1).map_or(usize::MAX, |next| next.sizes.0);

        let state = &mut self.states[at];
        state.received += used as u64;
        state.prompt_turns = state.prompt_turns.saturating_add(1);
        if used + made > 0 {
            state.sizer.record(used, made, time);
            (state.sizes, state.time_per_item) =
                (state.sizer.sizes(goal, wanted), state.sizer.time_per_item());
        }
        self.stages[at].counts.iter().for_each(|counts| counts.add(used, 0, time));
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

    fn discard(&mut self, items: Batch<'env>) {
        self.rubbish.push(Parcel { items, ..Default::default() });
    }

    /// Passes on what has been finished so far in the turns that are at least that old. Their threads
    /// may be blocked until those very items are dropped, even if the turns have been abandoned.
    pub(super) fn rescue(&mut self, age: Nanos, now: Nanos) {
        if self.turns().any(|(.., started)| now >= started + age) {
            // That thread may not be back soon for what it has made earlier.
            self.parcels.iter_mut().for_each(|parcel| parcel.maker = None);
        }
        for index in (0..self.parcels.len()).rev() {
            let Parcel { cost, count, turn: Some(OpenTurn { started, .. }), .. } =
                self.parcels[index]
            else {
                continue;
            };
            if now >= started + age
                && let Some(parcel) = self.take_finished(index)
            {
                // The time may have gone on these items or on the next, so it is charged to both.
                let cost =
                    now - started + cost / count.max(parcel.count) as Nanos * parcel.count as Nanos;
                self.insert_made(index, Parcel { cost, ..parcel });
            }
        }
        let finished = self.abandoned.iter_mut().filter_map(|it| it.turn.as_mut()?.output.take());
        self.rubbish.extend(finished.map(|items| Parcel { items, ..Default::default() }));
        self.fill_outbox();
    }

    /// Each turn in progress: its lane, its stage, and when it began.
    pub(super) fn turns(&self) -> impl Iterator<Item = (usize, usize, Nanos)> {
        let all = self.parcels.iter().chain(&self.abandoned);
        all.filter_map(|parcel| {
            parcel.turn.as_ref().map(|turn| (turn.lane, parcel.at, turn.started))
        })
    }

    /// Whether the oldest items could have a turn, and if so, whether they could at the last call too.
    pub(super) fn look_at_first(&mut self) -> Option<bool> {
        let is_first = self.outbox.count == 0;
        let first = self.parcels.front_mut().filter(|first| is_first && first.turn.is_none())?;
        if self.states[first.at].awaits_alarm {
            return None;
        }
        let has_waited = std::mem::replace(&mut first.was_waiting, true);
        if has_waited {
            // If they need an iterator, that goes back to a thread which is sure to be free.
            self.states[first.at].prompt_turns = 0;
        }
        Some(has_waited)
    }

    fn fill_outbox(&mut self) {
        let last = self.last();
        while let Some(parcel) = self.parcels.pop_front_if(|parcel| parcel.at == last) {
            self.outbox.count += parcel.count;
            self.outbox.weight += parcel.weight();
            self.outbox.parcels.push_back(parcel);
        }
    }

    pub(super) fn has_delivery(&self) -> bool {
        !self.outbox.parcels.is_empty()
    }

    /// Whether what waits to be delivered is the end, or will soon hold up the stages. So are items
    /// that may be large, whose memory should be used again while it is in the cache.
    pub(super) fn is_delivery_urgent(&self) -> bool {
        self.parcels.is_empty()
            || 2 * self.outbox.parcels.len() >= self.bounds.parcels
            || self.outbox.count >= self.bounds.backlog
            || self.outbox.weight >= TURN_TIME
    }

    /// The next items, which count as under way until [`delivered`](Self::delivered), or the end.
    pub(super) fn next_delivery(&mut self) -> Option<Delivery<'env>> {
        let parcel = self.outbox.parcels.pop_front()?;
        self.outbox.in_hand = Some((parcel.count, parcel.weight()));
        let others = parcel.end.map_or(Delivery::Items(parcel.items), Delivery::End);
        Some(parcel.marker.map_or(others, Delivery::Marker))
    }

    /// Says that the last delivery, if there was one, has been dealt with in that time.
    pub(super) fn delivered(&mut self, time: Nanos, goal: Nanos) {
        if let Some((count, weight)) = self.outbox.in_hand.take() {
            self.outbox.count -= count;
            self.outbox.weight -= weight;
            self.measure(self.last(), count, 0, time, goal);
            self.stages[self.last()].counts.iter().for_each(|counts| counts.add(0, count, 0));
        }
    }
}
