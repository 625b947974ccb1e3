//! The pipelines' tuning, and the rule that sizes a batch.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SECOND};

/// The work that a batch should be for the slowest step that it has yet to pass. Handing a batch
/// on costs a few microseconds if that wakes a thread.
pub(super) const BATCH_TIME: Nanos = MILLISECOND;
/// A batch stays within this many bytes of items, so that it is still in the cache when it is read.
const BATCH_BYTES: usize = 256 << 10;
const MOST_ITEMS: usize = 32 << 10;
/// A batch has at most this many times the items that its step has timed so far.
const MOST_EXTRAPOLATION: f64 = 4.0;
/// The batches that wait between two steps.
pub(super) const LINK_CAPACITY: usize = 2;
/// A step holds at most three batches: one that it is reading, and two that it has made.
pub(super) const BATCHES_HELD: usize = 3;
/// A step reads the clock after at most this many items, to see whether they have become dear.
pub(super) const ITEMS_PER_CHECK: usize = 64;

/// A job is cut short once that many items have taken longer than this, twice. Once may only mean
/// that the thread lost its core.
pub(super) const SLOW_CHECK: Nanos = BATCH_TIME / 2;

/// A source that takes longer than this for an item hands it to a waiting step at once.
pub(super) const SLOW_SOURCE: Nanos = 4 * MICROSECOND;
/// A step that has waited this long for a quick source takes what there is of the batch. It goes on
/// looking, ever less often, in case the source has missed that.
pub(super) const LEAST_SOURCE_WAIT: Nanos = MILLISECOND;
pub(super) const MOST_SOURCE_WAIT: Nanos = SECOND;

/// The batches that `par_map` has in hand for each worker. While one is slow the others must find
/// work, so there are more if their times differ much, but not once they hold `WIDE_ITEMS`.
const LEAST_WINDOW: usize = 4;
const MOST_WINDOW: usize = 64;
const WIDE_ITEMS: usize = 512;
/// `par_map` sends the results of its jobs together until they have taken this long.
pub(super) const LEAST_JOB_TIME: Nanos = 10 * MICROSECOND;
/// The slowest batch is forgotten by this much with each that follows.
const SLOWEST_DECAY: f64 = 0.99;

/// The processes that hold the states of `fold_by_key`, for each worker.
pub(super) const SHARDS_PER_WORKER: usize = 2;
/// Hashes fall into this many groups, which are dealt to the shards in turn as they first appear.
pub(super) const KEY_GROUPS: usize = 1 << 11;
/// The capacities of the channels of single items: into a process or the host, and out of a process.
pub(super) const FEED_CAPACITY: usize = 4;
pub(super) const GATHER_CAPACITY: usize = 64;

/// The items that go through a step without waiting to hear what the next step wants, which would
/// take longer than a short pipeline does.
pub(super) const FIRST_ITEMS: u64 = 16;

/// The second batch of a source that took `time` for its first item.
pub(super) fn first_source_batch(time: Nanos) -> usize {
    (BATCH_TIME / time.max(1)).min(FIRST_ITEMS) as usize
}

pub(super) fn most_items<T>() -> usize {
    (BATCH_BYTES / size_of::<T>().max(1)).clamp(1, MOST_ITEMS)
}

/// Works out how many items a step wants in a batch. Each sample weighs as much as all before it.
#[derive(Default)]
pub(super) struct BatchSizer {
    time: f64,
    inputs: f64,
    outputs: f64,
    timed: f64,
}

impl BatchSizer {
    /// The step has made `outputs` of `inputs` in `time`, and the next step wants `wanted` at once.
    pub(super) fn size(
        &mut self,
        inputs: usize,
        outputs: usize,
        time: Nanos,
        wanted: usize,
    ) -> usize {
        self.time = self.time / 2.0 + time as f64;
        self.inputs = self.inputs / 2.0 + inputs as f64;
        self.outputs = self.outputs / 2.0 + outputs as f64;
        self.timed += inputs as f64;
        let scale = (BATCH_TIME as f64 / self.time).min(wanted as f64 / self.outputs);
        (self.inputs * scale).min(MOST_EXTRAPOLATION * self.timed).round() as usize
    }
}

/// Works out how many batches `par_map` should have in hand.
#[derive(Default)]
pub(super) struct WindowSizer {
    mean: f64,
    slowest: f64,
}

impl WindowSizer {
    pub(super) fn first(workers: usize) -> usize {
        LEAST_WINDOW * workers
    }

    pub(super) fn window(&mut self, items: usize, time: Nanos, workers: usize) -> usize {
        let time = time.max(1) as f64;
        self.slowest = time.max(self.slowest * SLOWEST_DECAY);
        self.mean = if self.mean == 0.0 { time } else { self.mean + (time - self.mean) / 32.0 };
        // Jobs are shorter than `BATCH_TIME` where another step is the slowest, and that sets the pace.
        let spread = (2.0 * self.slowest / self.mean.max(BATCH_TIME as f64)) as usize;
        spread.min(MOST_WINDOW).min(WIDE_ITEMS / items.max(1)).max(LEAST_WINDOW) * workers
    }
}
