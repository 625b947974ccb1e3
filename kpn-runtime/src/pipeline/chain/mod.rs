//! A running chain of stages, and its lock.
//!
//! Between two turns a thread takes the chain's lock once, to hand in its results and get its next
//! turn (`carrying`, and for the chain's reader, `reader`). The lock is never held across the user's
//! code, so whatever that involves, such as a drop, is left until [`Chain::unlock`].
//!
//! A worker never waits for the lock for long, since its holder may be frozen. It leaves its results
//! for the next holder, and runs other processes.
//!
//! A turn does not read the clock, which would cost more than a cheap item does. It is `watcher` that
//! notices a turn which lasts long.

mod carrying;
mod reader;
mod watcher;

use super::bounds::Bounds;
use super::conveyor::Conveyor;
use super::conveyor::turns::TurnReport;
use super::crew::Crew;
use super::roster::{Roster, Wanted};
use super::scope::WorkHandle;
use super::stage::{SharedOperator, Stage};
use super::status::RunStatus;
use crate::Error;
use crate::memory::AtomicStack;
use crate::sync::clock::{self, Nanos};
use crossbeam_utils::CachePadded;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) struct Chain<'env> {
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
pub(crate) struct Board<'env> {
    pub(crate) conveyor: Conveyor<'env>,
    roster: Roster,
    /// Empty once the pipeline is over.
    operators: Vec<SharedOperator<'env>>,
    /// Whether the watcher's next look has been asked for.
    is_watched: bool,
    /// When the watcher last looked.
    watched_at: Nanos,
    /// The system's number for the thread that last worked as each member.
    threads: Vec<u32>,
    /// Present once nothing more is wanted of the chain: what its reader is told.
    stop: Option<Result<(), Error>>,
}

impl<'env> Chain<'env> {
    pub(super) fn new(
        (stages, operators): (Vec<Stage<'env>>, Vec<SharedOperator<'env>>),
        bounds: Bounds,
        crew: Crew,
        status: Arc<RunStatus>,
    ) -> Self {
        let stages = Arc::<[_]>::from(stages);
        let conveyor = Conveyor::new(stages.clone(), bounds);
        let roster = Roster::new(crew.staffing, &stages, clock::now());
        let threads = vec![0; crew.staffing.members(&stages)];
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

    /// Spins first, since the lock is held only briefly.
    pub(crate) fn lock(&self) -> MutexGuard<'_, Board<'env>> {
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
        board.roster.note_break(report.member);
        let has_ended_stream = board.conveyor.finish(report);
        if has_ended_stream {
            self.interrupts.fetch_add(1, Relaxed);
        }
    }

    /// Releases the lock, and then wakes the threads that now have work, and drops the items that have
    /// been given up. Returns whether there was any of that, so that `now` is out of date.
    pub(crate) fn unlock(&self, mut board: MutexGuard<'_, Board<'env>>, now: Nanos) -> bool {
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

    fn call(&self, members: Wanted, needs_watcher: bool, now: Nanos) {
        let watched = if needs_watcher { self.crew.call_watcher(now) } else { Ok(()) };
        let called = members.into_iter().flatten().try_for_each(|member| self.crew.call(member));
        if let Err(error) = watched.and(called) {
            self.stop(Err(Error::failed("cannot start a thread for a pipeline", error)));
        }
    }

    /// Gives up all that is under way, and sends the threads home. The reader is told `end`.
    pub(crate) fn stop(&self, end: Result<(), Error>) {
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
