//! Which of the host's ends a network has been waiting for.
//!
//! When the host wakes a process, the time since it last woke one is put down to the channel that
//! it used. That includes any time for which processes ran, so it tells only when they ran little.

use super::policy::{HOST_CHANNELS, QUICK_STREAK, QUICK_WAKE, UNTIMED_WAKES};
use crate::channel::Channel;
use crate::sync::clock::{self, Nanos};
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

thread_local! {
    static QUICK_IN_A_ROW: Cell<u8> = const { Cell::new(0) };
    static UNTIMED_LEFT: Cell<u8> = const { Cell::new(0) };
}

/// Host threads may race here, and then lose one interval.
pub(crate) struct HostWaits {
    last_wake: AtomicU64,
    /// The channels, by address, with the most time against them.
    leaders: [(AtomicUsize, AtomicU64); HOST_CHANNELS],
}

impl HostWaits {
    pub(crate) fn new(now: Nanos) -> Self {
        HostWaits { last_wake: now.into(), leaders: Default::default() }
    }

    #[inline]
    pub(crate) fn note_wake(&self, channel: &Channel) {
        match UNTIMED_LEFT.get() {
            0 => self.note_now(channel),
            left => UNTIMED_LEFT.set(left - 1),
        }
    }

    pub(crate) fn note_now(&self, channel: &Channel) {
        let (now, address) = (clock::now(), channel.identity());
        let gap = now.saturating_sub(self.last_wake.load(Relaxed));
        self.last_wake.store(now, Relaxed);
        QUICK_IN_A_ROW.set(if gap < QUICK_WAKE {
            QUICK_IN_A_ROW.get().saturating_add(1)
        } else {
            0
        });
        UNTIMED_LEFT.set(if QUICK_IN_A_ROW.get() > QUICK_STREAK { UNTIMED_WAKES } else { 0 });
        // A channel that has no entry takes over the least one, with its time. As in the
        // space-saving algorithm, one that often keeps the network waiting then cannot be crowded
        // out.
        let rank = |(owner, time): &&(AtomicUsize, AtomicU64)| {
            (owner.load(Relaxed) != address, time.load(Relaxed))
        };
        if let Some((owner, time)) = self.leaders.iter().min_by_key(rank) {
            owner.store(address, Relaxed);
            time.store(time.load(Relaxed) + gap, Relaxed);
        }
    }

    /// The time that has yet to be put down to a channel.
    pub(crate) fn since_last_wake(&self) -> Nanos {
        clock::now().saturating_sub(self.last_wake.load(Relaxed))
    }

    /// The addresses of the channels that were waited for longest, each with its time.
    pub(crate) fn longest(&self) -> [(usize, Nanos); HOST_CHANNELS] {
        self.leaders.each_ref().map(|(address, time)| (address.load(Relaxed), time.load(Relaxed)))
    }
}
