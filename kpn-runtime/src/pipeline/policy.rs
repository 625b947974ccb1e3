//! The pipelines' tuning, and the rule that sizes a batch.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SECOND};

// Batches.

/// The work that a batch should be for the slowest step that it has yet to pass. Choosing the next
/// turn takes a few hundred nanoseconds, which is then under 1%. The calling thread also works alone
/// for this long, since calling for help costs more than a shorter pipeline does.
pub(super) const TURN_TIME: Nanos = 50 * MICROSECOND;
/// The same for the calling thread's closure, which is woken for its batches at some cost.
pub(super) const DELIVERY_TIME: Nanos = MILLISECOND;
/// A batch stays within this many bytes of items, so that it is still in the cache when it is read.
/// The pool keeps buffers up to this size with their thread.
const BATCH_BYTES: usize = 32 << 10;
/// A batch has at most this many times the items that its step has timed so far.
const MOST_EXTRAPOLATION: f64 = 4.0;

pub(super) fn most_in_batch(item_size: usize) -> usize {
    (BATCH_BYTES / item_size.max(1)).max(1)
}

// Bounds.

/// The batches that may be under way. While one is slow, the other threads must find work.
pub(super) fn most_parcels(workers: usize) -> usize {
    16 * (workers + 1)
}

/// The batches that a source draws before they are needed: one for each worker, and one more for
/// the time that its thread takes to wake.
pub(super) fn read_ahead(workers: usize) -> usize {
    workers + 1
}

/// `in_flight` raises the first of those up to this, and no further, since a turn is chosen by a scan of them.
pub(super) const MOST_PARCELS_IN_FLIGHT: usize = 1024;

/// The items that own something which may be in batches. The manual's bound is 512, or four for
/// each worker. The rest is for closures that hold an item and its result, and for a channel.
pub(super) fn most_owning_items(workers: usize) -> usize {
    512_usize.saturating_sub(workers + 2 * FEED_CAPACITY).max(3 * workers)
}

/// The runtime cannot see how large an item is, but a large one takes long to make. So an item that
/// owns something weighs the time that it took, up to this. Any that took longer counts as one of a
/// few, however long that was. A megabyte takes about this long to fill and work on.
pub(super) const HEAVIEST_ITEM: Nanos = 200 * MICROSECOND;

/// The weight at which no more such items are started. Each worker may be making one more whose
/// weight is not known yet, which gives the manual's four for each worker.
pub(super) fn most_weight(workers: usize, chains: usize) -> Nanos {
    (3 * workers / chains).max(workers + 1) as Nanos * HEAVIEST_ITEM
}

// Threads.

/// How often the turns in progress are looked at. It bounds how long a finished item waits.
pub(super) const WATCH_PERIOD: Nanos = MILLISECOND;
/// A turn that has lasted this long has met an item that is dear, or blocks.
pub(super) const LONG_TURN: Nanos = WATCH_PERIOD / 2;
/// While every core is busy, the calling thread is woken no more often than this unless items pile
/// up for it. Each wake-up costs a worker several microseconds.
pub(super) const DELIVERY_PERIOD: Nanos = WATCH_PERIOD / 2;
/// A worker carries batches for this long before it lets the runtime's other processes have a go.
pub(super) const SHIFT: Nanos = 500 * MICROSECOND;
/// A worker that is free comes well within this time of being called.
pub(super) const WORKER_PATIENCE: Nanos = 150 * MICROSECOND;
/// A worker gives up on the lock after this long, since its holder may be frozen.
pub(super) const LOCK_PATIENCE: Nanos = MILLISECOND;
/// A step whose items take this long may be waiting and not computing, which the watcher then asks
/// the system. The shortest sleep takes about this long.
pub(super) const DEAR_ITEM: Nanos = 60 * MICROSECOND;
/// An iterator may be left to the workers after this many turns in which it was not found blocked.
pub(super) const TURNS_TO_TRUST: u32 = 4;
/// A step that was found blocked gets more workers than there are cores, until it has been found
/// computing this many times in a row.
pub(super) const LOOKS_TO_TRUST: u32 = 8;
/// How often a pipeline that is over looks at the turns that it still waits for.
pub(super) const SETTLING_PERIOD: Nanos = 2 * MILLISECOND;
/// A spawned pipeline that is over takes an iterator to be blocked once its turn is this old.
pub(super) const BLOCKED_ITERATOR: Nanos = 200 * MILLISECOND;
/// A failed pipeline that has waited this long for an iterator says why it has failed.
pub(super) const SILENT_FAILURE: Nanos = SECOND;

