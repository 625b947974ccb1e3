//! The runners of one runtime, and how they look for work, sleep and are woken.
//!
//! A runner that is about to sleep counts itself, fences and looks at every queue again. A thread
//! that submits a hint fences and then looks at the count. So one of them sees the other.
//!
//! A wake-up costs a system call, and is left out if a runner was searching a moment ago. That
//! runner looks at the inbox between steps, and withdraws its stamp before it sleeps or leaves.
//! Should it freeze, the stamp expires, and every sleep has a time-out.

use super::{Runner, Seat};
use crate::reclaim::{Pile, Shared, Table};
use crate::sync::clock::{self, MICROSECOND, MILLISECOND, Nanos};
use crate::sync::{AcqRel, AtomicU32, AtomicU64, Relaxed, SeqCst};
use crate::sync::{fence, fence_after_update, freeze_point, thread};
use crossbeam_utils::CachePadded;
use std::task::Waker;

const AWAKE: u8 = 0;
/// Asleep for so short a time as to count as watching the others.
const DOZING: u8 = 1;
const ASLEEP: u8 = 2;

const DOZE: Nanos = 2 * MILLISECOND;
const STAMP_LIFE: Nanos = 20 * MICROSECOND;
/// The rounds of spinning between two looks at the other deques: about 2 µs.
const ROUNDS_PER_LOOK: u32 = 48;

#[derive(Default)]
pub(crate) struct Crew {
    pub(super) runners: Table<Runner>,
    /// Hints from threads that have no seat.
    pub(super) inbox: CachePadded<Pile<u32>>,
    /// At least the number of runners that are not `AWAKE`.
    sleepers: CachePadded<AtomicU32>,
    searched_at: CachePadded<AtomicU64>,
}

impl Crew {
    pub(crate) fn submit(&self, hint: u32) {
        self.inbox.push(hint);
        fence_after_update();
        freeze_point!("crew: hint submitted");
        self.call_help();
    }

    /// Sees to it that an idle runner, if there is one, looks for work.
    #[inline]
    pub(crate) fn call_help(&self) {
        if self.sleepers.load(Relaxed) > 0
            && clock::now().saturating_sub(self.searched_at.load(Relaxed)) > STAMP_LIFE
        {
            self.runners.iter().any(|runner| self.rouse(runner));
        }
    }

    /// Sees to it that an idle runner, if there is one, soon looks for stalls.
    pub(crate) fn post_watch(&self) {
        if self.sleepers.load(Relaxed) > 0
            && !self.runners.iter().any(|runner| runner.sleep.load(Relaxed) == DOZING)
        {
            self.runners.iter().any(|runner| self.rouse(runner));
        }
    }

    pub(crate) fn rouse_all(&self) {
        fence(SeqCst);
        for runner in self.runners.iter() {
            self.rouse(runner);
        }
    }

    /// AcqRel pairs with the swap in `Seat::sleep`: the waker is seen.
    fn mark_awake(&self, runner: &Runner) -> bool {
        let slept =
            runner.sleep.load(Relaxed) != AWAKE && runner.sleep.swap(AWAKE, AcqRel) != AWAKE;
        if slept {
            self.sleepers.fetch_sub(1, Relaxed);
        }
        slept
    }

    fn rouse(&self, runner: &Runner) -> bool {
        let slept = self.mark_awake(runner);
        if let Some(waker) = slept.then(|| runner.waker.get()).flatten() {
            freeze_point!("crew: before unparking");
            waker.wake_by_ref();
        }
        slept
    }

    pub(crate) fn has_hints(&self) -> bool {
        !self.inbox.is_empty() || self.runners.iter().any(|runner| runner.deque.oldest().is_some())
    }

    pub(crate) fn sleepers(&self) -> u32 {
        self.sleepers.load(Relaxed)
    }

    /// A runner has left.
    pub(super) fn pass_on_work(&self) {
        self.searched_at.store(0, Relaxed);
        fence(SeqCst);
        if self.sleepers() > 0 && self.has_hints() {
            self.call_help();
        }
    }
}

impl Seat<'_> {
    /// Spins for a short while, and returns whether there is work to take.
    ///
    /// A hint in another's deque counts only once it has been there for two looks. One that its
    /// owner gets to sooner is not worth moving to another core.
    pub(crate) fn search(&self) -> bool {
        let (mut round, mut last_seen) = (0, None);
        thread::spin(|| {
            if !self.crew.inbox.is_empty() {
                return true;
            }
            round += 1;
            if round % ROUNDS_PER_LOOK != 1 {
                return false;
            }
            self.crew.searched_at.store(clock::now(), Relaxed);
            let seen =
                self.others().find_map(|(index, runner)| Some((index, runner.deque.oldest()?)));
            seen.is_some() && std::mem::replace(&mut last_seen, seen) == seen
        })
    }

    /// Says that the runner sleeps, and calls `park` unless there is work. Returns whether there was
    /// work, or another thread woke the runner.
    pub(crate) fn sleep(&self, waker: &Shared<Waker>, at_most: Nanos, park: impl FnOnce()) -> bool {
        if !self.runner.waker.holds(waker) {
            self.runner.waker.swap(Some(waker.clone()));
        }
        self.crew.searched_at.store(0, Relaxed);
        self.crew.sleepers.fetch_add(1, Relaxed);
        self.runner.sleep.swap(if at_most <= DOZE { DOZING } else { ASLEEP }, AcqRel);
        fence_after_update();
        freeze_point!("crew: about to sleep");
        let has_hints = self.crew.has_hints();
        if !has_hints {
            park();
        }
        !self.crew.mark_awake(self.runner) || has_hints
    }
}
