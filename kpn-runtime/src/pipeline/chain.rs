//! A running chain of stages, and the loop in which a thread takes turns at them.
//!
//! Between two turns a thread takes the chain's lock once, to hand in its results and get its next
//! turn. The lock is never held across the user's code. A worker never waits for it for long, since
//! its holder may be frozen: it leaves its results for the next holder, and runs other processes.
//!
//! A turn does not read the clock. It is `watcher` that notices one which lasts long.

mod watcher;

use super::batch::Batch;
use super::bounds::Bounds;
use super::conveyor::{Conveyor, Delivery, TurnReport};
use super::crew::{Crew, Rest, Unsettled, Work};
use super::policy::{LOCK_PATIENCE, LONG_TURN, SHIFT, TURN_TIME};
use super::roster::{READER, Roster, Wanted};
use super::scope::WorkHandle;
use super::stage::{Interrupt, SharedOperator, Stage, Turn};
use super::status::RunStatus;
use super::step::Fault;
use crate::Error;
use crate::inspect::metrics::Subject;
use crate::memory::AtomicStack;
use crate::sync::clock::{self, Nanos};
use crate::sync::thread::{self, Backoff};
use crossbeam_utils::CachePadded;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(super) struct Chain<'env> {
    stages: Arc<[Stage<'env>]>,
    board: CachePadded<Mutex<Board<'env>>>,
    /// The results of workers that could not get the lock.
    left_reports: AtomicStack<TurnReport<'env>>,
    /// Raising this interrupts every turn in progress.
    interrupts: CachePadded<AtomicU32>,
    crew: Crew,
    status: Arc<RunStatus>,
}

/// All that the lock guards.
struct Board<'env> {
    conveyor: Conveyor<'env>,
    roster: Roster,
    /// Empty once the pipeline is over.
    operators: Vec<SharedOperator<'env>>,
    is_watched: bool,
    /// When the watcher last looked.
    watched_at: Nanos,
    /// The system's number for the thread that was last in each lane.
    threads: Vec<u32>,
    /// Present once nothing more is wanted of the chain: what its reader is told.
    stop: Option<Result<(), Error>>,
}

struct Assignment<'env> {
    at: usize,
    operator: SharedOperator<'env>,
    turn: Turn<'env>,
    interrupts: u32,
}

impl<'env> Chain<'env> {
    pub(super) fn new(
        (stages, operators): (Vec<Stage<'env>>, Vec<SharedOperator<'env>>),
        bounds: Bounds,
        crew: Crew,
        status: Arc<RunStatus>,
    ) -> Self {
        let stages = Arc::<[_]>::from(stages);
        let (conveyor, roster) = (
            Conveyor::new(stages.clone(), bounds),
            Roster::new(crew.staffing, &stages, clock::now()),
        );
        let threads = vec![0; crew.staffing.lanes(&stages)];
        let board = Mutex::new(Board {
            conveyor,
            roster,
            operators,
            is_watched: false,
            watched_at: 0,
            threads,
            stop: None,
        })
        .into();
        Chain {
            stages,
            board,
            left_reports: AtomicStack::default(),
            interrupts: Default::default(),
            crew,
            status,
        }
    }

    pub(super) fn handle(&self) -> WorkHandle {
        self.crew.chain.clone()
    }

