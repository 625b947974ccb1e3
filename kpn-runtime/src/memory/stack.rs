//! A lock-free stack that is only ever emptied all at once, by one swap. It serves as an inbox.
//!
//! The usual lock-free pop reads the top node's link and then does a CAS, by which time the node
//! may have been freed, or popped and pushed again (the ABA problem). Here a thread takes the whole
//! list before it reads any of it, so neither can happen.
//!
//! Invariant: a node that is reachable from a stack came from a `PoolBox`, and is read only by the
//! thread that has swapped it out.

use super::{Pool, PoolBox};
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, freeze_point};
use std::marker::PhantomData;
use std::ptr;

struct StackNode<T> {
    value: T,
    next: *mut StackNode<T>,
}

/// A stack onto which any thread pushes, and from which any thread takes everything.
pub(crate) struct AtomicStack<T>(AtomicPtr<StackNode<T>>, PhantomData<T>);

// SAFETY: values only move between threads; they are never shared.
unsafe impl<T: Send> Sync for AtomicStack<T> {}

impl<T> Default for AtomicStack<T> {
    fn default() -> Self {
        AtomicStack(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }
}

impl<T> AtomicStack<T> {
    pub(crate) fn push(&self, value: T) {
        let node = PoolBox::new_in(StackNode { value, next: ptr::null_mut() }, Pool);
        let link = PoolBox::into_raw(node);
        // Release pairs with the acquire in `drain`.
        let _ = self.0.fetch_update(Release, Relaxed, |top| {
            // SAFETY: the link is ours until the update succeeds.
            unsafe { (*link).next = top };
            Some(link)
        });
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.load(Relaxed).is_null()
    }

    /// Takes everything, newest first.
    pub(crate) fn drain(&self, mut each: impl FnMut(T)) {
        if self.is_empty() {
            return;
        }
        let mut top = self.0.swap(ptr::null_mut(), Acquire);
        freeze_point!("stack: taken");
        while !top.is_null() {
            // SAFETY: the swap made the whole list ours.
            let link = PoolBox::into_inner(unsafe { PoolBox::from_raw_in(top, Pool) });
            top = link.next;
            each(link.value);
        }
    }
}

impl<T> Drop for AtomicStack<T> {
    fn drop(&mut self) {
        self.drain(drop);
    }
}

/// A value for the first thread that asks.
pub(crate) struct TakeOnce<T>(AtomicStack<T>);

impl<T> TakeOnce<T> {
    pub(crate) fn new(value: Option<T>) -> Self {
        let stack = AtomicStack::default();
        if let Some(value) = value {
            stack.push(value);
        }
        TakeOnce(stack)
    }

    pub(crate) fn take(&self) -> Option<T> {
        let mut taken = None;
        self.0.drain(|value| taken = Some(value));
        taken
    }
}
