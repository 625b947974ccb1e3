//! How an async task waits. Where a thread would park with a time-out, a task sets a timer.
//!
//! In three cases nothing else would wake the task: its network has no workers, and another thread
//! has given it work; its wake-up is with a frozen worker; or it joins a network that has only
//! stuck processes left.

use crate::host::policy::tasks::{
    LONG_ATTEMPT, READY_STREAK, TIMER_WITH_WORKERS, TIMER_WITHOUT_WORKERS,
};
use crate::host::wait::{Goal, Limit, drive_upstream, wait};
use crate::memory::PoolArc;
use crate::network::{Awaited, JoinState};
use crate::scheduler::timer::{self, TimerWaker};
use crate::sync::clock::{self, Nanos};
use crate::sync::handshake;
use crate::sync::{SeqCst, fence};
use std::sync::Arc;
use std::task::{Poll, Waker};

#[derive(Default)]
pub(in crate::host) struct AsyncWait {
    timer_waker: Arc<TimerWaker>,
    waker: Option<PoolArc<Waker>>,
    /// The polls in a row that were ready.
    streak: u32,
    /// When the present wait began, or 0.
    since: Nanos,
    /// When the earliest timer that is set fires.
    timer: Nanos,
    /// Whether the goal has been seen to depend on another network that has no workers.
    has_upstream: bool,
}

impl AsyncWait {
    #[inline]
    pub(in crate::host) fn poll(&mut self, goal: &mut impl Goal, waker: &Waker) -> Poll<()> {
        if self.streak == READY_STREAK {
            return self.give_way(waker);
        }
        if !goal.is_reached() && self.pursue(goal, waker).is_pending() {
            self.streak = 0;
            return Poll::Pending;
        }
        if std::mem::take(&mut self.since) != 0 {
            self.timer_waker.mute();
        }
        self.streak += 1;
        Poll::Ready(())
    }

    fn give_way(&mut self, waker: &Waker) -> Poll<()> {
        self.streak = 0;
        waker.wake_by_ref();
        Poll::Pending
    }

    /// Has the timer waker wake `waker`.
    pub(super) fn listen(&mut self, waker: &Waker) -> Arc<TimerWaker> {
        self.timer_waker.wake_with(share(&mut self.waker, waker));
        // Pairs with the fence in `TimerWaker::ring`.
        fence(SeqCst);
        self.timer_waker.clone()
    }

    /// Runs processes if nobody else will. If the goal is still not reached, announces the wait and
    /// sets a timer.
    fn pursue(&mut self, goal: &mut dyn Goal, waker: &Waker) -> Poll<()> {
        let network = goal.network();
        network.iter().filter(|_| self.since != 0).for_each(|network| network.fail_if_forked());
        let is_driven = network.as_ref().is_some_and(|network| {
            network.runtime.is_workerless() || crate::scheduler::is_inside_process()
        });
        let mut has_work = false;
        if is_driven {
            // An attempt lasts for up to 2 ms, so it may be repeated only a few times in a row.
            let before = clock::now();
            let is_reached = wait(goal, Limit::Attempt);
            let is_long = clock::now() - before >= LONG_ATTEMPT;
            if is_reached {
                self.streak = if is_long { READY_STREAK - 1 } else { self.streak };
                return Poll::Ready(());
            }
            has_work = is_long
                && network.as_ref().is_some_and(|network| network.runtime.worker_set.has_hints());
        }
        if self.has_upstream || self.since != 0 && clock::now() >= self.timer {
            let moved = drive_upstream(goal, false);
            self.has_upstream |= moved;
            has_work |= moved;
        }
        if has_work {
            self.since = 0;
            return self.give_way(waker);
        }
        // The handshake's fence also pairs with the one in `TimerWaker::ring`.
        let is_reached = handshake::announce_then_look(
            &mut *goal,
            |goal| {
                goal.announce(share(&mut self.waker, waker));
                self.timer_waker.wake_with(share(&mut self.waker, waker));
            },
            |goal| goal.is_reached(),
        );
        if is_reached {
            self.timer_waker.mute();
            return Poll::Ready(());
        }
        let is_leaving = matches!(
            goal.awaited(),
            Awaited::Network(network) if matches!(network.join_state().0, JoinState::Leaving(_))
        );
        self.set_timer(
            if is_driven || self.has_upstream || is_leaving {
                TIMER_WITHOUT_WORKERS
            } else {
                TIMER_WITH_WORKERS
            },
            waker,
        );
        Poll::Pending
    }

    /// Each timer is about as far off as the wait is old, so that a short wait is prompt and a long
    /// one is cheap.
    fn set_timer(&mut self, (least, most): (Nanos, Nanos), waker: &Waker) {
        let now = clock::now();
        if self.since == 0 {
            self.since = now;
        }
        let due = now + (now - self.since).clamp(least, most);
        if self.timer <= now || due < self.timer {
            self.timer = due;
            if timer::set(due, &self.timer_waker).is_err() {
                // With no thread to spare, the executor has to ask again.
                self.timer = 0;
                waker.wake_by_ref();
            }
        }
    }
}

/// The task's waker in a form that a channel can hold. It is kept between polls, which saves an
/// allocation each time.
fn share<'a>(kept: &'a mut Option<PoolArc<Waker>>, waker: &Waker) -> &'a PoolArc<Waker> {
    kept.take_if(|kept| !kept.will_wake(waker));
    kept.get_or_insert_with(|| PoolArc::new(waker.clone()))
}
