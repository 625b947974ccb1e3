//! Gives each different key a number, counting from 0, which serves as an index into a vector.
//!
//! A hash table is compiled afresh for each type of key and value, and every user's clean build
//! pays for that. So all of `inspect` looks things up through this one.

use foldhash::fast::FixedState;
use std::collections::HashMap;

#[derive(Default)]
pub(crate) struct KeyIndex(HashMap<[usize; 3], usize, FixedState>);

impl KeyIndex {
    /// A new key gets the next number, which is the count of the keys before it.
    pub(crate) fn number(&mut self, key: [usize; 3]) -> usize {
        let next = self.count();
        *self.0.entry(key).or_insert(next)
    }

    pub(crate) fn get(&self, key: [usize; 3]) -> Option<usize> {
        self.0.get(&key).copied()
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }
}

/// Turns a definition or a place in the program into a word of a key. `None` gives 0.
#[inline]
pub(super) fn address_of<T>(value: Option<&'static T>) -> usize {
    value.map_or(0, |value| std::ptr::from_ref(value).addr())
}
