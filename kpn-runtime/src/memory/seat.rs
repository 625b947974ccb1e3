//! A place where one thread leaves a box for a moment, and from which any thread may take it.
//!
//! A worker that runs several processes by turns leaves each in a seat between its steps
//! (`network/team.rs`). Should the worker freeze, another thread can take them from there.
//!
//! Invariant: the pointer is null, or came from a box that the seat owns.

use super::{Pool, PoolBox};
use crate::sync::{Acquire, AtomicPtr, Release};
use std::marker::PhantomData;
use std::ptr;

pub(crate) struct Seat<T>(AtomicPtr<T>, PhantomData<fn(T) -> T>);

impl<T: Send> Default for Seat<T> {
    fn default() -> Self {
        Seat(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }
}

impl<T> Seat<T> {
    /// Leaves a box in the seat, which must be empty. This is a plain store, so a box that was
    /// there already would be leaked.
    #[inline(always)]
    pub(crate) fn put(&self, value: PoolBox<T>) {
        // Release pairs with `take`.
        self.0.store(PoolBox::into_raw(value), Release);
    }

    #[inline(always)]
    pub(crate) fn take(&self) -> Option<PoolBox<T>> {
        let value = self.0.swap(ptr::null_mut(), Acquire);
        // SAFETY: by the invariant, and the swap gave the box to this thread alone.
        (!value.is_null()).then(|| unsafe { PoolBox::from_raw_in(value, Pool) })
    }
}

impl<T> Drop for Seat<T> {
    fn drop(&mut self) {
        self.take();
    }
}
