//! How a turn changes the list: when it starts, while it lasts, and when it is over.

use super::Conveyor;
use super::choice::Opening;
use super::parcel::{OpenTurn, Parcel};
use crate::Error;
use crate::pipeline::batch::Batch;
use crate::pipeline::policy::{HEAVIEST_ITEM, TURN_TIME};
use crate::pipeline::stage::{Attachment, StageKind, Turn, TurnEnd};
use crate::sync::clock::Nanos;

/// What a thread brings back from a turn. The items that it has made are in its [`OpenTurn`].
pub(crate) struct TurnReport<'env> {
    pub(crate) member: usize,
    /// The input that it has not used.
    pub(crate) rest: Batch<'env>,
    pub(crate) shares: Vec<Batch<'env>>,
    pub(crate) outcome: Result<TurnEnd, Error>,
    pub(crate) time: Nanos,
    pub(crate) boundary: Option<Attachment>,
}

impl<'env> Conveyor<'env> {
    pub(crate) fn start(&mut self, opening: Opening, member: usize, now: Nanos) -> Turn<'env> {
        let Opening { index, at, inputs, outputs } = opening;
        let parcel = &mut self.parcels[index];
        parcel.was_waiting = false;
        if inputs < parcel.count {
            let front = parcel.split_front(inputs);
            self.parcels.insert(index, front);
        }
        let (parcel, state, stage) =
            (&mut self.parcels[index], &mut self.states[at], &self.stages[at]);
        let (output, taker) = stage.output.open(outputs);
        let weight = if stage.output.owns_something {
            state.sizer.time_per_item.min(HEAVIEST_ITEM) * outputs as Nanos
        } else {
            0
        };
        parcel.turn = Some(OpenTurn { member, started: now, output: taker, passed_on: 0, weight });
        state.turns += 1;
        state.costs.begin_turn(stage.kind, now);
        Turn {
            input: std::mem::take(&mut parcel.items),
            output,
            shares: Vec::new(),
            end: parcel.end.clone(),
            before: if at == 0 { state.sent } else { parcel.before },
            shard: parcel.shard,
            marker: parcel.marker.clone(),
            boundary: None,
            member,
        }
    }

    /// Ends a turn. Returns whether that has ended the stream, so that later turns are now in vain.
    pub(crate) fn finish(&mut self, report: TurnReport<'env>) -> bool {
        let Some(index) = self.parcels.iter().position(|it| is_held_by(it, report.member)) else {
            self.finish_abandoned(report);
            return false;
        };
        let TurnReport { member, rest, shares, outcome, time, boundary } = report;
        let parcel = &mut self.parcels[index];
        let at = parcel.at;
        self.states[at].turns -= 1;
        if parcel.marker.is_some() && outcome.is_ok() {
            self.pass_marker(index);
            return false;
        }

        let used = parcel.count - rest.len();
        let inherited = parcel.take_cost(used);
        let last_items = parcel.take_finished();
        let dealt: usize = shares.iter().map(Batch::len).sum();
        let made = dealt + parcel.turn.take().map_or(0, |turn| turn.passed_on);
        let is_spent = rest.len() == 0;
        parcel.count = rest.len();
        parcel.before += used as u64;
        parcel.items = rest;
        parcel.boundary = None;

        let count = dealt + last_items.as_ref().map_or(0, |parcel| parcel.count);
        let has_more = matches!(outcome, Ok(TurnEnd::Unfinished));
        let cost =
            self.states[at].costs.charge(self.stages[at].kind, count, inherited, time, has_more);
        // What the turn has made goes in before its parcel, which moves back.
        let mut index = index;
        if let Some(parcel) = last_items {
            self.insert_made(index, Parcel { cost, maker: Some(member), ..parcel });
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
        self.measure(at, (used, made), time, TURN_TIME);

        let has_ended = matches!(outcome, Ok(TurnEnd::Ended) | Err(_));
        match outcome {
            Ok(TurnEnd::Made) if is_spent => drop(self.parcels.remove(index)),
            Ok(TurnEnd::Made | TurnEnd::Unfinished) => {}
            Ok(TurnEnd::AwaitsAlarm) => self.set_awaiting(at, true),
            Ok(TurnEnd::Ended) => self.end_stream(index, Ok(())),
            Err(error) => {
                // The failure that this replaces holds the user's error, and must not be dropped here.
                let end = self.failure.replace(error.clone()).map(Err);
                self.rubbish.push(Parcel { end, ..Default::default() });
                self.end_stream(index, Err(error));
            }
        }
        boundary.into_iter().for_each(|boundary| self.note_boundary(boundary));
        self.fill_outbox();
        has_ended
    }

    /// Throws away the results of a turn whose parcel lay behind a failure, or behind the end.
    fn finish_abandoned(&mut self, report: TurnReport<'env>) {
        let TurnReport { member, rest, shares, outcome, .. } = report;
        let index = self.abandoned.iter().position(|it| is_held_by(it, member));
        let parcel = self.abandoned.swap_remove(index.expect("a turn has a parcel"));
        self.states[parcel.at].turns -= 1;
        let end = Parcel { end: outcome.err().map(Err), ..Default::default() };
        self.rubbish.extend([parcel, end]);
        let batches = shares.into_iter().chain([rest]);
        self.rubbish.extend(batches.map(|items| Parcel { items, ..Default::default() }));
    }

    /// Moves the marker at `index` on from a stage that has recorded its state in it.
    fn pass_marker(&mut self, index: usize) {
        let next = self.next_saved(self.parcels[index].at + 1);
        let marker = &mut self.parcels[index];
        marker.at = next;
        marker.turn = None;
        self.fill_outbox();
    }

    /// Adds what a turn has made to the list, and numbers its items.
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

    /// Passes on what has been finished so far in the turns that are at least that old. Their threads
    /// may be blocked until those very items are dropped, as when each holds a lease from a pool. So
    /// the items of abandoned turns are taken too, to be dropped.
    pub(crate) fn rescue(&mut self, age: Nanos, now: Nanos) {
        if self.turns().any(|(.., started)| now >= started + age) {
            // That thread may not be back soon, so no parcel is kept for its maker any longer.
            self.parcels.iter_mut().for_each(|parcel| parcel.maker = None);
        }
        for index in (0..self.parcels.len()).rev() {
            let parcel = &mut self.parcels[index];
            if let Some(OpenTurn { started, .. }) = parcel.turn
                && now >= started + age
                && let Some(finished) = parcel.take_finished()
            {
                let cost_of_input = parcel.cost / parcel.count.max(finished.count) as Nanos;
                // The time may have gone on these items or on the next, so it is charged to both.
                let cost = now - started + cost_of_input * finished.count as Nanos;
                self.insert_made(index, Parcel { cost, ..finished });
            }
        }
        let finished = self.abandoned.iter_mut().filter_map(|it| it.turn.as_mut()?.output.take());
        self.rubbish.extend(finished.map(|items| Parcel { items, ..Default::default() }));
        self.fill_outbox();
    }
}

fn is_held_by(parcel: &Parcel<'_>, member: usize) -> bool {
    parcel.turn.as_ref().is_some_and(|turn| turn.member == member)
}
