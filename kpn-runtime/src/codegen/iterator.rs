//! The iterator of a `for` loop in a plain process, which must be clonable.
//!
//! The standard maps and sets can be cloned, but their owning iterators cannot. Running one of
//! those to its end has no effect that a program could see, so its items are moved to a vector.

use std::collections::{btree_map, btree_set, hash_map, hash_set};

/// An iterator. `__kahn_clonable` resolves to the first of two methods that fits its type.
pub struct Items<I>(pub I);

/// An iterator that only hands out what it holds.
pub trait Stored: Iterator {}

impl<K, V> Stored for btree_map::IntoIter<K, V> {}
impl<K, V> Stored for btree_map::IntoKeys<K, V> {}
impl<K, V> Stored for btree_map::IntoValues<K, V> {}
impl<T> Stored for btree_set::IntoIter<T> {}
impl<K, V> Stored for hash_map::IntoIter<K, V> {}
impl<K, V> Stored for hash_map::IntoKeys<K, V> {}
impl<K, V> Stored for hash_map::IntoValues<K, V> {}
impl<T> Stored for hash_set::IntoIter<T> {}

impl<I: Stored> Items<I> {
    /// The same items, from a vector.
    pub fn __kahn_clonable(self) -> std::vec::IntoIter<I::Item> {
        Vec::from_iter(self.0).into_iter()
    }
}

/// Stands in for [`Items::__kahn_clonable`] on all other types.
pub trait AnyItems<I> {
    /// The iterator itself.
    fn __kahn_clonable(self) -> I;
}

impl<I> AnyItems<I> for Items<I> {
    #[inline(always)]
    fn __kahn_clonable(self) -> I {
        self.0
    }
}
