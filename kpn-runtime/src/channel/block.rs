//! A monotonic block: a run of one stream's tokens, with a single writer.
//!
//! A token at `position` lies in slot `(position - start) % capacity`. Where the reader takes
//! tokens out, the writer goes round and uses the slots again, and the block is the cached ring of
//! the thesis's Figure 4.18. Where the reader may be replayed, nothing is taken and it fills once.
//!
//! Invariant: the live tokens are those from `max(taken, swept)` up to `filled`, less those that
//! the exclusive pin's holder has moved out and will record before it unpins.
//! - Only the writer that made the block advances `filled`, and never past `taken + capacity`.
//! - Tokens are read only under a pin: shared to clone them, exclusive to move or drop them.
//! - Only the exclusive pin's holder advances `taken`.
//! - The only holder of a shared pin may drop the tokens before `floor`, which later ones keep off.
//! - A retired block gives no new pins. Once it has none, any thread may sweep it.
//!
//! A takeover cannot stop the writer, so it *seals* the block: it fixes a position, the seam, past
//! which no reader looks. A reader loads `filled` and then `seam`; a sealer marks `seam` and then
//! loads `filled`. Whatever a reader has seen in an open block is therefore before the seam.

use super::Kind;
use crate::memory::{Charge, CountedCell, Pool, PoolArc};
use crate::replay::hooks::{Digest, PackedDigest};
use crate::sync::{
    AcqRel, Acquire, AtomicU32, AtomicU64, Relaxed, Release, SeqCst, fence, freeze_point,
};
use allocator_api2::alloc::Allocator;
use std::alloc::{Layout, handle_alloc_error};
use std::ptr::NonNull;

const RETIRED: u32 = 1;
const EXCLUSIVE: u32 = 2;
const SHARED: u32 = 4;

const OPEN: u64 = u64::MAX;
/// The seam is about to be fixed, which any thread that needs it may finish.
const SEALING: u64 = u64::MAX - 1;

pub(super) struct Block {
    /// The writer releases each token through this; readers acquire it.
    pub(super) filled: AtomicU64,
    seam: AtomicU64,
    /// The writer's latest [`PackedDigest`].
    digest: AtomicU64,
    pub(super) start: u64,
    /// A power of two.
    capacity: u32,
    pub(super) next: CountedCell<Block>,
    /// The tokens before this have been moved out or dropped, and their slots may be used again.
    taken: AtomicU64,
    /// The tokens before this have been dropped by a sweep, which frees no slot for the writer.
    swept: AtomicU64,
    /// A reader that pins the block from now on must not read before this, since a sweep may
    /// follow.
    floor: AtomicU64,
    /// Every update is AcqRel, so that each holder, and the sweeper, comes after those before it.
    pins: AtomicU32,
    kind: &'static Kind,
    slots: NonNull<u8>,
    _charge: Option<Charge>,
}

// SAFETY: tokens are `Send` (see `Kind::of`). Several threads read one only to clone it, which
// `Reader` allows for `Sync` tokens alone.
unsafe impl Send for Block {}
// SAFETY: as above.
unsafe impl Sync for Block {}

fn layout(kind: &Kind, capacity: u64) -> Layout {
    let size =
        usize::try_from(capacity).ok().and_then(|count| count.checked_mul(kind.layout.size()));
    let layout = size.and_then(|size| Layout::from_size_align(size, kind.layout.align()).ok());
    layout.expect("a block is small, or holds one token")
}

impl Block {
    pub(super) fn new(
        kind: &'static Kind,
        start: u64,
        capacity: u64,
        digest: PackedDigest,
        charge: Option<Charge>,
    ) -> Self {
        assert!(capacity.is_power_of_two());
        let layout = layout(kind, capacity);
        Block {
            filled: AtomicU64::new(start),
            seam: AtomicU64::new(OPEN),
            digest: AtomicU64::new(digest.0),
            start,
            capacity: u32::try_from(capacity).expect("a block is small"),
            next: CountedCell::default(),
            taken: AtomicU64::new(start),
            swept: AtomicU64::new(start),
            floor: AtomicU64::new(start),
            pins: AtomicU32::new(0),
            kind,
            slots: Pool.allocate(layout).unwrap_or_else(|_| handle_alloc_error(layout)).cast(),
            _charge: charge,
        }
    }

