//! The statistics of the time between two readings.

use super::{ChannelStats, ProcessStats, Stats, bottleneck};
use crate::process::Place;
use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

impl Stats {
    /// The same table for the time since an earlier reading of the same network, with its own
    /// bottleneck. A stage that was slow only before that reading is not blamed.
    ///
    /// Counts and times are differences. Peaks, capacities and the numbers of instances are as in
    /// `self`.
    ///
    /// ```
    /// use kpn_runtime::{Runtime, channel, processes::Map};
    ///
    /// let ((mut numbers, u), (v, mut doubled)) = (channel(4), channel(4));
    /// let network = Runtime::new().spawn(Map(|x: i32| 2 * x, u, v));
    /// let mut pass = |count| (0..count).for_each(|x| _ = (numbers.send(x), doubled.recv()));
    /// pass(100);
    /// let earlier = network.stats();
    /// pass(7);
    /// assert_eq!(network.stats().since(&earlier).processes[0].sent, 7);
    /// ```
    #[must_use]
    pub fn since(&self, earlier: &Stats) -> Stats {
        let mut stats = self.clone();
        stats.elapsed = self.elapsed.saturating_sub(earlier.elapsed);
        subtract(&mut stats.processes, &earlier.processes, process_key, ProcessStats::subtract);
        subtract(
            &mut stats.channels,
            &earlier.channels,
            |row| row.identity,
            ChannelStats::subtract,
        );
        stats.subtract_host_time(earlier);
        stats.bottleneck = bottleneck::find(&stats);
        stats
    }

    /// The host's first wake-up after the earlier reading has also been given the time before that
    /// reading. Its channel is taken to be the one whose time best fits.
    fn subtract_host_time(&mut self, earlier: &Stats) {
        let before = earlier.pending_host_time;
        self.host_time = self.host_time.saturating_sub(earlier.host_time + before);
        let times = self.channels.iter_mut().filter_map(|row| Some(&mut row.host.as_mut()?.1));
        if let Some(time) = times.filter(|time| **time >= before).min() {
            *time -= before;
        }
    }
}

fn process_key(row: &ProcessStats) -> (u64, Option<u64>, usize, Option<Place>) {
    (row.network, row.number, std::ptr::from_ref(row.info).addr(), row.call)
}

/// Rows with one key are paired in their order. One that is new stays as it is.
fn subtract<R, K: Hash + Eq>(
    rows: &mut [R],
    earlier: &[R],
    key: impl Fn(&R) -> K,
    subtract_row: fn(&mut R, &R),
) {
    let mut by_key = HashMap::<K, VecDeque<&R>>::new();
    earlier.iter().for_each(|row| by_key.entry(key(row)).or_default().push_back(row));
    for row in rows {
        if let Some(before) = by_key.get_mut(&key(row)).and_then(VecDeque::pop_front) {
            subtract_row(row, before);
        }
    }
}

impl ProcessStats {
    fn subtract(&mut self, earlier: &ProcessStats) {
        for (count, before) in [
            (&mut self.received, earlier.received),
            (&mut self.sent, earlier.sent),
            (&mut self.checkpoints, earlier.checkpoints),
            (&mut self.takeovers, earlier.takeovers),
            (&mut self.unchecked_takeovers, earlier.unchecked_takeovers),
        ] {
            *count = count.saturating_sub(before);
        }
        for (time, before) in [
            (&mut self.running, earlier.running),
            (&mut self.asleep, earlier.asleep),
            (&mut self.waiting, earlier.waiting),
            (&mut self.checkpointing, earlier.checkpointing),
        ] {
            *time = time.saturating_sub(before);
        }
        self.asleep = self.asleep.min(self.running);
    }
}

impl ChannelStats {
    fn subtract(&mut self, earlier: &ChannelStats) {
        self.tokens = self.tokens.saturating_sub(earlier.tokens);
        self.growths = self.growths.saturating_sub(earlier.growths);
        if let (Some((_, time)), Some((_, before))) = (&mut self.host, earlier.host) {
            *time = time.saturating_sub(before);
        }
    }
}
