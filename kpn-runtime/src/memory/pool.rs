//! Keeps freed memory for reuse, so that a network in steady state stays out of the system
//! allocator and its locks.
//!
//! A *magazine* is a short list of free chunks of one size class. Each thread has two for each
//! class, so that taking and freeing by turns does not go to the shared *depot* each time. Full
//! magazines pass between threads through the depot, whose shelves are only ever swapped whole: no
//! thread reads a chunk that it does not own, so there is no ABA problem and a chunk may go back to
//! the system at any time.
//!
//! Invariant: a free chunk is in exactly one magazine, and its first word points to the next.

#[cfg(all(test, loom))]
mod models;

use super::policy::{self, LARGEST_KEPT, SHELVES};
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, freeze_point};
use allocator_api2::alloc::{AllocError, Allocator, Global};
use std::alloc::Layout;
use std::cell::Cell;
use std::ptr::{self, NonNull};

/// The size of the last class. Anything larger goes straight to the system allocator.
const LARGEST: usize = 1 << 20;
const SIZES: usize = 60;
/// Each size comes aligned to 16 bytes, and to a cache line.
const CLASSES: usize = 2 * SIZES;

/// The allocator for everything that the runtime makes and drops as it runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pool;

#[derive(Clone, Copy)]
struct Class(usize);

impl Class {
    /// Sizes go in steps of 16 bytes up to 128, and then in four steps per doubling.
    #[inline]
    fn of(layout: Layout) -> Option<Class> {
        let size = layout.size();
        // Sanitizers and models must see each allocation and each free.
        if size == 0 || size > LARGEST || layout.align() > 64 || cfg!(any(loom, kpn_sanitize)) {
            return None;
        }
        let rank = if size <= 128 {
            (size - 1) / 16
        } else {
            let log = (size - 1).ilog2() as usize;
            4 * (log - 6) + ((size - 1) >> (log - 2))
        };
        Some(Class(2 * rank + usize::from(layout.align() > 16)))
    }

    #[inline]
    fn size(self) -> usize {
        match self.0 / 2 {
            rank @ ..8 => 16 * (rank + 1),
            rank => (5 + rank % 4) << (rank / 4 + 3),
        }
    }

    fn layout(self) -> Layout {
        Layout::from_size_align(self.size(), [16, 64][self.0 % 2]).expect("classes are small")
    }

    /// The number of chunks in a full magazine.
    #[inline]
    fn magazine(self) -> usize {
        policy::chunks_per_magazine(self.size())
    }

    /// The places in the depot where this class's full magazines wait.
    fn shelves(self) -> &'static [AtomicPtr<Chunk>] {
        &DEPOT[self.0][..policy::shelves_in_use(self.size())]
    }
}

struct Chunk {
    next: *mut Chunk,
}

#[cfg(not(loom))]
static DEPOT: [[AtomicPtr<Chunk>; SHELVES]; CLASSES] =
    [const { [const { AtomicPtr::new(ptr::null_mut()) }; SHELVES] }; CLASSES];
#[cfg(loom)]
loom::lazy_static! {
    static ref DEPOT: Vec<[AtomicPtr<Chunk>; SHELVES]> = (0..CLASSES).map(|_| Default::default()).collect();
}

#[cold]
fn withdraw(class: Class) -> *mut Chunk {
    freeze_point!("pool: withdraw");
    let stocked = class.shelves().iter().filter(|shelf| !shelf.load(Relaxed).is_null());
    // Acquire pairs with the release in `deposit`.
    let mut taken = stocked.map(|shelf| shelf.swap(ptr::null_mut(), Acquire));
    taken.find(|magazine| !magazine.is_null()).unwrap_or(ptr::null_mut())
}

/// # Safety
/// The caller gives up `magazine`, a full one of `class`.
#[cold]
unsafe fn deposit(class: Class, magazine: *mut Chunk) {
    freeze_point!("pool: deposit");
    let mut empty = class.shelves().iter().filter(|shelf| shelf.load(Relaxed).is_null());
    if !empty
        .any(|shelf| shelf.compare_exchange(ptr::null_mut(), magazine, Release, Relaxed).is_ok())
    {
        // SAFETY: no shelf took it, so it is still ours.
        unsafe { give_back(class, magazine) };
    }
}

/// # Safety
/// The caller gives up `magazine`, a list of chunks of `class`.
unsafe fn give_back(class: Class, mut magazine: *mut Chunk) {
    while let Some(chunk) = NonNull::new(magazine) {
        // SAFETY: a free chunk starts with its link.
        magazine = unsafe { chunk.read() }.next;
        // SAFETY: every chunk came from `Global` with its class's layout.
        unsafe { Global.deallocate(chunk.cast(), class.layout()) };
    }
}

struct Magazines {
    loaded: Cell<*mut Chunk>,
    count: Cell<usize>,
    /// Null or full.
    spare: Cell<*mut Chunk>,
}

struct Cache([Magazines; CLASSES]);

thread_local! {
    static CACHE: Cache = const { Cache::new() };
}

