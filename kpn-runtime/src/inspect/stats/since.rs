//! The statistics of the time between two readings.

use super::bottleneck;
use super::rows::{ChannelStats, ProcessStats, Stats};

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
        // A row that is new stays as it is. There are a few hundred rows at most, since later
        // processes and channels share theirs, so a plain search will do.
        for row in &mut stats.processes {
            if let Some(before) = earlier.processes.iter().find(|before| row.is_same_row(before)) {
                row.subtract(before);
            }
        }
        // A channel may have the identity of one that has gone. Such rows are paired in their
        // order.
        let mut unpaired = Vec::from_iter(&earlier.channels);
        for row in &mut stats.channels {
            if let Some(index) = unpaired.iter().position(|before| before.identity == row.identity)
            {
                row.subtract(unpaired.remove(index));
            }
        }
        stats.subtract_host_time(earlier);
        stats.bottleneck = bottleneck::find(&stats);
        stats
    }

    /// Suppose that the host had been silent for 5 s at the earlier reading, and woke a process 1 s
    /// after it. All 6 s have then been put down to one channel, and 5 must be taken off. Which
    /// channel that was is not recorded, so it is taken to be the one with the least time over 5 s.
    fn subtract_host_time(&mut self, earlier: &Stats) {
        let before = earlier.pending_host_time;
        self.host_time = self.host_time.saturating_sub(earlier.host_time + before);
        let times = self.channels.iter_mut().filter_map(|row| Some(&mut row.host.as_mut()?.1));
        if let Some(time) = times.filter(|time| **time >= before).min() {
            *time -= before;
        }
    }
}

impl ProcessStats {
    fn is_same_row(&self, other: &ProcessStats) -> bool {
        (self.number, self.network, self.call) == (other.number, other.network, other.call)
            && std::ptr::eq(self.info, other.info)
    }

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