// Steps.

/// An iterator of this many bytes may fit in the processor's registers.
pub(super) const SMALL_ITERATOR: usize = 64;

/// Whether a collection has so much room to spare that it should give some back. The copy is then
/// paid for by the items that have left, and a small collection is never worth it.
#[inline]
pub(super) fn is_sparse(length: usize, capacity: usize) -> bool {
    capacity > 8 * length + 128
}

/// How often the open sessions are swept in the length of their gap. More sweeps find fewer that
/// go on after all, and were sorted in vain.
pub(super) const SWEEPS_PER_GAP: i64 = 4;

/// The groups of keys that `fold_by_key` runs beside each other. A word has a bit for each.
pub(super) fn shards(workers: usize) -> usize {
    (2 * workers).min(u64::BITS as usize)
}

/// Hashes fall into this many groups, which are dealt to the shards in turn as they first appear.
pub(super) const KEY_GROUPS: usize = 1 << 11;
/// The capacity of the channel into a process or the host. A whole batch is sent regardless.
pub(super) const FEED_CAPACITY: usize = 2;
/// The capacity of the channel out of a process, for tokens that own something.
pub(super) const GATHER_CAPACITY: usize = 64;

/// Other tokens get room for a batch, since each time that the channel fills costs two wake-ups.
pub(super) fn gather_capacity<T>() -> usize {
    if std::mem::needs_drop::<T>() { GATHER_CAPACITY } else { most_in_batch(size_of::<T>()) }
}

// Snapshots.

/// Between snapshots, a durable source is asked for its position for one part in this many of the
/// time. A snapshot of slow steps can then begin before all that the source has read ahead.
#[cfg(feature = "snapshot")]
pub(super) const TIME_PER_BOUNDARY: Nanos = 200;
/// It may use the share of this much time in advance, since a source reads in bursts.
#[cfg(feature = "snapshot")]
pub(super) const BOUNDARY_CREDIT: Nanos = 100 * MILLISECOND;
/// TurnEnd is reported no more often than this, whatever interval is asked for.
#[cfg(feature = "snapshot")]
pub(super) const SHORTEST_REPORT_PERIOD: std::time::Duration = std::time::Duration::from_millis(1);

/// Works out how many items a step should handle in a turn. Each sample weighs as much as all
/// before it.
#[derive(Default)]
pub(super) struct BatchSizer {
    time: f64,
    inputs: f64,
    outputs: f64,
    timed: f64,
}

impl BatchSizer {
    pub(super) fn record(&mut self, inputs: usize, outputs: usize, time: Nanos) {
        self.time = self.time / 2.0 + time as f64;
        self.inputs = self.inputs / 2.0 + inputs as f64;
        self.outputs = self.outputs / 2.0 + outputs as f64;
        self.timed += inputs.max(outputs) as f64;
    }

    /// The inputs and the outputs of a turn that takes `time`, and makes no more than `wanted`.
    pub(super) fn sizes(&self, time: Nanos, wanted: usize) -> (usize, usize) {
        let scale = (time as f64 / self.time).min(wanted as f64 / self.outputs);
        let size =
            |items: f64| ((items * scale).min(MOST_EXTRAPOLATION * self.timed) + 0.5) as usize;
        (size(self.inputs).max(1), size(self.outputs).max(1))
    }

    pub(super) fn time_per_item(&self) -> Nanos {
        (self.time / self.inputs.max(self.outputs).max(1.0)) as Nanos
    }
}
