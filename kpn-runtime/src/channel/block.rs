//! A block: an array of slots for some of one stream's tokens, with a single writer. The thesis
//! calls it *monotonic*, since its positions only ever rise.
//!
//! A token at `position` lies in slot `(position - start) % capacity`. Where the reader takes
//! tokens out, the writer goes round and uses the slots again, and the block is the cached ring of
//! the thesis's Figure 4.18. Where the reader may be replayed, nothing is taken and it fills once.
//!
//! # Who drops a token
//!
//! A reader holds a [`Pin`] on the block. With an *exclusive* pin it is alone there, and moves or
//! drops tokens as it goes. With a *shared* pin it only clones them, since another instance of its
//! process may be reading them too. Tokens that are left behind are dropped by a *sweep*: after a
//! checkpoint, or when the block is *retired*, that is, taken out of the chain.
//!
//! Invariant: the live tokens are those from `max(taken, swept)` up to `filled`, less those that
//! the exclusive pin's holder has moved out and will record before it unpins.
//! - Only the writer that made the block advances `filled`, and never past `taken + capacity`.
//! - Tokens are read only under a pin: shared to clone them, exclusive to move or drop them.
//! - Only the exclusive pin's holder advances `taken`.
//! - A reader whose shared pin is the only pin may drop the tokens before `floor`. A reader that
//!   pins the block later does not read before `floor`.
//! - A retired block gives no new pins. Once it has none, any thread may sweep it.
//!
//! # Sealing
//!
//! A takeover cannot stop the late writer, so it *seals* the block: it fixes a position, the seam,
//! past which no reader looks. `seam` goes from `OPEN` to `SEALING` to that position.
//!
//! ```text
//! a reader                            a sealer
//! 1. loads `filled`                   1. changes `seam` from `OPEN` to `SEALING`
//! 2. loads `seam`                     2. loads `filled`
//! 3. if `OPEN`, reads up to `filled`  3. changes `seam` from `SEALING` to that position
//! ```
//!
//! These steps are sequentially consistent. A reader that finds `OPEN` has loaded `filled` before
//! the sealer does, so whatever it reads is before the seam. A reader that finds `SEALING` does not
//! wait for the sealer, which may be frozen, but does steps 2 and 3 itself. The first to finish
//! decides the seam.

use super::Kind;
use crate::memory::{Charge, CountedCell, Pool, PoolArc};
use crate::replay::hooks::{Digest, PackedDigest};
use crate::sync::{
    AcqRel, Acquire, AtomicU32, AtomicU64, Relaxed, Release, SeqCst, fence, freeze_point,
};
use allocator_api2::alloc::Allocator;
use std::alloc::{Layout, handle_alloc_error};
use std::ptr::NonNull;

// `Block::pins` has two flags, and above them the number of shared pins, in units of `SHARED`.
const RETIRED: u32 = 1;
const EXCLUSIVE: u32 = 2;
const SHARED: u32 = 4;

/// In `Block::seam`: the block has not been sealed.
const OPEN: u64 = u64::MAX;
/// In `Block::seam`: sealing has begun, and any thread that needs the seam may finish it.
const SEALING: u64 = u64::MAX - 1;

pub(super) struct Block {
    /// The position after the last token written. The writer publishes tokens by a release store
    /// here, which readers acquire.
    pub(super) filled: AtomicU64,
    /// `OPEN`, `SEALING`, or the position at which the block's part of the stream ends.
    seam: AtomicU64,
    /// A hash of the writer's latest tokens, as a [`PackedDigest`]. A successor checks its own
    /// tokens against it.
    digest: AtomicU64,
    /// The position of the block's first token.
    pub(super) start: u64,
    /// The number of slots, which is a power of two.
    capacity: u32,
    /// The next block of the chain. It is cut when this block leaves the chain.
    pub(super) next: CountedCell<Block>,
    /// The tokens before this have been moved out or dropped, and their slots may be used again.
    taken: AtomicU64,
    /// The tokens before this have been dropped by a sweep, which frees no slot for the writer.
    swept: AtomicU64,
    /// A reader that pins the block from now on must not read before this, since a sweep may
    /// follow.
    floor: AtomicU64,
    /// Who has the block pinned, and whether it is retired. Every update is AcqRel, so that each
    /// holder, and the sweeper, comes after those before it.
    pins: AtomicU32,
    kind: &'static Kind,
    slots: NonNull<u8>,
    /// Counts the block against its network's memory limit.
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
        let begun = self.seam.compare_exchange(OPEN, SEALING, SeqCst, SeqCst);
        if let Err(seam) = begun
            && seam < SEALING
        {
            return seam;
        }
        fence(SeqCst);
        freeze_point!("block: sealing");
        let filled = self.filled.load(SeqCst);
        match self.seam.compare_exchange(SEALING, filled, SeqCst, SeqCst) {
            Ok(_) => filled,
            Err(fixed_by_another) => fixed_by_another,
        }
    }

    #[inline]
    pub(super) fn capacity(&self) -> u64 {
        self.capacity.into()
    }

    /// The latest digest. The load is relaxed, so this is only for the writer, which stored it.
    #[inline]
    pub(super) fn packed_digest(&self) -> PackedDigest {
        PackedDigest(self.digest.load(Relaxed))
    }

    #[inline]
    pub(super) fn set_digest(&self, digest: PackedDigest) {
        // Release pairs with `digest`: the tokens before the hashed one are seen.
        self.digest.store(digest.0, Release);
    }

    /// The latest digest, for a successor. `None` if there is none, or if the late writer changes
    /// it meanwhile.
    pub(super) fn digest(&self) -> Option<Digest> {
        let packed = self.digest.load(Acquire);
        let filled = self.filled();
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

    /// Finds the slots from `position` to the end of the array. It returns a base pointer, and the
    /// position at which those slots end.
    ///
    /// The slot of a position `p` among them is `p` tokens after the base, so a cursor finds it
    /// with one addition. The base itself usually lies outside the array, which is why all
    /// arithmetic on it wraps.
    #[inline]
    pub(super) fn contiguous_run(&self, position: u64) -> (*mut u8, u64) {
        let slot = (position - self.start) & (self.capacity() - 1);
        // The position that slot 0 has on this lap of the ring.
        let first = position - slot;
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

    /// Marks the block as out of the chain. Its tokens are dropped as soon as it has no pins, even
    /// if a frozen thread still points to it.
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
        let swept_before = self.swept.fetch_max(to, Relaxed);
        let from = swept_before.max(self.taken.load(Relaxed));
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
    /// What this pin has added to `Block::pins`: `EXCLUSIVE` or `SHARED`.
    share: u32,
    /// For a shared pin, how far past `taken` its first readable position is. Other holders may
    /// raise the block's floor later, but they drop nothing while this pin is there.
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
        let block = &self.block;
        let to = position.min(block.published());
        self.lead = self.lead.max(to.saturating_sub(block.taken.load(Relaxed)) as u32);
        block.floor.fetch_max(to, Relaxed);
        freeze_point!("block: floor raised");
        // An update and not a load, so that whoever pins the block next is ordered after the new
        // floor.
        let pins = block.pins.fetch_add(0, AcqRel);
        let is_only_pin = pins & !RETIRED == SHARED;
        if is_only_pin {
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