    /// Gives up after `patience`.
    fn try_lock(&self, patience: Nanos) -> Option<MutexGuard<'_, Board<'env>>> {
        let (backoff, mut deadline) = (crossbeam_utils::Backoff::new(), None);
        loop {
            if let Ok(board) = self.board.try_lock() {
                return Some(self.with_left_reports(board));
            }
            backoff.snooze();
            if backoff.is_completed()
                && clock::now() >= *deadline.get_or_insert(clock::now() + patience)
            {
                return None;
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, Board<'env>> {
        let wait =
            || self.with_left_reports(self.board.lock().unwrap_or_else(PoisonError::into_inner));
        self.try_lock(0).unwrap_or_else(wait)
    }

    fn with_left_reports<'b>(
        &self,
        mut board: MutexGuard<'b, Board<'env>>,
    ) -> MutexGuard<'b, Board<'env>> {
        self.left_reports.drain(|report| self.hand_in(&mut board, report));
        board
    }

    fn hand_in(&self, board: &mut Board<'env>, report: TurnReport<'env>) {
        board.roster.note_break(report.lane);
        // If these items have turned dear, so probably have those of the other turns.
        let was_long = report.time >= LONG_TURN;
        if board.conveyor.finish(report) || was_long {
            self.interrupts.fetch_add(1, Relaxed);
        }
    }

    /// Releases the lock, and then does what the changes under it call for. Returns whether that may
    /// have taken a while.
    fn unlock(&self, mut board: MutexGuard<'_, Board<'env>>, now: Nanos) -> bool {
        let Board { conveyor, roster, is_watched, stop, .. } = &mut *board;
        conveyor.answer_alarms();
        let wanted = if stop.is_none() { roster.wanted(conveyor, now) } else { Wanted::default() };
        let needs_watcher = stop.is_none() && !std::mem::replace(is_watched, true);
        let rubbish = std::mem::take(&mut conveyor.rubbish);
        let cause = if rubbish.is_empty() { None } else { conveyor.failure.clone() };
        drop(board);
        let is_eventful = needs_watcher || wanted != Wanted::default() || !rubbish.is_empty();
        if is_eventful {
            self.call(wanted, needs_watcher, now);
            rubbish.into_iter().for_each(|parcel| self.status.discard_for(cause.as_ref(), parcel));
        }
        is_eventful
    }

    fn call(&self, lanes: Wanted, needs_watcher: bool, now: Nanos) {
        let watched = if needs_watcher { self.crew.call_watcher(now) } else { Ok(()) };
        let called = lanes.into_iter().flatten().try_for_each(|lane| self.crew.call(lane));
        if let Err(error) = watched.and(called) {
            self.stop(Err(Error::failed("cannot start a thread for a pipeline", error)));
        }
    }

    fn assign(&self, board: &mut Board<'env>, lane: usize, now: Nanos) -> Option<Assignment<'env>> {
        let opening = board.roster.assign(lane, &board.conveyor, now)?;
        Some(Assignment {
            at: opening.at,
            operator: board.operators[opening.at].clone(),
            // This thread may have been held up since it read the clock. The watcher must not take
            // the turn for one that it has already dealt with.
            turn: board.conveyor.start(opening, lane, now.max(board.watched_at)),
            interrupts: self.interrupts.load(Relaxed),
        })
    }

    /// Runs a turn that begins at `now`, and moves that on to its end.
    fn take_turn(&self, assignment: Assignment<'env>, now: &mut Nanos) -> TurnReport<'env> {
        let Assignment { at, operator, mut turn, interrupts } = assignment;
        let (stage, offered) = (&self.stages[at], turn.input.len());
        stage.counts.iter().for_each(|counts| counts.sleep.begin_run(*now));
        let interrupt = Interrupt { count: &self.interrupts, seen: interrupts };
        let outcome = Fault::catch(|| operator.run(&mut turn, interrupt)).map_err(|fault| {
            // The source fails at the item that it was about to give.
            let taken = if at == 0 { turn.output.len() + 1 } else { offered - turn.input.len() };
            stage.name.error(turn.before + taken as u64, fault)
        });
        Arc::into_inner(operator).into_iter().for_each(|last| self.status.discard(last));
        let started = std::mem::replace(now, clock::now());
        let time = now.saturating_sub(started);
        stage.counts.iter().for_each(|counts| counts.sleep.end_run(started, *now));
        self.trace(stage, started, time);
        let Turn { input, shares, lane, boundary, .. } = turn;
        // An empty batch still holds its buffer, which is better freed outside the lock.
        let rest = if input.len() == 0 { Batch::default() } else { input };
        TurnReport { lane, rest, shares, outcome, time, boundary }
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

    /// Waits for the reader's next delivery. `since` is the time of the last one, and is moved on.
    /// Batches are sized to take the reader `batch_time`.
    /// The reader stops waiting when its thread is woken and `is_unwanted`.
    pub(super) fn deliver(
        &self,
        since: &mut Nanos,
        batch_time: Nanos,
        is_unwanted: impl Fn() -> bool,
    ) -> Delivery<'env> {
        let (bell, mut now) = (self.crew.readers_bell(), clock::now());
        let counts = &self.stages[self.stages.len() - 1].counts;
        counts.iter().filter(|_| *since > 0).for_each(|counts| counts.sleep.end_run(*since, now));
        let (mut board, mut backoff) = (self.lock(), Backoff::default());
        board.conveyor.delivered(now.saturating_sub(*since), batch_time);
        if board.threads[READER] == 0 {
            board.threads[READER] = thread::system_id();
        }
        loop {
            let delivery =
                board.stop.clone().map(Delivery::End).or_else(|| board.conveyor.next_delivery());
            if let Some(delivery) = delivery {
                board.roster.note_delivery();
                *since = if self.unlock(board, now) { clock::now() } else { now };
                if let (Some(counts), Delivery::Items(_)) = (counts, &delivery) {
                    counts.sleep.begin_run(*since);
                }
                return delivery;
            }
            let (assignment, may_spin) =
                (self.assign(&mut board, READER, now), board.roster.may_reader_spin());
            if self.unlock(board, now) {
                now = clock::now();
            }
            if let Some(assignment) = assignment {
                let report = self.take_turn(assignment, &mut now);
                board = self.lock();
                self.hand_in(&mut board, report);
            } else {
                if !(may_spin && bell.spin(|| self.nudge())) {
                    thread::park(backoff.next());
                    bell.answer();
                }
                (board, now) = (self.lock(), clock::now());
            }
            if is_unwanted() {
                self.unlock(board, now);
                return Delivery::End(Ok(()));
            }
        }
    }

    /// Looks at the conveyor or changes it, from a thread that has no lane.
    #[cfg(feature = "snapshot")]
    pub(super) fn with_conveyor<R>(&self, action: impl FnOnce(&mut Conveyor<'env>) -> R) -> R {
        let mut board = self.lock();
        let result = action(&mut board.conveyor);
        self.unlock(board, clock::now());
        result
    }

    /// Gives up all that is under way, and sends the threads home. The reader is told `end`.
    pub(super) fn stop(&self, end: Result<(), Error>) {
        let mut board = self.lock();
        if board.stop.is_none() {
            board.stop = Some(end);
            board.conveyor.abandon_all();
            self.interrupts.fetch_add(1, Relaxed);
            drop(board);
            self.crew.ring_all();
        }
    }

    /// Drops the items and closures of a chain that has been stopped. One that is in use is dropped
    /// by its thread, at the end of that turn.
    pub(super) fn clear(&self) {
        let mut board = self.lock();
        let operators = std::mem::take(&mut board.operators);
        self.unlock(board, 0);
        operators.into_iter().for_each(|operator| self.status.discard(operator));
    }
}

impl Drop for Chain<'_> {
    /// A worker may have left its results after everybody else had gone.
    fn drop(&mut self) {
        self.clear();
    }
}

impl Work for Chain<'_> {
    fn carry(&self, lane: usize) -> Rest {
        let (mut now, mut report) = (clock::now(), None);
        let is_worker = self.crew.staffing.worker_lanes().contains(&lane);
        let shift_ends = if is_worker { now + SHIFT } else { Nanos::MAX };
        let mut thread = Some(thread::system_id());
        loop {
            let board = if is_worker { self.try_lock(LOCK_PATIENCE) } else { Some(self.lock()) };
            let Some(mut board) = board else {
                report.into_iter().for_each(|report| self.left_reports.push(report));
                return Rest::Briefly;
            };
            thread.take().into_iter().for_each(|thread| board.threads[lane] = thread);
            report.into_iter().for_each(|report| self.hand_in(&mut board, report));
            let next = if board.stop.is_some() {
                Err(Rest::ForGood)
            } else if now >= shift_ends {
                Err(Rest::Briefly)
            } else {
                self.assign(&mut board, lane, now).ok_or(Rest::UntilCalled)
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
