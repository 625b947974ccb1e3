//! How a task waits. Where a thread would park with a time-out, a task sets an alarm.
//!
//! The alarm is all that wakes a task whose network has no workers and was given work by another
//! thread, whose wake-up is with a frozen worker, or whose join has only stuck processes left.

use super::alarm::{self, Bell};
use crate::host::wait::{Goal, Limit, drive_upstream, wait};
use crate::network::Standing;
use crate::network::threads::Awaited;
use crate::reclaim::Shared;
use crate::sync::clock::{self, MILLISECOND, Nanos, SECOND};
use crate::sync::{SeqCst, fence};
use crate::worker;
use std::sync::Arc;
use std::task::{Poll, Waker};

/// After this many polls in a row that were ready, the executor gets a turn.
const STREAK: u32 = 256;
/// The least and the most time to an alarm: where polls run the processes, and where workers do.
const DRIVEN: (Nanos, Nanos) = (MILLISECOND, 50 * MILLISECOND);
const SERVED: (Nanos, Nanos) = (250 * MILLISECOND, 2 * SECOND);

#[derive(Default)]
pub(in crate::host) struct Patience {
    bell: Arc<Bell>,
    waker: Option<Shared<Waker>>,
    streak: u32,
    /// When the present wait began, or 0.
    since: Nanos,
    /// When the earliest alarm that is set rings.
    alarm: Nanos,
    /// Whether the goal has been seen to depend on another network that has no workers.
    has_upstream: bool,
}

impl Patience {
    #[inline]
    pub(super) fn poll(&mut self, goal: &mut impl Goal, waker: &Waker) -> Poll<()> {
        if self.streak == STREAK {
            return self.give_way(waker);
        }
        if !goal.is_reached() && self.pursue(goal, waker).is_pending() {
            self.streak = 0;
            return Poll::Pending;
        }
        if std::mem::take(&mut self.since) != 0 {
            self.bell.mute();
        }
        self.streak += 1;
        Poll::Ready(())
    }

    fn give_way(&mut self, waker: &Waker) -> Poll<()> {
        self.streak = 0;
        waker.wake_by_ref();
        Poll::Pending
    }

    /// Has the bell wake `waker`.
    pub(super) fn listen(&mut self, waker: &Waker) -> Arc<Bell> {
        self.bell.wake_with(share(&mut self.waker, waker));
        // Pairs with the fence in `Bell::ring`.
        fence(SeqCst);
        self.bell.clone()
    }

    fn pursue(&mut self, goal: &mut dyn Goal, waker: &Waker) -> Poll<()> {
        let net = goal.net();
        net.iter().filter(|_| self.since != 0).for_each(|net| net.fail_if_forked());
        let is_driven =
            net.as_ref().is_some_and(|net| net.hub.is_workerless() || worker::is_inside_process());
        let mut has_work = false;
        if is_driven {
            // An attempt lasts for up to 2 ms, so it may be repeated only a few times in a row.
            let before = clock::now();
            let is_reached = wait(goal, Limit::Attempt);
            let is_long = clock::now() - before >= MILLISECOND / 2;
            if is_reached {
                self.streak = if is_long { STREAK - 1 } else { self.streak };
                return Poll::Ready(());
            }
            has_work = is_long && net.as_ref().is_some_and(|net| net.hub.crew.has_hints());
        }
        if self.has_upstream || self.since != 0 && clock::now() >= self.alarm {
            let moved = drive_upstream(goal, false);
            self.has_upstream |= moved;
            has_work |= moved;
        }
        if has_work {
            self.since = 0;
            return self.give_way(waker);
        }
        goal.announce(share(&mut self.waker, waker));
        self.bell.wake_with(share(&mut self.waker, waker));
        // Pairs with the fence of whoever reaches the goal, and with that in `Bell::ring`.
        fence(SeqCst);
        if goal.is_reached() {
            self.bell.mute();
            return Poll::Ready(());
        }
        let is_leaving = matches!(
            goal.awaited(),
            Awaited::Network(net) if matches!(net.standing().0, Standing::Leaving(_))
        );
        self.set_alarm(
            if is_driven || self.has_upstream || is_leaving { DRIVEN } else { SERVED },
            waker,
        );
        Poll::Pending
    }

    /// Each alarm is about as far off as the wait is old.
    fn set_alarm(&mut self, (least, most): (Nanos, Nanos), waker: &Waker) {
        let now = clock::now();
        if self.since == 0 {
            self.since = now;
        }
        let due = now + (now - self.since).clamp(least, most);
        if self.alarm <= now || due < self.alarm {
            self.alarm = due;
            if alarm::set(due, &self.bell).is_err() {
                // With no thread to spare, the executor has to ask again.
                self.alarm = 0;
                waker.wake_by_ref();
            }
        }
    }
}

fn share<'a>(kept: &'a mut Option<Shared<Waker>>, waker: &Waker) -> &'a Shared<Waker> {
    kept.take_if(|kept| !kept.will_wake(waker));
    kept.get_or_insert_with(|| Shared::new(waker.clone()))
}
