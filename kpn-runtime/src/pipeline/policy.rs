//! The pipelines' tuning.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SECOND};

// Batches.

/// How long a turn should take. A batch is sized to be this much work for the slowest step that it has
/// yet to pass. Choosing the next turn takes a few hundred nanoseconds, which is then under 1%.
///
/// An item that takes this long by itself is called *dear*. The calling thread also works alone for
/// this long, since calling for help costs more than a shorter pipeline does.
pub(super) const TURN_TIME: Nanos = 50 * MICROSECOND;
/// A batch stays within this many bytes of items, so that it is still in the cache when it is read.
/// The pool keeps buffers up to this size with their thread.
const BATCH_BYTES: usize = 32 << 10;

pub(super) fn most_in_batch(item_size: usize) -> usize {
    (BATCH_BYTES / item_size.max(1)).max(1)
}

// Bounds.

/// The batches that may be under way. While one is slow, the other threads must find work.
pub(super) fn most_parcels(workers: usize) -> usize {
    16 * (workers + 1)
}

/// `in_flight` raises that number up to this. To choose a turn is to scan the batches, so many more
/// would make each turn slow.
pub(super) const MOST_PARCELS_IN_FLIGHT: usize = 1024;

/// The batches that a source draws before they are needed: one for each worker, and one more for
/// the time that its thread takes to wake.
pub(super) fn read_ahead(workers: usize) -> usize {
    workers + 1
}

/// The items that own something which may be in batches. The manual's bound is 512, or four for
/// each worker. The rest is for closures that hold an item and its result, and for a channel.
pub(super) fn most_owning_items(workers: usize) -> usize {
    512_usize.saturating_sub(workers + 2 * FEED_CAPACITY).max(3 * workers)
}

/// The runtime cannot see how much memory an item owns, but a large one takes long to make. So the
/// *weight* of an item that owns something is the time that it took, up to this, which is about what
/// a megabyte takes to fill and work on. Without the cap, one very slow item would stop all others.
pub(super) const HEAVIEST_ITEM: Nanos = 200 * MICROSECOND;

/// The weight at which no more such items are started: three of the heaviest for each worker. Each
/// worker may be making one more whose weight is not known yet, which gives the manual's four.
pub(super) fn most_weight(workers: usize, chains: usize) -> Nanos {
    let items = (3 * workers / chains).max(workers + 1);
    items as Nanos * HEAVIEST_ITEM
}

// Threads.

/// How often the turns in progress are looked at, which bounds how long a finished item waits. For
/// the same reason, a worker stays with a chain, or waits for its lock, for no longer than this before
/// it lets the runtime's other processes have a go.
pub(crate) const WATCH_PERIOD: Nanos = MILLISECOND;
/// A turn that has lasted this long has met a slow item, or is blocked, so what it has finished is
/// passed on. While every core is busy, finished items may also wait this long before the calling
/// thread is woken for them, since each wake-up costs a worker several microseconds. And if no
/// worker has come within this time of being called, a thread of the pipeline's own stands in.
pub(super) const LONG_WAIT: Nanos = WATCH_PERIOD / 2;
/// A stage that was found blocked is expected to block again, until it has been seen not to this many
/// times in a row.
pub(super) const TIMES_TO_TRUST: u32 = 4;
/// A spawned pipeline that is over waits for an iterator's turn until that is this old, and then takes
/// the iterator to be blocked.
pub(super) const BLOCKED_ITERATOR: Nanos = 200 * MILLISECOND;
/// A failed pipeline that has waited this long for an iterator says why it has failed.
pub(super) const SILENT_FAILURE: Nanos = SECOND;

// Steps.

/// Whether a collection has so much room to spare that it should give some back. The copy is then
/// paid for by the items that have left, and a small collection is never worth it.
#[inline]
pub(super) fn is_sparse(length: usize, capacity: usize) -> bool {
    capacity > 8 * length + 128
}

/// How often the open sessions are swept in the length of their gap. Each sweep sorts the sessions
/// that may end before the next, so more sweeps sort fewer in vain.
pub(super) const SWEEPS_PER_GAP: i64 = 4;

/// The groups of keys that `fold_by_key` runs beside each other. The conveyor keeps a set of them in
/// one `u64`.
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
