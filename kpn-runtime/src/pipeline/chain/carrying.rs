//! How a thread takes turns: it gets one under the lock, runs it outside, and hands in the results.

use super::{Board, Chain};
use crate::inspect::metrics::Subject;
use crate::pipeline::batch::Batch;
use crate::pipeline::conveyor::turns::TurnReport;
use crate::pipeline::policy::{TURN_TIME, WATCH_PERIOD};
use crate::pipeline::stage::{Interrupt, SharedOperator, Stage, Turn, TurnEnd};
use crate::pipeline::step::Fault;
use crate::pipeline::work::{Rest, Unsettled, Work};
use crate::sync::clock::{self, Nanos};
use crate::sync::thread;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// All that a thread needs for a turn, once it has released the lock.
pub(super) struct Assignment<'env> {
    at: usize,
    operator: SharedOperator<'env>,
    turn: Turn<'env>,
    interrupts: u32,
}

impl<'env> Chain<'env> {
    pub(super) fn assign(
        &self,
        board: &mut Board<'env>,
        member: usize,
        now: Nanos,
    ) -> Option<Assignment<'env>> {
        let opening = board.roster.assign(member, &board.conveyor, now)?;
        Some(Assignment {
            at: opening.at,
            operator: board.operators[opening.at].clone(),
            // This thread may have been held up since it read the clock. The watcher must not take
            // the turn for one that it has already dealt with.
            turn: board.conveyor.start(opening, member, now.max(board.watched_at)),
            interrupts: self.interrupts.load(Relaxed),
        })
    }

    /// Runs a turn that begins at `now`, and moves that on to its end.
    pub(super) fn take_turn(
        &self,
        assignment: Assignment<'env>,
        now: &mut Nanos,
    ) -> TurnReport<'env> {
        let Assignment { at, operator, mut turn, interrupts } = assignment;
        let (stage, offered) = (&self.stages[at], turn.input.len());
        stage.counts.iter().for_each(|counts| counts.sleep.begin_run(*now));
        let interrupt = Interrupt { count: &self.interrupts, seen: interrupts };
        let outcome = Fault::catch(|| match &turn.marker {
            Some(marker) => operator.record_state(marker).map(|()| TurnEnd::Made),
            None => operator.run(&mut turn, interrupt),
        });
        let outcome = outcome.map_err(|fault| {
            // The source fails at the item that it was about to give.
            let taken = if at == 0 { turn.output.len() + 1 } else { offered - turn.input.len() };
            stage.name.error(turn.before + taken as u64, fault)
        });
        // If the pipeline has ended meanwhile, it falls to this thread to drop the closures.
        Arc::into_inner(operator).into_iter().for_each(|last| self.status.discard(last));
        let started = std::mem::replace(now, clock::now());
        let time = now.saturating_sub(started);
        stage.counts.iter().for_each(|counts| counts.sleep.end_run(started, *now));
        self.trace(stage, started, time);
        let Turn { input, shares, member, boundary, .. } = turn;
        // An empty batch still holds its buffer, which is better freed outside the lock.
        let rest = if input.len() == 0 { Batch::default() } else { input };
        TurnReport { member, rest, shares, outcome, time, boundary }
    }

    fn trace(&self, stage: &Stage<'_>, started: Nanos, time: Nanos) {
        let Stage { name, number, .. } = *stage;
        let subject = Subject {
            info: name.info,
            place: Some(name.place),
            lane: None,
            network: self.crew.id,
            number,
        };
        self.crew.tracer.note_run(subject, started, time);
    }
}

impl Work for Chain<'_> {
    fn carry(&self, member: usize) -> Rest {
        let (mut now, mut report) = (clock::now(), None);
        let is_worker = self.crew.staffing.worker_members().contains(&member);
        let shift_ends = if is_worker { now + WATCH_PERIOD } else { Nanos::MAX };
        let mut thread = Some(thread::system_id());
        loop {
            let board = if is_worker { self.try_lock(WATCH_PERIOD) } else { Some(self.lock()) };
            let Some(mut board) = board else {
                report.into_iter().for_each(|report| self.left_reports.push(report));
                return Rest::Briefly;
            };
            thread.take().into_iter().for_each(|thread| board.threads[member] = thread);
            report.into_iter().for_each(|report| self.hand_in(&mut board, report));
            let next = if board.stop.is_some() {
                Err(Rest::ForGood)
            } else if now >= shift_ends {
                Err(Rest::Briefly)
            } else {
                self.assign(&mut board, member, now).ok_or(Rest::UntilCalled)
            };
            if self.unlock(board, now) {
                now = clock::now();
            }
            match next {
                Ok(assignment) => report = Some(self.take_turn(assignment, &mut now)),
                Err(rest) => return rest,
            }
        }
    }

    fn nudge(&self) {
        let now = clock::now();
        if let Some(mut board) = self.try_lock(0) {
            board.conveyor.rescue(TURN_TIME, now);
            self.unlock(board, now);
        }
    }

    fn rouse(&self) {
        self.answer_alarms();
    }

    fn watch(&self) {
        self.look();
    }

    fn settle(&self) -> Unsettled {
        let mut board = self.lock();
        board.conveyor.rescue(0, 0);
        let mut unsettled = Unsettled::default();
        for (_, at, started) in board.conveyor.turns() {
            if self.stages[at].may_block() {
                unsettled.drawing_since = unsettled.drawing_since.max(Some(started));
            } else {
                unsettled.is_in_closure = true;
            }
        }
        self.unlock(board, 0);
        unsettled
    }
}
