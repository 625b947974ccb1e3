//! The open sessions, in the order of their ends.
//!
//! Times never go back, so a session that gets an item now ends last of all. It moves to the back of
//! a queue and leaves a hole, and those at the front are the next to close. The queue is rebuilt
//! when it is mostly holes, so memory follows the number of open sessions, and not that of items.

use super::windows::ClosedWindows;
use crate::pipeline::policy::is_sparse;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

pub(in crate::pipeline) struct Session<K, S> {
    pub(in crate::pipeline) key: K,
    pub(in crate::pipeline) state: S,
    /// The times of its first and last items.
    pub(in crate::pipeline) first: i64,
    pub(in crate::pipeline) last: i64,
    /// It is greater in a session that began later.
    pub(in crate::pipeline) number: u64,
}

pub(in crate::pipeline) struct Sessions<K, S> {
    pub(in crate::pipeline) gap: i64,
    queue: VecDeque<Option<Session<K, S>>>,
    /// The place of the queue's front. Places are counted round, and stay put as the front moves.
    front: usize,
    /// The place of each session, by the hash of its key.
    places: HashTable<usize>,
    hasher: RandomState,
    next_number: u64,
    /// Scratch space for the sessions that end at one time.
    ending: Vec<Session<K, S>>,
}

fn session_at<K, S>(queue: &VecDeque<Option<Session<K, S>>>, index: usize) -> &Session<K, S> {
    queue[index].as_ref().expect("no key leads to a hole")
}

impl<K, S> Sessions<K, S> {
    pub(super) fn new(gap: i64) -> Self {
        let (queue, places, hasher, ending) = Default::default();
        Sessions { gap, queue, front: 0, places, hasher, next_number: 0, ending }
    }

    /// In the order of their ends.
    #[cfg(feature = "snapshot")]
    pub(in crate::pipeline) fn iter(&self) -> impl Iterator<Item = &Session<K, S>> + Clone {
        self.queue.iter().flatten()
    }
}

impl<K: Hash + Eq, S> Sessions<K, S> {
    /// Replaces the sessions with these, which are in the order of their ends.
    pub(in crate::pipeline) fn refill(&mut self, sessions: impl Iterator<Item = Session<K, S>>) {
        let Sessions { queue, front, places, hasher, next_number, ending, .. } = self;
        (*queue, *front) = (sessions.map(Some).collect(), 0);
        *places = HashTable::with_capacity(queue.len());
        let hash_at = |&index: &usize| hasher.hash_one(&session_at(queue, index).key);
        for index in 0..queue.len() {
            places.insert_unique(hash_at(&index), index, hash_at);
            *next_number = (*next_number).max(session_at(queue, index).number.saturating_add(1));
        }
        ending.shrink_to_fit();
    }

    /// Closes the sessions that have ended by then.
    #[inline]
    pub(super) fn advance_to(&mut self, time: i64, closed: &mut ClosedWindows<K, S>) {
        let gap = self.gap;
        let has_ended = |last: i64| last.checked_add(gap).is_some_and(|end| end <= time);
        while self.earliest_last().is_some_and(has_ended) {
            self.close_earliest(closed);
        }
        if is_sparse(self.places.len(), self.queue.capacity() / 2) {
            let queue = std::mem::take(&mut self.queue);
            self.refill(queue.into_iter().flatten());
        }
    }

    /// The time of the last item of the session that ends first. It is at the front afterwards.
    #[inline]
    fn earliest_last(&mut self) -> Option<i64> {
        loop {
            if let Some(session) = self.queue.front()? {
                return Some(session.last);
            }
            self.pop_front();
        }
    }

    #[inline]
    fn pop_front(&mut self) -> Option<Session<K, S>> {
        self.front = self.front.wrapping_add(1);
        self.queue.pop_front().flatten()
    }

    /// Closes all the sessions that end first, in the order of their first items.
    pub(super) fn close_earliest(&mut self, closed: &mut ClosedWindows<K, S>) {
        let Some(last) = self.earliest_last() else { return };
        while self.earliest_last() == Some(last) {
            let place = self.front;
            let session = self.pop_front().expect("the front is no hole");
            let entry =
                self.places.find_entry(self.hasher.hash_one(&session.key), |it| *it == place);
            entry.expect("a key's hash stays the same").remove();
            self.ending.push(session);
        }
        self.ending.sort_unstable_by_key(|session| session.number);
        let end = last.saturating_add(self.gap);
        closed.extend(self.ending.drain(..).map(|it| (it.key, it.first..end, it.state)));
    }

    /// Adds an item at that time to the key's session, or begins one. Returns its state.
    #[inline]
    pub(super) fn extend(&mut self, key: K, time: i64, init: impl FnOnce() -> S) -> &mut S {
        let Sessions { queue, front, places, hasher, next_number, .. } = self;
        let (hash, back) = (hasher.hash_one(&key), front.wrapping_add(queue.len()));
        let key_at = |place: &usize| &session_at(queue, place.wrapping_sub(*front)).key;
        let session = match places.find_mut(hash, |place| *key_at(place) == key) {
            Some(place) => {
                let index = std::mem::replace(place, back).wrapping_sub(*front);
                let session = queue[index].take().expect("no key leads to a hole");
                Session { last: time, ..session }
            }
            None => {
                let state = init();
                places.insert_unique(hash, back, |place| hasher.hash_one(key_at(place)));
                *next_number += 1;
                Session { key, state, first: time, last: time, number: *next_number - 1 }
            }
        };
        &mut queue.push_back_mut(None).insert(session).state
    }
}
