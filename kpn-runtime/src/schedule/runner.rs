//! A thread's place in a crew: its deque, and the sign of life that others watch.

use super::deque::{Bottom, Deque};
use super::stall::Stall;
use super::{Crew, Ticket};
use crate::reclaim::CountedCell;
use crate::sync::clock::Nanos;
use crate::sync::{Acquire, AtomicU8, AtomicU32, AtomicU64, Relaxed, Release, thread};
use crossbeam_utils::CachePadded;
use std::cell::Cell;
use std::task::Waker;

const IDLE: u32 = 0;
const SCHEDULING: u32 = 1;
const STEPPING: u32 = 2;
/// Beats are counted in the upper half of an activity.
const BEAT: u64 = 1 << 32;

/// Runners take ticket numbers in runs of this length, so that no two in the program share one.
const SERIALS: u64 = 1 << 16;
static NEXT_SERIAL: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(SERIALS);

/// What a runner is doing. It changes with every step, so one that stays the same is a stall.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Activity(u64);

impl Activity {
    /// An idle runner holds no process and owes no wake-up.
    pub(crate) fn is_idle(self) -> bool {
        self.0 as u32 == IDLE
    }

    /// The slot of the process that it is inside, which is then all that it holds.
    pub(crate) fn stepping(self) -> Option<u32> {
        (self.0 as u32).checked_sub(STEPPING)
    }
}

/// Apart from `activity`, the numbers here are hints for timing, and relaxed.
#[derive(Default)]
pub(crate) struct Runner {
    pub(super) deque: CachePadded<Deque>,
    activity: CachePadded<AtomicU64>,
    pub(super) sleep: AtomicU8,
    pub(super) waker: CountedCell<Waker>,
    system_id: AtomicU32,
    /// The activity at the last look, and what watchers have seen of it since it first showed.
    seen: AtomicU64,
    stall: Stall,
    /// The last activity that was rescued.
    rescued: AtomicU64,
    rescued_until: AtomicU64,
    /// What one holder leaves for the next.
    beats: AtomicU64,
    serial: AtomicU64,
    turn: AtomicU64,
}

impl Runner {
    /// The activity, and how long watchers have seen it so.
    pub(crate) fn observe(&self, now: Nanos) -> (Activity, Nanos) {
        // Acquire pairs with `Seat::show`: a watcher sees all that the runner did before.
        let activity = Activity(self.activity.load(Acquire));
        if self.seen.load(Acquire) == activity.0 {
            return (activity, self.stall.extend(now, activity.is_idle()));
        }
        self.stall.begin(now);
        self.seen.store(activity.0, Release);
        (activity, 0)
    }

    pub(crate) fn is_still_at(&self, activity: Activity) -> bool {
        self.activity.load(Acquire) == activity.0
    }

    /// Whether a ticket that has claimed a process is one of this runner's latest, in any runtime.
    pub(crate) fn has_issued(&self, ticket: Ticket) -> bool {
        ticket.serial() / SERIALS == Ticket::new(self.serial.load(Relaxed), 0).serial() / SERIALS
    }

    pub(crate) fn is_rescued(&self, activity: Activity, now: Nanos) -> bool {
        self.rescued.load(Relaxed) == activity.0 && now < self.rescued_until.load(Relaxed)
    }

    pub(crate) fn mark_rescued(&self, activity: Activity, until: Nanos) {
        self.rescued_until.store(until, Relaxed);
        self.rescued.store(activity.0, Relaxed);
    }

    /// For how much of a stall of that length the thread has been blocked, as opposed to computing
    /// or waiting for a core. `None` where the system does not say.
    pub(crate) fn blocked_for(&self, stalled: Nanos) -> Option<Nanos> {
        Some(self.stall.blocked_for(stalled, thread::is_runnable(self.system_id.load(Relaxed))?))
    }
}

thread_local! {
    static SYSTEM_ID: u32 = thread::system_id();
}

/// The use of a runner by this thread.
pub(crate) struct Seat<'a> {
    pub(super) crew: &'a Crew,
    pub(super) runner: &'a Runner,
    bottom: Bottom<'a>,
    beats: Cell<u64>,
    serial: Cell<u64>,
    /// The running time since the oldest hint last had its turn.
    pub(crate) turn: Cell<Nanos>,
    /// After `bottom`, so that it is dropped later.
    place: Place<'a>,
}

