//! A counted pointer, and a cell from which any thread can take a copy of one without waiting.
//!
//! The aims are those of Doherty, Herlihy, Luchangco and Moir ("Bringing practical lock-free
//! synchronization to 64-bit applications", 2004): one word, no spare address bits assumed, no
//! registration, and memory that can be freed. A frozen thread keeps only what it points to.
//!
//! A load cannot read the pointer and then raise the object's count, since the object might be
//! freed in between. So a cell adds 64 references to the count in advance, its *stock*, when a
//! pointer is stored. Objects are aligned to 64 bytes, which leaves the low six bits of the cell's
//! word to count the references that loads have taken. A load is then one CAS on the word, and
//! never touches an object that it does not yet own. Loads add to the stock again as it runs low.
//!
//! For example, an object that only a cell holds has a count of 64. After three loads the count is
//! still 64: three references are the loaders', and the word says that 61 are left. If the object
//! is now replaced, the cell subtracts those 61, and the last of the loaders frees it.
//!
//! Invariant: an object's count is its `PoolArc`s, plus `STOCK - taken` for each cell that holds
//! it.

use super::Pool;
use crate::sync::{AcqRel, Acquire, AtomicPtr, AtomicUsize, Relaxed, Release, freeze_point};
use allocator_api2::alloc::Allocator;
use std::alloc::{Layout, handle_alloc_error};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::{self, NonNull};

/// The references that a cell adds to an object's count, and also the alignment of every object.
const STOCK: usize = 64;
/// A load restocks the cell if it finds that this many references have been taken. So a load has to
/// wait only if `STOCK - RESTOCK_AT` threads are all frozen while restocking the same cell.
const RESTOCK_AT: usize = if cfg!(loom) { 2 } else { 8 };

struct Counted<T> {
    count: AtomicUsize,
    value: T,
}

/// Like `Arc`, in pooled memory and fit for a [`CountedCell`].
pub(crate) struct PoolArc<T>(NonNull<Counted<T>>, PhantomData<Counted<T>>);

// SAFETY: as for `Arc`: any thread may read the value, and any may drop it.
unsafe impl<T: Send + Sync> Send for PoolArc<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for PoolArc<T> {}

impl<T> PoolArc<T> {
    const LAYOUT: Layout = match Layout::new::<Counted<T>>().align_to(STOCK) {
        Ok(layout) => layout,
        Err(_) => panic!("the type is too large"),
    };

    pub(crate) fn new(value: T) -> Self {
        Self::with_count(value, 1)
    }

    /// Makes an object with that many references. The result is one of them, and the caller must
    /// account for the others.
    fn with_count(value: T, count: usize) -> Self {
        let memory =
            Pool.allocate(Self::LAYOUT).unwrap_or_else(|_| handle_alloc_error(Self::LAYOUT));
        // SAFETY: the memory is fresh, and laid out for this type.
        unsafe { memory.cast().write(Counted { count: AtomicUsize::new(count), value }) };
        PoolArc(memory.cast(), PhantomData)
    }

    /// The value, if this is the only reference to it.
    pub(crate) fn try_unwrap(self) -> Result<T, Self> {
        // Acquire pairs with the drops of the other references. No cell holds the object if the
        // count is 1, so nobody can make another.
        if self.counted().count.load(Acquire) != 1 {
            return Err(self);
        }
        let object = ManuallyDrop::new(self).0;
        // SAFETY: the object is ours alone, and is not dropped again.
        let Counted { value, .. } = unsafe { object.read() };
        // SAFETY: `with_count` allocated it with this layout.
        unsafe { Pool.deallocate(object.cast(), Self::LAYOUT) };
        Ok(value)
    }

    /// Identifies the object while it lives.
    pub(crate) fn address(&self) -> usize {
        self.0.addr().get()
    }

    fn counted(&self) -> &Counted<T> {
        // SAFETY: our reference keeps the object alive.
        unsafe { self.0.as_ref() }
    }

    /// Adds references to the count, which the caller must then account for.
    fn buy(&self, references: usize) {
        // Relaxed, as in `Arc`: we hold a reference already.
        self.counted().count.fetch_add(references, Relaxed);
    }

    /// Takes references off the count. `self` remains, so this never frees the object.
    ///
    /// # Safety
    /// The caller owns that many references besides `self`, and gives them up.
    unsafe fn refund(&self, references: usize) {
        // Release pairs with the last drop.
        self.counted().count.fetch_sub(references, Release);
    }

