//! Keeps freed memory for reuse, so that a network in steady state stays out of the system
//! allocator and its locks.
//!
//! A request is rounded up to a size *class*, and is given a *chunk* of that size. A *magazine* is
//! a short list of free chunks of one class. A thread looks for a chunk in three places:
//!
//! 1. Its own cache, which has two magazines for each class. With only one, a thread that allocates
//!    and frees by turns at the edge of a magazine would go to the depot each time.
//! 2. The *depot*, which all threads share. It has a row of *shelves* for each class, and a shelf
//!    is empty or holds one full magazine. So what one thread frees, another can use.
//! 3. The system allocator.
//!
//! A magazine is put on a shelf, or taken off it, whole and by one atomic operation. No thread
//! reads a chunk that it does not own, so there is no ABA problem, and a chunk may go back to the
//! system at any time.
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
/// How many different sizes there are, up to `LARGEST`.
const SIZES: usize = 60;
/// Each size has two classes: one aligned to 16 bytes, and one to a cache line.
const CLASSES: usize = 2 * SIZES;

/// The allocator for everything that the runtime makes and drops as it runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pool;

/// Twice the rank of its size among all sizes, plus one if it is aligned to a cache line.
#[derive(Clone, Copy)]
struct Class(usize);

impl Class {
    /// The smallest class that fits, or `None` if the layout is not pooled.
    ///
    /// Sizes go in steps of 16 bytes up to 128, and then in four steps per doubling: 160, 192, 224,
    /// 256, 320 and so on.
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
            // The three highest bits make a number from 4 to 7, which says which quarter of its
            // doubling the size is in.
            let top_bits = (size - 1) >> (log - 2);
            4 * (log - 6) + top_bits
        };
        Some(Class(2 * rank + usize::from(layout.align() > 16)))
    }

    /// The bytes in a chunk of this class.
    #[inline]
    fn size(self) -> usize {
        match self.0 / 2 {
            rank @ ..8 => 16 * (rank + 1),
            rank => {
                // The four sizes of a doubling are five, six, seven and eight times its step.
                let log_of_step = rank / 4 + 3;
                (5 + rank % 4) << log_of_step
            }
        }
    }

    fn layout(self) -> Layout {
        let align = [16, 64][self.0 % 2];
        Layout::from_size_align(self.size(), align).expect("classes are small")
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

/// The start of a free chunk.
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

/// Takes a full magazine from the depot, or returns null if there is none.
#[cold]
fn withdraw(class: Class) -> *mut Chunk {
    freeze_point!("pool: withdraw");
    let stocked = class.shelves().iter().filter(|shelf| !shelf.load(Relaxed).is_null());
    // Acquire pairs with the release in `deposit`.
    let mut taken = stocked.map(|shelf| shelf.swap(ptr::null_mut(), Acquire));
    taken.find(|magazine| !magazine.is_null()).unwrap_or(ptr::null_mut())
}

/// Puts a magazine on an empty shelf, or gives it back to the system if there is none.
///
/// # Safety
/// The caller gives up `magazine`, a full one of `class`.
#[cold]
unsafe fn deposit(class: Class, magazine: *mut Chunk) {
    freeze_point!("pool: deposit");
    let mut empty = class.shelves().iter().filter(|shelf| shelf.load(Relaxed).is_null());
    // Release pairs with the acquire in `withdraw`.
    let is_shelved = empty
        .any(|shelf| shelf.compare_exchange(ptr::null_mut(), magazine, Release, Relaxed).is_ok());
    if !is_shelved {
        // SAFETY: no shelf took it, so it is still ours.
        unsafe { give_back(class, magazine) };
    }
}

/// Returns a magazine's chunks to the system.
///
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

/// One thread's free chunks of one class.
struct Magazines {
    /// The magazine that chunks are taken from and freed to.
    loaded: Cell<*mut Chunk>,
    /// How many chunks `loaded` has.
    count: Cell<usize>,
    /// A full magazine, or null.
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

    /// A free chunk, unless neither the cache nor the depot has one.
    #[inline]
    fn take(&self, class: Class) -> Option<NonNull<Chunk>> {
        let own = &self.0[class.0];
        if own.count.get() == 0 {
            let spare = own.spare.replace(ptr::null_mut());
            let full = NonNull::new(spare).or_else(|| NonNull::new(withdraw(class)))?;
            own.loaded.set(full.as_ptr());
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
            let full = own.loaded.replace(ptr::null_mut());
            let surplus = own.spare.replace(full);
            if !surplus.is_null() {
                // SAFETY: a spare magazine is full, and this one has just left the cache.
                unsafe { deposit(class, surplus) };
            }
        }
        let next = own.loaded.replace(chunk.as_ptr());
        // SAFETY: the chunk is ours, and large and aligned enough for a link.
        unsafe { chunk.write(Chunk { next }) };
        own.count.set(own.count.get() + 1);
    }

    /// Returns all of the cache's chunks to the system.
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

/// Takes a batch of chunks from the system, returns one, and pools the rest.
///
/// Each thread's cache holds some chunks back from the others. If chunks came one at a time, a
/// network would go on calling the system allocator until every cache had filled.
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