impl Cache {
    const fn new() -> Self {
        const NONE: *mut Chunk = ptr::null_mut();
        Cache(
            [const { Magazines { loaded: Cell::new(NONE), count: Cell::new(0), spare: Cell::new(NONE) } };
                CLASSES],
        )
    }

    #[inline]
    fn take(&self, class: Class) -> Option<NonNull<Chunk>> {
        let own = &self.0[class.0];
        if own.count.get() == 0 {
            let spare = own.spare.replace(ptr::null_mut());
            own.loaded.set(NonNull::new(spare).or_else(|| NonNull::new(withdraw(class)))?.as_ptr());
            own.count.set(class.magazine());
        }
        let chunk = NonNull::new(own.loaded.get())?;
        // SAFETY: a free chunk starts with its link.
        own.loaded.set(unsafe { chunk.read() }.next);
        own.count.set(own.count.get() - 1);
        Some(chunk)
    }

    /// # Safety
    /// The caller gives up `chunk`, which is of `class`.
    #[inline]
    unsafe fn put(&self, class: Class, chunk: NonNull<Chunk>) {
        if class.size() > LARGEST_KEPT {
            // SAFETY: the chunk is ours, and large and aligned enough for a link.
            unsafe { chunk.write(Chunk { next: ptr::null_mut() }) };
            // SAFETY: one such chunk is a full magazine.
            return unsafe { deposit(class, chunk.as_ptr()) };
        }
        let own = &self.0[class.0];
        if own.count.get() == class.magazine() {
            own.count.set(0);
            let surplus = own.spare.replace(own.loaded.replace(ptr::null_mut()));
            if !surplus.is_null() {
                // SAFETY: a spare magazine is full, and this one has just left the cache.
                unsafe { deposit(class, surplus) };
            }
        }
        // SAFETY: the chunk is ours, and large and aligned enough for a link.
        unsafe { chunk.write(Chunk { next: own.loaded.replace(chunk.as_ptr()) }) };
        own.count.set(own.count.get() + 1);
    }

    fn empty(&self) {
        for (class, own) in self.0.iter().enumerate() {
            own.count.set(0);
            for magazine in [&own.loaded, &own.spare] {
                // SAFETY: the magazine has just left the cache.
                unsafe { give_back(Class(class), magazine.replace(ptr::null_mut())) };
            }
        }
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        self.empty();
    }
}

/// Takes several magazines from the system at once. Every thread comes to keep some, and a network
/// would otherwise go on allocating until the last had its fill.
#[cold]
fn stock_up(class: Class) -> Result<NonNull<u8>, AllocError> {
    let count = if cfg!(loom) { class.magazine() } else { policy::chunks_per_refill(class.size()) };
    for _ in 1..count {
        let chunk = Global.allocate(class.layout())?;
        // SAFETY: the chunk is fresh, and of this class.
        CACHE.with(|cache| unsafe { cache.put(class, chunk.cast()) });
    }
    Ok(Global.allocate(class.layout())?.cast())
}

impl Pool {
    /// Returns the depot's memory, and the calling thread's, to the system.
    pub(crate) fn trim() {
        let _ = CACHE.try_with(Cache::empty);
        for class in (0..CLASSES).map(Class) {
            for _ in class.shelves() {
                let Some(magazine) = NonNull::new(withdraw(class)) else { break };
                // SAFETY: a withdrawn magazine is ours.
                unsafe { give_back(class, magazine.as_ptr()) };
            }
        }
    }
}

// SAFETY: a chunk is at least as large and as aligned as each layout of its class, and is in no
// magazine between `allocate` and `deallocate`. All `Pool`s are the same one.
unsafe impl Allocator for Pool {
    #[inline]
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        let Some(class) = Class::of(layout) else { return Global.allocate(layout) };
        let chunk = match CACHE.try_with(|cache| cache.take(class)) {
            Ok(Some(chunk)) => chunk.cast(),
            Ok(None) => stock_up(class)?,
            // The thread is ending and its cache is gone. Another thread may yet pool this chunk,
            // so it still gets its class's layout.
            Err(_) => Global.allocate(class.layout())?.cast(),
        };
        Ok(NonNull::slice_from_raw_parts(chunk, layout.size()))
    }

    #[inline]
    unsafe fn deallocate(&self, memory: NonNull<u8>, layout: Layout) {
        let class = Class::of(layout);
        // SAFETY: the caller gives up memory that `allocate` returned for this layout.
        let keep =
            |class| CACHE.try_with(|cache| unsafe { cache.put(class, memory.cast()) }).is_ok();
        if !class.is_some_and(keep) {
            // SAFETY: it came from `Global` with this layout.
            unsafe { Global.deallocate(memory, class.map_or(layout, Class::layout)) };
        }
    }
}

#[cfg(all(test, not(any(loom, kpn_sanitize))))]
mod tests {
    use super::*;

    #[test]
    fn each_size_gets_the_smallest_class_that_fits() {
        for size in 1..=LARGEST {
            let class = Class::of(Layout::from_size_align(size, 64).unwrap()).unwrap();
            assert!(class.0 < CLASSES && class.size() >= size && class.layout().align() == 64);
            assert!(class.0 < 2 || Class(class.0 - 2).size() < size, "{size}");
        }
    }
}
