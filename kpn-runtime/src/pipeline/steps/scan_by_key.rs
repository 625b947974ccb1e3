//! `scan_by_key`, and its state for each key.

use super::serial::Transform;
use crate::pipeline::batch::Pusher;
use crate::pipeline::stage::TurnEnd;
use crate::pipeline::step::Fault;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::hash::{BuildHasher, Hash};

/// The entries lie side by side, in the order in which they were allocated, so that a snapshot of many
/// is quick.
pub(crate) struct KeyStates<K, S> {
    pub(crate) entries: Vec<(K, S)>,
    /// The index of each entry, by the hash of its key.
    indices: HashTable<usize>,
    hasher: RandomState,
}

impl<K, S> KeyStates<K, S> {
    fn with_capacity(keys: usize) -> Self {
        let (entries, indices) = (Vec::with_capacity(keys), HashTable::with_capacity(keys));
        KeyStates { entries, indices, hasher: RandomState::default() }
    }
}

impl<K: Hash + Eq, S> KeyStates<K, S> {
    /// The key's state, which `init` makes if there is none.
    #[inline]
    fn state(&mut self, key: K, init: impl FnOnce() -> S) -> &mut S {
        let hash = self.hasher.hash_one(&key);
        let found = self.indices.find(hash, |&index| self.entries[index].0 == key).copied();
        let index = found.unwrap_or_else(|| self.insert(hash, key, init()));
        &mut self.entries[index].1
    }

    fn insert(&mut self, hash: u64, key: K, state: S) -> usize {
        let KeyStates { entries, indices, hasher } = self;
        let index = entries.len();
        entries.push((key, state));
        indices.insert_unique(hash, index, |&other| hasher.hash_one(&entries[other].0));
        index
    }
}

impl<K: Hash + Eq, S> FromIterator<(K, S)> for KeyStates<K, S> {
    fn from_iter<I: IntoIterator<Item = (K, S)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let mut states = KeyStates::with_capacity(entries.size_hint().0);
        for (key, state) in entries {
            states.state(key, || state);
        }
        states
    }
}

pub(crate) struct ScanningByKey<K, S, G, I, F> {
    pub(crate) states: KeyStates<K, S>,
    key_of: G,
    init: I,
    f: F,
}

impl<K, S, G, I, F> ScanningByKey<K, S, G, I, F> {
    pub(crate) fn new(key_of: G, init: I, f: F) -> Self {
        ScanningByKey { states: KeyStates::with_capacity(0), key_of, init, f }
    }
}

impl<T, U, K, S, G, I, F> Transform<T, U> for ScanningByKey<K, S, G, I, F>
where
    K: Hash + Eq + Send,
    S: Send,
    G: Fn(&T) -> K + Send,
    I: Fn() -> S + Send,
    F: Fn(&mut S, T) -> U + Send,
{
    #[inline(always)]
    fn apply(&mut self, item: T, output: &mut Pusher<'_, U>) -> Result<TurnEnd, Fault> {
        let state = self.states.state((self.key_of)(&item), &self.init);
        output.push((self.f)(state, item));
        Ok(TurnEnd::Made)
    }
}
