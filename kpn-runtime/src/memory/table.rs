//! Numbered entries that never move, so that any thread may look at one by its number at any time.
//! The slots of all processes are such a table, and so are a runtime's workers.
//!
//! A `Vec` moves its items when it grows. A table adds a *segment* instead, twice as long as the
//! one before. A thread *claims* an entry to use it, and *releases* it to a free list afterwards.
//!
//! Entries are reused but not freed before the table, whose size is thus at most twice the most
//! entries ever in use at once, plus `FIRST`.
//!
//! Invariant: segment `s` is null, or for the rest of the table's life a boxed slice of
//! `FIRST << s` entries.

use crate::sync::{
    AcqRel, Acquire, AtomicPtr, AtomicU32, AtomicU64, Relaxed, Release, freeze_point,
};
use std::marker::PhantomData;
use std::ptr;

const SEGMENTS: usize = 31;

#[derive(Default)]
struct TableEntry<T> {
    value: T,
    /// In the free list: the next entry's number plus one, or 0.
    next_free: AtomicU32,
}

/// `FIRST` is the length of the first segment, whose entries are quicker to find than the rest. It
/// is a power of two.
pub(crate) struct Table<T, const FIRST: usize = 4> {
    segments: [AtomicPtr<TableEntry<T>>; SEGMENTS],
    /// How many different entries have ever been claimed.
    used: AtomicU32,
    /// The head of the free list. The lower half is the first free entry's number plus one, or 0 if
    /// there is none. The upper half is a sequence number (see `with_first`).
    free: AtomicU64,
    owns: PhantomData<T>,
}

/// The segment of an entry, and its offset there.
#[inline]
fn locate<const FIRST: usize>(index: u32) -> (usize, usize) {
    if (index as usize) < FIRST {
        return (0, index as usize);
    }
    // Segment `s` starts at index `(FIRST << s) - FIRST`. So once `FIRST` is added, the highest bit
    // gives the segment, and the bits below it are the offset.
    let rank = u64::from(index) + FIRST as u64;
    let log = rank.ilog2();
    let segment = log - FIRST.ilog2();
    let offset = rank - (1 << log);
    (segment as usize, offset as usize)
}

/// The free list's next word. Its sequence number rises with each change, so that a thread that
/// read an older word fails its CAS even if the same entry is first again.
fn with_first(free: u64, first: u32) -> u64 {
    let sequence = (free >> 32) + 1;
    sequence << 32 | u64::from(first)
}

impl<T, const FIRST: usize> Default for Table<T, FIRST> {
    fn default() -> Self {
        let segments = std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut()));
        Table { segments, used: AtomicU32::new(0), free: AtomicU64::new(0), owns: PhantomData }
    }
}

impl<T: Default, const FIRST: usize> Table<T, FIRST> {
    #[cfg(not(loom))]
    pub(crate) const fn new() -> Self {
        let segments = [const { AtomicPtr::new(ptr::null_mut()) }; SEGMENTS];
        Table { segments, used: AtomicU32::new(0), free: AtomicU64::new(0), owns: PhantomData }
    }

    #[inline]
    fn entry(&self, index: u32) -> &TableEntry<T> {
        let (segment, offset) = locate::<FIRST>(index);
        // Acquire pairs with the release in `extend`.
        let mut entries = self.segments[segment].load(Acquire);
        if entries.is_null() {
            entries = self.extend(segment);
        }
        // SAFETY: the offset lies inside the segment, which lives as long as the table.
        unsafe { &*entries.wrapping_add(offset) }
    }

    /// Allocates a missing segment. If several threads do so at once, the first one's is kept.
    #[cold]
    fn extend(&self, segment: usize) -> *mut TableEntry<T> {
        let fresh: Box<[TableEntry<T>]> =
            (0..FIRST << segment).map(|_| TableEntry::default()).collect();
        let fresh = Box::into_raw(fresh);
        match self.segments[segment].compare_exchange(
            ptr::null_mut(),
            fresh.cast(),
            AcqRel,
            Acquire,
        ) {
            Ok(_) => fresh.cast(),
            Err(installed) => {
                // SAFETY: nobody else has seen ours.
                drop(unsafe { Box::from_raw(fresh) });
                installed
            }
        }
    }

    #[inline]
    pub(crate) fn get(&self, index: u32) -> &T {
        &self.entry(index).value
    }

    /// One more than the highest number ever claimed.
    pub(crate) fn len(&self) -> u32 {
        self.used.load(Acquire)
    }

    /// Every entry that was ever claimed.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The number of an entry that nobody else has claimed. It is as its last user left it.
    pub(crate) fn claim(&self) -> u32 {
        // Acquire pairs with the release in `release`.
        let mut free = self.free.load(Acquire);
        while let Some(index) = (free as u32).checked_sub(1) {
            let next = self.entry(index).next_free.load(Relaxed);
            freeze_point!("table: claiming");
            match self.free.compare_exchange(free, with_first(free, next), Acquire, Acquire) {
                Ok(_) => return index,
                Err(seen) => free = seen,
            }
        }
        self.used.fetch_add(1, AcqRel)
    }

    /// Puts a claimed entry on the free list. Its value is not reset.
    pub(crate) fn release(&self, index: u32) {
        let _ = self.free.fetch_update(Release, Relaxed, |free| {
            self.entry(index).next_free.store(free as u32, Relaxed);
            Some(with_first(free, index + 1))
        });
    }
}

impl<T, const FIRST: usize> Drop for Table<T, FIRST> {
    fn drop(&mut self) {
        for (segment, entries) in self.segments.iter().enumerate() {
            let entries = ptr::slice_from_raw_parts_mut(entries.load(Relaxed), FIRST << segment);
            if !entries.is_null() {
                // SAFETY: `extend` boxed exactly this slice.
                drop(unsafe { Box::from_raw(entries) });
            }
        }
    }
}
