//! A vector in pooled memory.
//!
//! allocator-api2's vector inlines all that it does, even in a debug build, so each `push` carries
//! several kilobytes of code for growing. Every user's clean build would pay for that. This one
//! has that code once for each type of item, and leaves all else to the vector inside.

use super::{Pool, PoolBox};
use allocator_api2::vec::{IntoIter, Vec};
use std::ops::{Deref, DerefMut};

/// A vector in pooled memory.
pub struct PoolVec<T>(Vec<T, Pool>);

/// Collects into pooled memory, with no spare room when the length is known.
pub(crate) fn collect<T>(items: impl IntoIterator<Item = T>) -> PoolVec<T> {
    let items = items.into_iter();
    let mut all = PoolVec::with_capacity_in(items.size_hint().0, Pool);
    all.extend(items);
    all
}

impl<T> PoolVec<T> {
    #[inline]
    pub(crate) const fn new_in(pool: Pool) -> Self {
        PoolVec(Vec::new_in(pool))
    }

    pub(crate) fn with_capacity_in(capacity: usize, pool: Pool) -> Self {
        PoolVec(Vec::with_capacity_in(capacity, pool))
    }

    #[inline]
    pub(crate) fn reserve(&mut self, count: usize) {
        if self.0.capacity() - self.0.len() < count {
            self.grow(count);
        }
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self, count: usize) {
        self.0.reserve(count);
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        self.reserve(1);
        self.0.spare_capacity_mut()[0].write(item);
        // SAFETY: one more has just been initialised.
        unsafe { self.0.set_len(self.0.len() + 1) };
    }

    pub(crate) fn into_boxed_slice(self) -> PoolBox<[T]> {
        self.0.into_boxed_slice()
    }
}

/// Does what `extend_from_slice` does. allocator-api2's goes one item at a time, and is not
/// vectorised.
#[inline]
pub(crate) fn append<T: Clone>(vector: &mut PoolVec<T>, items: &[T]) {
    vector.reserve(items.len());
    vector.spare_capacity_mut()[..items.len()].write_clone_of_slice(items);
    // SAFETY: that many more have just been initialised.
    unsafe { vector.0.set_len(vector.0.len() + items.len()) };
}

/// Appends `count` items, in a loop that can be vectorised. They are leaked if `next` panics.
#[inline]
pub(crate) fn append_with<T>(vector: &mut PoolVec<T>, count: usize, mut next: impl FnMut() -> T) {
    vector.reserve(count);
    for slot in &mut vector.spare_capacity_mut()[..count] {
        slot.write(next());
    }
    // SAFETY: that many more have just been initialised.
    unsafe { vector.0.set_len(vector.0.len() + count) };
}

impl<T> Deref for PoolVec<T> {
    type Target = Vec<T, Pool>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> DerefMut for PoolVec<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl<T: Clone> Clone for PoolVec<T> {
    fn clone(&self) -> Self {
        let mut copy = PoolVec::with_capacity_in(self.len(), Pool);
        append(&mut copy, self);
        copy
    }
}

impl<T> Extend<T> for PoolVec<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let items = items.into_iter();
        self.reserve(items.size_hint().0);
        for item in items {
            self.push(item);
        }
    }
}

impl<T> IntoIterator for PoolVec<T> {
    type Item = T;
    type IntoIter = IntoIter<T, Pool>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a PoolVec<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, T> IntoIterator for &'a mut PoolVec<T> {
    type Item = &'a mut T;
    type IntoIter = std::slice::IterMut<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}