struct Place<'a>(&'a Crew, u16);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.runners.release(self.1.into());
        self.0.pass_on_work();
    }
}

impl<'a> Seat<'a> {
    /// `None` if 65,536 threads have one already.
    pub(crate) fn take(crew: &'a Crew) -> Option<Self> {
        let index = crew.runners.claim();
        let Ok(short_index) = u16::try_from(index) else {
            crew.runners.release(index);
            return None;
        };
        let runner = crew.runners.get(index);
        runner.system_id.store(SYSTEM_ID.with(|id| *id), Relaxed);
        let seat = Seat {
            crew,
            runner,
            bottom: runner.deque.bottom(),
            beats: Cell::new(runner.beats.load(Relaxed)),
            serial: Cell::new(runner.serial.load(Relaxed)),
            turn: Cell::new(runner.turn.load(Relaxed)),
            place: Place(crew, short_index),
        };
        seat.show_scheduling();
        Some(seat)
    }

    pub(crate) fn beats(&self) -> u64 {
        self.beats.get() / BEAT
    }

    pub(crate) fn index(&self) -> u32 {
        self.place.1.into()
    }

    #[inline]
    pub(crate) fn ticket(&self) -> Ticket {
        let mut serial = self.serial.get();
        if serial.is_multiple_of(SERIALS) {
            serial = NEXT_SERIAL.fetch_add(SERIALS, Relaxed);
            self.runner.serial.store(serial, Relaxed);
        }
        self.serial.set(serial + 1);
        Ticket::new(serial, self.place.1)
    }

    #[inline]
    fn show(&self, what: u32) {
        self.beats.set(self.beats.get().wrapping_add(BEAT));
        self.runner.activity.store(self.beats.get() | u64::from(what), Release);
    }

    /// This shows a change only if the runner has taken a ticket, so idle ones do not keep each other awake.
    pub(crate) fn show_idle(&self) {
        self.runner.activity.store(self.serial.get() << 32 | u64::from(IDLE), Release);
    }

    #[inline]
    pub(crate) fn show_scheduling(&self) {
        self.show(SCHEDULING);
    }

    #[inline]
    pub(crate) fn show_stepping(&self, slot: u32) {
        self.show(STEPPING + slot);
    }

    #[inline]
    pub(crate) fn push(&self, hint: u32) {
        self.bottom.push(hint);
    }

    #[inline]
    pub(crate) fn has_hints(&self) -> bool {
        self.runner.deque.oldest().is_some()
    }

    #[inline]
    fn read_inbox(&self) {
        self.crew.inbox.drain(|hint| self.push(hint));
    }

    /// The focus policy: stay with what was woken last, whose tokens are in the cache.
    #[inline]
    pub(crate) fn newest(&self) -> Option<u32> {
        self.read_inbox();
        self.bottom.pop()
    }

    pub(crate) fn oldest(&self) -> Option<u32> {
        self.read_inbox();
        self.runner.deque.oldest().and_then(|_| self.runner.deque.steal())
    }

    /// The other runners, starting after this one.
    pub(crate) fn others(&self) -> impl Iterator<Item = (u32, &'a Runner)> + use<'a> {
        let (crew, own) = (self.crew, self.index());
        (own + 1..crew.runners.len()).chain(0..own).map(|index| (index, crew.runners.get(index)))
    }

    pub(crate) fn steal(&self) -> Option<u32> {
        self.others().find_map(|(_, runner)| self.steal_from(runner))
    }

    pub(crate) fn steal_from(&self, runner: &Runner) -> Option<u32> {
        runner.deque.oldest().and_then(|_| runner.deque.steal())
    }

    pub(crate) fn shrink(&self) {
        self.bottom.shrink();
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.runner.serial.store(self.serial.get(), Relaxed);
        self.runner.beats.store(self.beats.get(), Relaxed);
        self.runner.turn.store(self.turn.get(), Relaxed);
        self.show_idle();
    }
}
