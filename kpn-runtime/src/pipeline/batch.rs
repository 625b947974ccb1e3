//! Batches of items whose type is hidden, so that one list can hold those of every step.
//!
//! A step writes its results into a buffer through a [`Filler`], and publishes each before it
//! starts on the next. So if it then blocks, another thread can take what there is through the
//! [`Taker`]. Taking and splitting copy nothing: a [`Batch`] is a range of a shared buffer.
//!
//! Invariant: a buffer holds items of the type of the [`BatchKey`] with its number. Each cell below
//! `taken` belongs to at most one batch, and holds an item if it belongs to one. The cells from
//! `taken` to `filled` hold items that the buffer owns. Only the one filler raises `filled`, and
//! only the one taker raises `taken`.

use crate::memory::{Pool, PoolVec};
use crate::sync::{Acquire, AtomicUsize, Relaxed, Release};
#[cfg(loom)]
use loom::sync::Arc;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, needs_drop};
use std::ops::Range;
#[cfg(not(loom))]
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

/// The allocation of a vector, with the functions that know its type.
///
/// It comes from the pool. A large request to the system allocator in each turn would make that merge
/// its lists of small free chunks, which are what makes the items' own allocations quick.
struct Storage {
    start: *mut (),
    capacity: usize,
    key: u64,
    drop_items: unsafe fn(*mut (), Range<usize>),
    free: unsafe fn(*mut (), usize),
}

/// # Safety
/// Those cells hold items of type `T`, which nothing uses afterwards.
unsafe fn drop_items<T>(start: *mut (), cells: Range<usize>) {
    let first = start.cast::<T>().wrapping_add(cells.start);
    // SAFETY: the caller's promise.
    unsafe { std::ptr::slice_from_raw_parts_mut(first, cells.len()).drop_in_place() };
}

/// # Safety
/// These are the parts of a `PoolVec<T>`, which nothing uses afterwards.
unsafe fn free<T>(start: *mut (), capacity: usize) {
    // SAFETY: the caller's promise.
    drop(unsafe {
        allocator_api2::vec::Vec::from_raw_parts_in(start.cast::<T>(), 0, capacity, Pool)
    });
}

impl Drop for Storage {
    fn drop(&mut self) {
        // SAFETY: `ItemBuffer::of` took all three from one vector.
        unsafe { (self.free)(self.start, self.capacity) };
    }
}

/// `filled` is written for each item, so no other allocation may share its cache line. Padding on
/// both sides does that more cheaply than an aligned allocation.
#[repr(C)]
struct ItemBuffer<'env> {
    storage: Storage,
    /// Relaxed: besides the taker, only the drop reads it, which the `Arc` orders.
    taken: AtomicUsize,
    filled: AtomicUsize,
    _padding: [u8; 56],
    /// The items may borrow for this long.
    env: PhantomData<&'env ()>,
}

// SAFETY: only a key makes a buffer, and its items are `Send`. No two threads have the same cell.
unsafe impl Send for ItemBuffer<'_> {}
// SAFETY: as above.
unsafe impl Sync for ItemBuffer<'_> {}

impl<'env> ItemBuffer<'env> {
    /// The vector's items count as taken, so the caller must give them to a batch.
    fn of<T: Send + 'env>(key: u64, items: PoolVec<T>) -> Arc<Self> {
        let mut items = ManuallyDrop::new(items);
        let (start, capacity) = (items.as_mut_ptr().cast(), items.capacity());
        Arc::new(ItemBuffer {
            storage: Storage { start, capacity, key, drop_items: drop_items::<T>, free: free::<T> },
            taken: AtomicUsize::new(items.len()),
            filled: AtomicUsize::new(items.len()),
            _padding: [0; _],
            env: PhantomData,
        })
    }
}

impl Drop for ItemBuffer<'_> {
    fn drop(&mut self) {
        let untaken = self.taken.load(Relaxed)..self.filled.load(Relaxed);
        // SAFETY: by the invariant, the buffer owns those items.
        unsafe { (self.storage.drop_items)(self.storage.start, untaken) };
    }
}

/// Items in order, which it owns.
#[derive(Default)]
pub(crate) struct Batch<'env> {
    /// Absent only if `cells` is empty.
    buffer: Option<Arc<ItemBuffer<'env>>>,
    cells: Range<usize>,
}

impl Batch<'_> {
    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    /// Takes the first `count` items, or all if there are no more.
    pub(crate) fn split_front(&mut self, count: usize) -> Self {
        if count >= self.len() {
            return std::mem::take(self);
        }
        let front = self.cells.start..self.cells.start + count;
        self.cells.start = front.end;
        Batch { buffer: self.buffer.clone(), cells: front }
    }
}

impl Drop for Batch<'_> {
    fn drop(&mut self) {
        if let Some(ItemBuffer { storage, .. }) = self.buffer.as_deref() {
            // SAFETY: by the invariant, those cells are this batch's alone.
            unsafe { (storage.drop_items)(storage.start, self.cells.clone()) };
        }
    }
}

/// The writing end of a buffer.
pub(crate) struct Filler<'env> {
    buffer: Arc<ItemBuffer<'env>>,
    /// The most items that it takes, which is within the buffer's capacity.
    limit: usize,
}

impl Filler<'_> {
    /// The items that have been written.
    pub(crate) fn len(&self) -> usize {
        self.buffer.filled.load(Relaxed)
    }
}

/// The reading end of a buffer.
pub(crate) struct Taker<'env>(Arc<ItemBuffer<'env>>);

