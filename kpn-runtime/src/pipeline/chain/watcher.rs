//! The watcher, which looks at a chain from the timer's thread about once a millisecond.
//!
//! Suppose that a turn has finished ten items, and is blocked on the eleventh. The watcher passes the
//! ten on. It interrupts the other turns, whose items may have turned slow too, so that their batches
//! are sized anew. It asks the system whether the thread is blocked, and if need be calls another.
//!
//! It stops looking while nothing changes, and the next release of the lock starts it again. The
//! timer's thread serves others too, so the watcher never waits for the lock, and drops no items.

use super::{Board, Chain};
use crate::pipeline::policy::{LONG_WAIT, WATCH_PERIOD};
use crate::pipeline::roster::Wanted;
use crate::sync::clock::{self, Nanos};
use crate::sync::thread;
use std::sync::atomic::Ordering::Relaxed;

impl Board<'_> {
    /// The turns whose threads may be blocked, where that would matter.
    fn suspects(&self, now: Nanos) -> impl Iterator<Item = (usize, usize, Nanos)> {
        self.conveyor.turns().filter(move |&(member, at, started)| {
            self.roster.is_worth_a_look(member)
                && (now >= started + LONG_WAIT || self.conveyor.is_dear(at))
        })
    }
}

impl Chain<'_> {
    pub(super) fn look(&self) {
        let now = clock::now();
        let Some(mut board) = self.look_at_a_thread(now).and_then(|()| self.try_lock(0)) else {
            return self.call(Wanted::default(), true, now);
        };
        if board.stop.is_some() {
            return;
        }
        let last_look = std::mem::replace(&mut board.watched_at, now);
        // A turn is news until a look has found it long. It may finish one more item before it sees the
        // interrupt, so that look is followed by one more.
        let is_news = |&started: &Nanos| started + LONG_WAIT > last_look;
        let earliest = board.conveyor.turns().map(|(.., started)| started).filter(is_news).min();
        if earliest.is_some_and(|started| now >= started + LONG_WAIT) {
            self.interrupts.fetch_add(1, Relaxed);
        }
        board.conveyor.rescue(LONG_WAIT, now);
        board.conveyor.answer_alarms();
        let first_has_waited = board.conveyor.look_at_first();
        if first_has_waited == Some(true) {
            board.roster.relieve();
        }
        let looks_again = earliest.is_some()
            || first_has_waited.is_some()
            || board.suspects(now).next().is_some();
        let Board { conveyor, roster, is_watched, .. } = &mut *board;
        *is_watched = looks_again;
        // Whatever waits to be delivered is due by now.
        let wanted = roster.wanted(conveyor, now + WATCH_PERIOD);
        drop(board);
        self.call(wanted, looks_again, now);
    }

    /// For the thread that has rung an alarm, which may be the timer's, or inside any waker. Like the
    /// watcher, it does not wait for the lock, and drops no items.
    pub(super) fn answer_alarms(&self) {
        let now = clock::now();
        let Some(mut board) = self.try_lock(0) else {
            return self.call(Wanted::default(), true, now);
        };
        let Board { conveyor, roster, is_watched, stop: None, .. } = &mut *board else { return };
        conveyor.answer_alarms();
        let (wanted, was_watched) =
            (roster.wanted(conveyor, now), std::mem::replace(is_watched, true));
        drop(board);
        self.call(wanted, !was_watched, now);
    }

    /// Asks the system about one suspect, since that takes some microseconds. `None` if the lock
    /// could not be had.
    fn look_at_a_thread(&self, now: Nanos) -> Option<()> {
        let board = self.try_lock(0)?;
        let in_rotation = (now / WATCH_PERIOD) as usize % board.suspects(now).count().max(1);
        let Some(turn @ (member, at, _)) = board.suspects(now).nth(in_rotation) else {
            return Some(());
        };
        let thread = board.threads[member];
        drop(board);
        let is_blocked = thread::is_runnable(thread) != Some(true);
        let mut board = self.try_lock(0)?;
        if board.conveyor.turns().any(|current| current == turn) {
            board.conveyor.states[at].trust.note_look(is_blocked);
            if is_blocked {
                board.roster.note_blocked(member);
            }
        }
        Some(())
    }
}
