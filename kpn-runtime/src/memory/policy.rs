//! The tuning of memory: a network's default limit, and how much the pool keeps for reuse.
//!
//! `pool.rs` explains chunks, classes, magazines, the depot and its shelves.

/// A network's limit unless the user sets one. It makes a runaway network fail before the machine
/// does.
pub(crate) const DEFAULT_LIMIT: usize = 2 << 30;
/// Once a network has used one part in this many of its limit, it stops trading memory for speed.
pub(super) const TIGHT_SHARE: usize = 8;

/// Larger chunks go straight to the depot, which any thread can empty, so that an idle or frozen
/// thread keeps little.
pub(super) const LARGEST_KEPT: usize = 32 << 10;
/// The most magazines of one class in the depot, whose shelves are searched one by one. The models
/// have one, so that their threads contend for it.
pub(super) const SHELVES: usize = if cfg!(loom) { 1 } else { 128 };

/// A full magazine has 16 chunks, so that visits to the depot are rare, or about 16 KiB if that is
/// less, so that a thread keeps little.
#[inline]
pub(super) fn chunks_per_magazine(chunk_size: usize) -> usize {
    ((16 << 10) >> chunk_size.ilog2()).clamp(1, 16)
}

/// Large classes use fewer shelves, so that at most about 1 MiB of one class lies unused. A
/// channel changes its size of block with its pace, and may leave a whole log in the old class.
#[inline]
pub(super) fn shelves_in_use(chunk_size: usize) -> usize {
    ((1 << 20) / chunk_size).min(SHELVES)
}

/// An empty pool takes up to eight magazines from the system at once, within 32 KiB, so that a
/// network soon stops allocating.
#[inline]
pub(super) fn chunks_per_refill(chunk_size: usize) -> usize {
    ((32 << 10) / chunk_size).min(8 * chunks_per_magazine(chunk_size))
}
