//! A vector that one thread fills while another may take what there is of it.
//!
//! It is not a ring from a crate, because a batch that is taken whole, as nearly all are, must
//! become a `Vec` without a copy: that costs as much as a cheap step does.
//!
//! Invariant: `start` and `capacity` came from a `Vec`, whose slots from `taken` up to `filled` hold
//! items. Only the one [`Filler`] raises `filled`, and only the one [`Taker`] raises `taken`.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

struct SharedVec<T> {
    start: *mut T,
    capacity: usize,
    filled: AtomicUsize,
    /// Relaxed: besides the taker, only the drop reads it, which the `Arc` orders.
    taken: AtomicUsize,
}

// SAFETY: items only move from one thread to another; no two ever have the same slot.
unsafe impl<T: Send> Send for SharedVec<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for SharedVec<T> {}

impl<T> SharedVec<T> {
    /// The items that are left, in the allocation itself. That leaves an empty vector here.
    fn take_whole(&mut self) -> Vec<T> {
        let (taken, filled) =
            (std::mem::take(self.taken.get_mut()), std::mem::take(self.filled.get_mut()));
        let start = std::mem::replace(&mut self.start, std::ptr::dangling_mut());
        // SAFETY: both ranges lie in the allocation, and the slots before `taken` are free.
        unsafe { start.copy_from(start.wrapping_add(taken), filled - taken) };
        // SAFETY: these are the parts of a `Vec`, of which that many items are now at the start.
        unsafe { Vec::from_raw_parts(start, filled - taken, std::mem::take(&mut self.capacity)) }
    }
}

impl<T> Drop for SharedVec<T> {
    fn drop(&mut self) {
        drop(self.take_whole());
    }
}

pub(super) struct Filler<T>(Arc<SharedVec<T>>);

pub(super) struct Taker<T>(Arc<SharedVec<T>>);

pub(super) fn with_capacity<T>(capacity: usize) -> (Filler<T>, Taker<T>) {
    let mut items = ManuallyDrop::new(Vec::with_capacity(capacity));
    let (start, capacity, (filled, taken)) =
        (items.as_mut_ptr(), items.capacity(), Default::default());
    let shared = Arc::new(SharedVec { start, capacity, filled, taken });
    (Filler(shared.clone()), Taker(shared))
}

impl<T> Filler<T> {
    /// A function that adds an item, and panics if there is no room for it.
    #[inline(always)]
    pub(super) fn pusher(&mut self) -> impl FnMut(T) {
        let SharedVec { start, capacity, ref filled, .. } = *self.0;
        let mut length = filled.load(Relaxed);
        move |item| {
            assert!(length < capacity);
            // SAFETY: the slot lies in the allocation, and nobody else looks past `filled`.
            unsafe { start.wrapping_add(length).write(item) };
            length += 1;
            // Release pairs with the acquire in `Taker::take`.
            filled.store(length, Release);
        }
    }
}

impl<T> Taker<T> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.filled.load(Relaxed) == self.0.taken.load(Relaxed)
    }

    /// The items that have been added since the last call.
    pub(super) fn take(&mut self) -> Vec<T> {
        if let Some(complete) = Arc::get_mut(&mut self.0) {
            return complete.take_whole();
        }
        let (taken, filled) = (self.0.taken.load(Relaxed), self.0.filled.load(Acquire));
        let mut items = Vec::<T>::with_capacity(filled - taken);
        self.0.taken.store(filled, Relaxed);
        // SAFETY: those slots hold items, which the store above has made ours.
        unsafe {
            items
                .as_mut_ptr()
                .copy_from_nonoverlapping(self.0.start.wrapping_add(taken), filled - taken)
        };
        // SAFETY: that many have just been moved in.
        unsafe { items.set_len(filled - taken) };
        items
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::rc::Rc;

    #[test]
    fn each_item_is_taken_or_dropped_once() {
        for is_filler_last in [false, true] {
            let (live, (mut filler, mut taker)) = (Rc::new(()), super::with_capacity(5));
            let numbers = |items: Vec<(i32, Rc<()>)>| Vec::from_iter(items.iter().map(|it| it.0));
            (0..2).map(|x| (x, live.clone())).for_each(filler.pusher());
            assert_eq!(numbers(taker.take()), [0, 1]);
            (2..5).map(|x| (x, live.clone())).for_each(filler.pusher());
            if is_filler_last {
                drop((taker, filler));
            } else {
                drop(filler);
                assert_eq!((numbers(taker.take()), numbers(taker.take())), (vec![2, 3, 4], vec![]));
            }
            assert_eq!(Rc::strong_count(&live), 1);
        }
    }
}