    /// How far the writer has got, which may be past the seam.
    #[inline]
    pub(super) fn filled(&self) -> u64 {
        self.filled.load(Acquire)
    }

    /// The end of the tokens that belong to the stream.
    #[inline]
    pub(super) fn published(&self) -> u64 {
        let filled = self.filled.load(SeqCst);
        // Loom orders sequentially consistent loads only by fences.
        #[cfg(loom)]
        fence(SeqCst);
        if self.seam.load(SeqCst) == OPEN { filled } else { self.seal() }
    }

    /// Fixes the seam, unless that has been done, and returns it.
    #[cold]
    pub(super) fn seal(&self) -> u64 {
        if let Err(seam @ ..SEALING) = self.seam.compare_exchange(OPEN, SEALING, SeqCst, SeqCst) {
            return seam;
        }
        fence(SeqCst);
        freeze_point!("block: sealing");
        let filled = self.filled.load(SeqCst);
        self.seam.compare_exchange(SEALING, filled, SeqCst, SeqCst).err().unwrap_or(filled)
    }

    #[inline]
    pub(super) fn capacity(&self) -> u64 {
        self.capacity.into()
    }

    /// For the block's own writer.
    #[inline]
    pub(super) fn packed_digest(&self) -> PackedDigest {
        PackedDigest(self.digest.load(Relaxed))
    }

    #[inline]
    pub(super) fn set_digest(&self, digest: PackedDigest) {
        // Release pairs with `digest`: the tokens before the hashed one are seen.
        self.digest.store(digest.0, Release);
    }

    pub(super) fn digest(&self) -> Option<Digest> {
        let (packed, filled) = (self.digest.load(Acquire), self.filled());
        // The word can be unpacked only against the `filled` of its own time, so it must not have
        // changed while that was read.
        PackedDigest(packed).unpack(filled).filter(|_| self.digest.load(Acquire) == packed)
    }

    /// The position before which the writer has free slots.
    #[inline]
    pub(super) fn free_until(&self) -> u64 {
        // Acquire pairs with `Pin::record_taken`: the reader has finished with those slots.
        self.taken.load(Acquire) + self.capacity()
    }

    /// The slots from `position` to the end of the array: a pointer that, offset by any position
    /// among them, gives its slot, and the position at which they end.
    #[inline]
    pub(super) fn contiguous_run(&self, position: u64) -> (*mut u8, u64) {
        let first = position - ((position - self.start) & (self.capacity() - 1));
        let offset = (first as usize).wrapping_mul(self.kind.layout.size());
        (self.slots.as_ptr().wrapping_sub(offset), first + self.capacity())
    }

    /// # Safety
    /// The tokens at these positions are live, and the caller's to drop.
    unsafe fn drop_tokens(&self, mut from: u64, to: u64) {
        let Some(drop) = self.kind.drop else { return };
        while from < to {
            let (base, end) = self.contiguous_run(from);
            let first = base.wrapping_add((from as usize).wrapping_mul(self.kind.layout.size()));
            // SAFETY: they are adjacent up to `end`, and of this kind.
            unsafe { drop(first, (end.min(to) - from) as usize) };
            from = end;
        }
    }

    /// Drops the tokens as soon as no reader is at them, whoever still points to the block.
    pub(super) fn retire(&self) {
        self.pins.fetch_or(RETIRED, AcqRel);
        freeze_point!("block: retired");
        self.sweep();
    }

    pub(super) fn is_retired(&self) -> bool {
        self.pins.load(Acquire) & RETIRED != 0
    }

    /// Drops what is left in a block that is retired and has no pins.
    pub(super) fn sweep(&self) {
        if self.kind.is_owning() && self.pins.load(Acquire) == RETIRED {
            // SAFETY: no reader can come any more.
            unsafe { self.sweep_until(self.filled()) };
        }
    }