    /// Takes references off the count, and frees the object if they were the last.
    ///
    /// # Safety
    /// The caller owns that many references, and gives them up.
    #[inline]
    unsafe fn give_up(object: NonNull<Counted<T>>, references: usize) {
        // SAFETY: the references keep the object alive.
        let count = unsafe { &(*object.as_ptr()).count };
        // Each drop releases its uses of the value to the last one, which acquires them.
        if count.fetch_sub(references, AcqRel) == references {
            // SAFETY: those were the last references.
            unsafe { object.drop_in_place() };
            // SAFETY: `with_count` allocated it with this layout.
            unsafe { Pool.deallocate(object.cast(), Self::LAYOUT) };
        }
    }
}

impl<T> Clone for PoolArc<T> {
    fn clone(&self) -> Self {
        self.buy(1);
        PoolArc(self.0, PhantomData)
    }
}

impl<T> Deref for PoolArc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.counted().value
    }
}

impl<T> Drop for PoolArc<T> {
    fn drop(&mut self) {
        // SAFETY: this reference ends here.
        unsafe { Self::give_up(self.0, 1) };
    }
}

/// What a cell held when it was read.
pub(crate) enum Content<T> {
    Empty,
    /// Emptied for good. A thread that saw the cell empty long ago, and only now tries to fill it,
    /// fails.
    Cut,
    Held(PoolArc<T>),
}

/// An atomic `Option<PoolArc<T>>` that can also be [cut](Content::Cut).
///
/// Its word is 0 if it is empty, 1 if it is cut, and otherwise the object's address plus the number
/// of references that loads have taken from the stock.
pub(crate) struct CountedCell<T>(AtomicPtr<Counted<T>>, PhantomData<PoolArc<T>>);

/// How many references loads have taken from the stock.
fn taken<T>(word: *mut T) -> usize {
    word.addr() % STOCK
}

/// The object that a cell's word points to, or null.
fn object<T>(word: *mut T) -> *mut T {
    word.map_addr(|address| address & !(STOCK - 1))
}

impl<T> Default for CountedCell<T> {
    fn default() -> Self {
        CountedCell(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }
}

impl<T> CountedCell<T> {
    pub(crate) fn new(value: T) -> Self {
        let value = ManuallyDrop::new(PoolArc::with_count(value, STOCK));
        CountedCell(AtomicPtr::new(value.0.as_ptr()), PhantomData)
    }

    /// Turns one reference into a whole stock, and returns the word that a cell would hold for it.
    fn stock(value: PoolArc<T>) -> *mut Counted<T> {
        value.buy(STOCK - 1);
        ManuallyDrop::new(value).0.as_ptr()
    }

    /// Turns what is left of a stock back into one reference.
    ///
    /// # Safety
    /// `word` is a cell's word that no cell holds any more, and nobody else passes it here.
    unsafe fn unstock(word: *mut Counted<T>) -> Option<PoolArc<T>> {
        let value = PoolArc(NonNull::new(object(word))?, PhantomData);
        // SAFETY: the word stood for `STOCK - taken` references, at least one.
        unsafe { value.refund(STOCK - taken(word) - 1) };
        Some(value)
    }

    /// Drops what `unstock` would give, in one update.
    ///
    /// # Safety
    /// As for `unstock`.
    unsafe fn discard(word: *mut Counted<T>) {
        if let Some(object) = NonNull::new(object(word)) {
            // SAFETY: the word stood for that many references.
            unsafe { PoolArc::give_up(object, STOCK - taken(word)) };
        }
    }

    // Every update of the word is AcqRel and every read Acquire: a thread that gets an object sees
    // it initialised, and sees the purchase of the references that it takes or gives back.

    /// Reads the cell, and takes a reference to its object if it has one.
    pub(crate) fn load(&self) -> Content<T> {
        let mut word = self.0.load(Acquire);
        loop {
            if object(word).is_null() {
                return if word.is_null() { Content::Empty } else { Content::Cut };
            }
            // The last reference is the cell's own, so this load must wait for another to restock.
            if taken(word) == STOCK - 1 {
                std::thread::yield_now();
                word = self.0.load(Acquire);
                continue;
            }
            freeze_point!("cell: before taking a reference");
            // The object may be freed meanwhile, and another stored at the same address. A CAS
            // compares only addresses, so the pointer in `word` must not be the one that is kept.
            match self.0.compare_exchange(word, word.wrapping_byte_add(1), AcqRel, Acquire) {
                Ok(held) => {
                    let value = NonNull::new(object(held)).map(|it| PoolArc(it, PhantomData));
                    let value = value.expect("the word held an object");
                    return Content::Held(self.restock(value, held.wrapping_byte_add(1)));
                }
                Err(seen) => word = seen,
            }
        }
    }

