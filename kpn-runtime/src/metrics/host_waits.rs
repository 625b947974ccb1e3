//! Which of the host's ends a network has been waiting for.
//!
//! When the host wakes a process, the time since it last woke one is put down to the channel that
//! it used. That includes any time for which processes ran, so it tells only when they ran little.

use crate::channel::Channel;
use crate::sync::clock::{self, MICROSECOND, Nanos};
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

/// After `STREAK` intervals in a row shorter than this, wake-ups are timed once in `SPARED + 1`,
/// which is a prime so as not to fall in step with the host's own cycle.
const QUICK: Nanos = 200 * MICROSECOND;
const STREAK: u8 = 64;
const SPARED: u8 = 30;

thread_local! {
    static QUICK_ONES: Cell<u8> = const { Cell::new(0) };
    static TO_SPARE: Cell<u8> = const { Cell::new(0) };
}

/// Host threads may race here, and then lose one interval.
pub(crate) struct HostWaits {
    last_wake: AtomicU64,
    /// The channels, by address, with the most time against them.
    leaders: [(AtomicUsize, AtomicU64); 4],
}

impl HostWaits {
    pub(crate) fn new(now: Nanos) -> Self {
        HostWaits { last_wake: now.into(), leaders: Default::default() }
    }

    #[inline]
    pub(crate) fn note_wake(&self, channel: &Channel) {
        match TO_SPARE.get() {
            0 => self.note_now(channel),
            left => TO_SPARE.set(left - 1),
        }
    }

    pub(crate) fn note_now(&self, channel: &Channel) {
        let (now, address) = (clock::now(), channel.identity());
        let gap = now.saturating_sub(self.last_wake.load(Relaxed));
        self.last_wake.store(now, Relaxed);
        QUICK_ONES.set(if gap < QUICK { QUICK_ONES.get().saturating_add(1) } else { 0 });
        TO_SPARE.set(if QUICK_ONES.get() > STREAK { SPARED } else { 0 });
        // A newcomer takes over the least entry with its count.
        let rank = |(owner, time): &&(AtomicUsize, AtomicU64)| {
            (owner.load(Relaxed) != address, time.load(Relaxed))
        };
        if let Some((owner, time)) = self.leaders.iter().min_by_key(rank) {
            owner.store(address, Relaxed);
            time.store(time.load(Relaxed) + gap, Relaxed);
        }
    }

    /// The address of the channel that was waited for longest, and the time for all of them.
    pub(crate) fn longest(&self) -> (usize, Nanos) {
        let leaders = self.leaders.each_ref().map(|it| (it.1.load(Relaxed), it.0.load(Relaxed)));
        (leaders.iter().max().map_or(0, |it| it.1), leaders.iter().map(|it| it.0).sum())
    }
}
