//! A network's totals: the counts of the processes and channels that have ended.
//!
//! The first few keep an entry each. The rest are summed by their place in the program's text, so
//! the metrics stay bounded however long a network reconfigures.

use super::counters::ProcessCounters;
use super::entry::{self, ChannelEntry, MetricsEntry};
use super::host_waits::HostWaits;
use super::policy::KEPT;
use crate::memory::{CountedCell, PoolArc, Table};
use crate::sync::clock::{self, Nanos};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

/// A link in the list of the entries that are not summed, newest first.
struct KeptEntry {
    entry: MetricsEntry,
    earlier: Option<PoolArc<KeptEntry>>,
}

/// The sum of the entries with one key. Two threads may each start a total for the same key, and
/// whoever reads them adds the two up.
#[derive(Default)]
struct Total {
    /// The first word is 0 until the total is ready. It is stored last, with a release that pairs
    /// with the acquire in `enter`.
    key: [AtomicUsize; 3],
    /// The entry that started the total, which gives it its names.
    first: CountedCell<MetricsEntry>,
    totals: [AtomicU64; entry::COUNTS],
}

pub(crate) struct NetworkMetrics {
    pub(crate) opened: Nanos,
    last_ending: AtomicU64,
    spawns: AtomicU64,
    /// The channels with entries of their own: the host's, and the declared.
    kept_channels: [AtomicU32; 2],
    kept: CountedCell<KeptEntry>,
    sums: Table<Total>,
    pub(crate) hosts: HostWaits,
}

impl NetworkMetrics {
    pub(crate) fn open() -> Self {
        let opened = clock::now();
        let (spawns, kept_channels, kept, sums) = Default::default();
        let (last_ending, hosts) = (opened.into(), HostWaits::new(opened));
        NetworkMetrics { opened, last_ending, spawns, kept_channels, kept, sums, hosts }
    }

    /// Numbered counters for `count` processes that are being spawned. Take no more than that.
    pub(crate) fn new_counters(
        &self,
        count: usize,
        now: Nanos,
    ) -> impl Iterator<Item = ProcessCounters> {
        let before = self.spawns.fetch_add(count as u64, Relaxed);
        (before + 1..)
            .map(move |number| ProcessCounters::new(u32::try_from(number).unwrap_or(u32::MAX), now))
    }

    pub(crate) fn last_ending(&self) -> Nanos {
        self.last_ending.load(Relaxed)
    }

    pub(crate) fn note_ending(&self, now: Nanos) {
        if now > self.last_ending() {
            self.last_ending.store(now, Relaxed);
        }
    }

    /// Whether there is still room for this channel to have an entry of its own.
    pub(crate) fn keeps_channel(&self, entry: &ChannelEntry) -> bool {
        let kept = &self.kept_channels[usize::from(entry.site.is_some())];
        kept.load(Relaxed) < KEPT && kept.fetch_add(1, Relaxed) < KEPT
    }

    /// Records a process or a channel that has ended, by itself or in the total for its key.
    pub(crate) fn enter(&self, mut entry: MetricsEntry, is_kept_apart: bool) {
        if is_kept_apart {
            loop {
                let earlier = self.kept.get();
                let kept_entry = PoolArc::new(KeptEntry { entry, earlier: earlier.clone() });
                if self.kept.replace(earlier.as_ref(), kept_entry) {
                    return;
                }
            }
        }
        let key = entry.key();
        let fits = |sum: &&Total| sum.key.each_ref().map(|it| it.load(Acquire)) == key;
        let sum = self.sums.iter().find(fits).unwrap_or_else(|| {
            let sum = self.sums.get(self.sums.claim());
            sum.first.swap(Some(PoolArc::new(entry)));
            sum.key.iter().zip(key).rev().for_each(|(word, key)| word.store(key, Release));
            sum
        });
        let (counts, sums) = entry.counts();
        for (index, (total, &mut count)) in sum.totals.iter().zip(counts).enumerate() {
            if index < sums && count > 0 {
                total.fetch_add(count, Relaxed);
            } else if index >= sums && count > total.load(Relaxed) {
                total.fetch_max(count, Relaxed);
            }
        }
    }

    /// Every entry so far, and whether it is a sum.
    pub(crate) fn read(&self, mut each: impl FnMut(MetricsEntry, bool)) {
        let mut next = self.kept.get();
        while let Some(kept) = next {
            each(kept.entry, false);
            next = kept.earlier.clone();
        }
        for sum in self.sums.iter() {
            let Some(mut entry) = sum.first.get().map(|first| *first) else { continue };
            for (count, total) in entry.counts().0.iter_mut().zip(&sum.totals) {
                *count = total.load(Relaxed);
            }
            each(entry, true);
        }
    }
}