impl<'env> Taker<'env> {
    /// The items that have been written since the last call, if any.
    pub(crate) fn take(&mut self) -> Option<Batch<'env>> {
        // Acquire pairs with the release in `Pusher::advance`.
        let cells = self.0.taken.load(Relaxed)..self.0.filled.load(Acquire);
        self.0.taken.store(cells.end, Relaxed);
        (!cells.is_empty()).then(|| Batch { buffer: Some(self.0.clone()), cells })
    }
}

/// What can be known and done about a type of item without naming it.
#[derive(Clone, Copy)]
pub(crate) struct ItemType<'env> {
    key: u64,
    allocate: fn(u64, usize) -> Arc<ItemBuffer<'env>>,
    pub(crate) size: usize,
    pub(crate) owns_something: bool,
}

impl<'env> ItemType<'env> {
    /// An empty buffer for at most `limit` items.
    pub(crate) fn open(&self, limit: usize) -> (Filler<'env>, Taker<'env>) {
        let buffer = (self.allocate)(self.key, limit);
        (Filler { buffer: buffer.clone(), limit }, Taker(buffer))
    }
}

/// Gives the items of one step's batches their type back. That type is invariant, so it has the
/// same lifetimes in every copy of the key.
pub(crate) struct BatchKey<T> {
    number: u64,
    item: PhantomData<fn(T) -> T>,
}

impl<T> Clone for BatchKey<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for BatchKey<T> {}

impl<T: Send> BatchKey<T> {
    pub(crate) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        BatchKey { number: NEXT.fetch_add(1, Relaxed), item: PhantomData }
    }

    pub(crate) fn item_type<'env>(self) -> ItemType<'env>
    where
        T: 'env,
    {
        ItemType {
            key: self.number,
            allocate: |key, capacity| {
                ItemBuffer::of(key, PoolVec::<T>::with_capacity_in(capacity, Pool))
            },
            size: size_of::<T>(),
            owns_something: needs_drop::<T>(),
        }
    }

    pub(crate) fn pack<'env>(self, items: PoolVec<T>) -> Batch<'env>
    where
        T: 'env,
    {
        Batch { cells: 0..items.len(), buffer: Some(ItemBuffer::of(self.number, items)) }
    }

    fn cells_of(self, buffer: &ItemBuffer<'_>) -> *mut T {
        assert_eq!(buffer.storage.key, self.number, "a batch has come to the wrong step");
        buffer.storage.start.cast()
    }

    /// Moves items out of the front of the batch. Those that are not asked for stay in it.
    #[inline]
    pub(crate) fn drain<'b>(self, batch: &'b mut Batch<'_>) -> BatchDrain<'b, T> {
        let start =
            batch.buffer.as_deref().map_or(std::ptr::dangling_mut(), |it| self.cells_of(it));
        // The batch is empty meanwhile, so that forgetting the iterator would only leak.
        let cells = std::mem::take(&mut batch.cells);
        BatchDrain { start, cells, home: &mut batch.cells }
    }

    #[inline]
    pub(crate) fn pusher<'f>(self, filler: &'f mut Filler<'_>) -> Pusher<'f, T> {
        let Filler { buffer, limit } = filler;
        let (start, filled) = (self.cells_of(buffer), &buffer.filled);
        Pusher { start, length: filled.load(Relaxed), limit: *limit, filled }
    }
}

pub(crate) struct BatchDrain<'b, T> {
    start: *mut T,
    cells: Range<usize>,
    home: &'b mut Range<usize>,
}

impl<T> Iterator for BatchDrain<'_, T> {
    type Item = T;

    #[inline(always)]
    fn next(&mut self) -> Option<T> {
        let cell = self.start.wrapping_add(self.cells.next()?);
        // SAFETY: the cell was the batch's, whose key says that it holds a `T`, and is now nobody's.
        Some(unsafe { cell.read() })
    }

    #[inline(always)]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.cells.size_hint()
    }
}

impl<T> ExactSizeIterator for BatchDrain<'_, T> {}

impl<T> Drop for BatchDrain<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.home = self.cells.clone();
    }
}

/// A filler whose type is known, in a form that the compiler can keep in registers.
pub(crate) struct Pusher<'f, T> {
    start: *mut T,
    length: usize,
    limit: usize,
    filled: &'f AtomicUsize,
}

impl<T> Pusher<'_, T> {
    #[inline(always)]
    pub(crate) fn room(&self) -> usize {
        self.limit - self.length
    }

    /// Leaves room for no more than that many further items.
    #[inline(always)]
    pub(crate) fn limit_to(&mut self, most: u64) {
        self.limit = self.length + most.min(self.room() as u64) as usize;
    }

    #[inline(always)]
    pub(crate) fn has_room(&self) -> bool {
        self.length < self.limit
    }

    /// Adds an item, and panics if there is no room for it.
    #[inline(always)]
    pub(crate) fn push(&mut self, item: T) {
        self.push_if(true, item);
    }

    /// Adds the item or drops it. For one that owns nothing, that takes no branch to mispredict.
    #[inline(always)]
    pub(crate) fn push_if(&mut self, is_kept: bool, item: T) {
        if needs_drop::<T>() && !is_kept {
            return;
        }
        assert!(self.has_room());
        // SAFETY: the cell lies in a buffer of `T`, and nobody else looks past `filled`.
        unsafe { self.start.wrapping_add(self.length).write(item) };
        self.advance(usize::from(is_kept));
    }

    #[inline(always)]
    fn advance(&mut self, count: usize) {
        self.length += count;
        // Release pairs with the acquire in `Taker::take`.
        self.filled.store(self.length, Release);
    }
}