    /// Replaces the references that loads have taken, if they are many. The caller's own reference
    /// is what makes it safe to touch the count.
    fn restock(&self, value: PoolArc<T>, mut word: *mut Counted<T>) -> PoolArc<T> {
        while object(word) == value.0.as_ptr() && taken(word) >= RESTOCK_AT {
            value.buy(taken(word));
            freeze_point!("cell: restocking");
            // References are interchangeable, so it is no harm if the word changed and changed
            // back.
            let Err(seen) = self.0.compare_exchange(word, object(word), AcqRel, Acquire) else {
                break;
            };
            // SAFETY: the cell did not take what we bought.
            unsafe { value.refund(taken(word)) };
            word = seen;
        }
        value
    }

    /// As `load`, for a caller to which a cut cell is as good as an empty one.
    pub(crate) fn get(&self) -> Option<PoolArc<T>> {
        match self.load() {
            Content::Held(value) => Some(value),
            Content::Empty | Content::Cut => None,
        }
    }

    /// Whether the cell is neither filled nor cut.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.load(Acquire).is_null()
    }

    pub(crate) fn holds(&self, value: &PoolArc<T>) -> bool {
        object(self.0.load(Acquire)) == value.0.as_ptr()
    }

    /// Stores `new` if the cell holds `expected`, where `None` means empty. The caller's reference
    /// keeps `expected` from being reused, so it cannot be mistaken for a newer object.
    pub(crate) fn replace(&self, expected: Option<&PoolArc<T>>, new: PoolArc<T>) -> bool {
        // SAFETY: `stock` has bought the references.
        unsafe { self.install(expected, Self::stock(new)) }
    }

    /// As `replace` with a new object, which is returned either way: as `Ok` if it was stored.
    pub(crate) fn replace_with(
        &self,
        expected: Option<&PoolArc<T>>,
        value: T,
    ) -> Result<PoolArc<T>, PoolArc<T>> {
        let new = PoolArc::with_count(value, 1 + STOCK);
        // SAFETY: the object has that many references besides `new`.
        if unsafe { self.install(expected, new.0.as_ptr()) } { Ok(new) } else { Err(new) }
    }

    /// Stores `new` if the cell holds `expected`, and returns whether it did.
    ///
    /// # Safety
    /// The caller gives up `STOCK` references to `new`.
    unsafe fn install(&self, expected: Option<&PoolArc<T>>, new: *mut Counted<T>) -> bool {
        freeze_point!("cell: before replacing");
        let matches = |word: *mut Counted<T>| match expected {
            Some(expected) => object(word) == expected.0.as_ptr(),
            None => word.is_null(),
        };
        let outcome = self.0.fetch_update(AcqRel, Acquire, |word| matches(word).then_some(new));
        freeze_point!("cell: after replacing");
        // SAFETY: we either took the old word out of the cell, or never put the new one in.
        unsafe { Self::discard(outcome.unwrap_or(new)) };
        outcome.is_ok()
    }

    /// Stores `new`, even in a cut cell, and returns what was there.
    pub(crate) fn swap(&self, new: Option<PoolArc<T>>) -> Option<PoolArc<T>> {
        self.exchange(new.map_or(ptr::null_mut(), Self::stock))
    }

    /// Empties the cell, and leaves it so that `replace` can never fill it.
    pub(crate) fn cut(&self) -> Option<PoolArc<T>> {
        self.exchange(ptr::without_provenance_mut(1))
    }

    fn exchange(&self, word: *mut Counted<T>) -> Option<PoolArc<T>> {
        let old = self.0.swap(word, AcqRel);
        // SAFETY: the swap took the word out of the cell.
        unsafe { Self::unstock(old) }
    }
}

impl<T> Drop for CountedCell<T> {
    fn drop(&mut self) {
        // Relaxed: `&mut self` shows that every other use has happened before.
        let word = self.0.load(Relaxed);
        // SAFETY: the cell ends here.
        unsafe { Self::discard(word) };
    }
}