    /// # Safety
    /// `to` is at most `filled`, and nobody reads the tokens before it, now or later.
    unsafe fn sweep_until(&self, to: u64) {
        // Relaxed: the update only shares out the positions among the sweepers.
        let from = self.swept.fetch_max(to, Relaxed).max(self.taken.load(Relaxed));
        // SAFETY: these are live, and no other sweeper got them.
        unsafe { self.drop_tokens(from, to) };
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        let from = self.swept.load(Relaxed).max(self.taken.load(Relaxed));
        // SAFETY: these are the live tokens, and nobody else has the block.
        unsafe { self.drop_tokens(from, self.filled()) };
        // SAFETY: `new` allocated the slots with this layout.
        unsafe { Pool.deallocate(self.slots, layout(self.kind, self.capacity())) };
    }
}

/// The right to read a block's tokens from [`Pin::first`] up to [`Block::published`].
pub(super) struct Pin {
    pub(super) block: PoolArc<Block>,
    share: u32,
    /// How far past `taken` the floor is for a shared pin. Other holders may raise the block's, but
    /// they drop nothing while this one is there.
    lead: u32,
}

impl Pin {
    /// Pins the block, exclusively if that is wished and nobody else is there. Fails if it is
    /// retired or pinned exclusively, which only a late reader can meet.
    pub(super) fn new(block: PoolArc<Block>, wish_exclusive: bool) -> Option<Pin> {
        let share = |pins| if pins == 0 && wish_exclusive { EXCLUSIVE } else { SHARED };
        let add = |pins| (pins & (RETIRED | EXCLUSIVE) == 0).then(|| pins + share(pins));
        let before = block.pins.fetch_update(AcqRel, Acquire, add).ok()?;
        // Relaxed: a holder that drops tokens raised the floor before an update of `pins` that came
        // before ours.
        let lead = block.floor.load(Relaxed).saturating_sub(block.taken.load(Relaxed)) as u32;
        Some(Pin { block, share: share(before), lead })
    }

    #[inline]
    pub(super) fn is_exclusive(&self) -> bool {
        self.share == EXCLUSIVE
    }

    /// The first position that may be read under this pin.
    pub(super) fn first(&self) -> u64 {
        if self.is_exclusive() {
            self.taken().max(self.block.floor.load(Relaxed))
        } else {
            self.taken() + u64::from(self.lead)
        }
    }

    /// Under a shared pin, drops the tokens before `position`, unless another reader is there.
    ///
    /// # Safety
    /// The holder will not read them again.
    pub(super) unsafe fn sweep_until(&mut self, position: u64) {
        let (block, to) = (&self.block, position.min(self.block.published()));
        self.lead = self.lead.max(to.saturating_sub(block.taken.load(Relaxed)) as u32);
        block.floor.fetch_max(to, Relaxed);
        freeze_point!("block: floor raised");
        // An update and not a load, so that whoever pins the block next is ordered after the new
        // floor.
        if block.pins.fetch_add(0, AcqRel) & !RETIRED == SHARED {
            // SAFETY: ours was the only pin, and whoever pins the block later sees the floor.
            unsafe { block.sweep_until(to) };
        }
    }

    #[inline]
    pub(super) fn taken(&self) -> u64 {
        // Relaxed: it last changed under this pin, or under one that ended before.
        self.block.taken.load(Relaxed)
    }

    /// Records that the tokens before `position` are gone.
    ///
    /// # Safety
    /// The pin is exclusive, and `position` is between `taken` and `filled`.
    #[inline]
    pub(super) unsafe fn record_taken(&mut self, position: u64) {
        self.block.taken.store(position, Release);
    }

    /// Under an exclusive pin, drops the tokens before `position`.
    ///
    /// # Safety
    /// Every token moved out has been recorded, and `position` is at most `filled`.
    #[inline]
    pub(super) unsafe fn discard(&mut self, position: u64) {
        if self.is_exclusive() && self.taken() < position {
            // Relaxed: it last changed under a pin that has ended.
            let from = self.taken().max(self.block.swept.load(Relaxed));
            // SAFETY: they are live, and the exclusive pin makes them ours.
            unsafe { self.block.drop_tokens(from, position) };
            // SAFETY: checked just above, and by the caller.
            unsafe { self.record_taken(position) };
        }
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        self.block.pins.fetch_sub(self.share, AcqRel);
        self.block.sweep();
    }
}
