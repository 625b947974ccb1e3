//! Which of the host's ends a network has been waiting for.
//!
//! Suppose that the host sends a token every second. Each send wakes a process, and the second
//! since the last wake-up is put down to the channel that the host used. That time includes any for
//! which processes ran, so the statistics go by it only when they have run little.

use super::credit::TimingCredit;
use super::policy::{HOST_CHANNELS, UNTIMED_WAKES};
use crate::channel::Channel;
use crate::sync::clock::{self, Nanos};
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

thread_local! {
    static CREDIT: TimingCredit = const { TimingCredit::full() };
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

    /// The host has woken a process through `channel`. Reading the clock each time would slow a
    /// host that does so very often, so such a host times only a sample.
    #[inline]
    pub(crate) fn note_wake(&self, channel: &Channel) {
        match UNTIMED_LEFT.get() {
            0 => self.note_now(channel),
            left => UNTIMED_LEFT.set(left - 1),
        }
    }

    /// As `note_wake`, but always timed.
    pub(crate) fn note_now(&self, channel: &Channel) {
        let (now, address) = (clock::now(), channel.identity());
        let gap = now.saturating_sub(self.last_wake.load(Relaxed));
        self.last_wake.store(now, Relaxed);
        CREDIT.with(|credit| match credit.debt(now) {
            0 => credit.spend(now),
            _ => UNTIMED_LEFT.set(UNTIMED_WAKES),
        });
        // A channel that has no entry takes over the one with the least time, and keeps that time.
        // This is the space-saving algorithm: a channel that often keeps the network waiting builds
        // up a time that others cannot crowd out.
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
