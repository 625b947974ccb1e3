//! How an async task waits. Where a thread would park with a time-out, a task sets a timer.
//!
//! Usually the task is woken by the other end of its channel, or by the network that it joins. The
//! timer is for the three cases in which that does not happen:
//!
//! - Its network has no workers, so only the task's polls run it, and another thread has given that
//!   network work.
//! - The worker that owes it the wake-up has frozen.
//! - It joins a network that has only stuck processes left.
//!
//! Timers cannot be cancelled. So they wake a `TimerWaker`, which passes that on to the task while
//! it waits, and is muted when the wait is over.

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

/// What a task keeps between its polls of one goal.
#[derive(Default)]
pub(in crate::host) struct AsyncWait {
    timer_waker: Arc<TimerWaker>,
    /// The task's waker, as `share` keeps it.
    waker: Option<PoolArc<Waker>>,
    /// How many polls in a row were ready. At `READY_STREAK`, the task yields once.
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
        if self.since != 0 {
            self.since = 0;
            self.timer_waker.mute();
        }
        self.streak += 1;
        Poll::Ready(())
    }

    /// Yields to the executor's other tasks, and asks to be polled again at once.
    fn give_way(&mut self, waker: &Waker) -> Poll<()> {
        self.streak = 0;
        waker.wake_by_ref();
        Poll::Pending
    }

    /// Returns the timer waker, set to wake `waker`.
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
        if self.since != 0
            && let Some(network) = &network
        {
            network.fail_if_forked();
        }
        let is_driven = network.as_ref().is_some_and(|network| {
            network.runtime.is_workerless() || crate::scheduler::is_inside_process()
        });
        let mut has_work = false;
        if is_driven {
            // An attempt may last for `LONGEST_ATTEMPT`, in which no other task runs on this
            // thread. So after a long one, the task yields at its next poll.
            let before = clock::now();
            let is_reached = wait(goal, Limit::Attempt);
            let is_long = clock::now() - before >= LONG_ATTEMPT;
            if is_reached {
                if is_long {
                    self.streak = READY_STREAK - 1;
                }
                return Poll::Ready(());
            }
            // If the attempt ran out of time with processes still queued, the task is to go on
            // soon.
            has_work = is_long
                && network.as_ref().is_some_and(|network| network.runtime.worker_set.has_hints());
        }
        // The search upstream is costly, so the first one is made only when a timer has fired.
        if self.has_upstream || (self.since != 0 && clock::now() >= self.timer) {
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
        let depends_on_polls = is_driven || self.has_upstream || is_leaving;
        let bounds = if depends_on_polls { TIMER_WITHOUT_WORKERS } else { TIMER_WITH_WORKERS };
        self.set_timer(bounds, waker);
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
        let has_fired = self.timer <= now;
        if has_fired || due < self.timer {
            self.timer = due;
            if timer::set(due, &self.timer_waker).is_err() {
                // The system has refused the timer's thread, so the executor has to poll again.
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
