//! The open sessions.
//!
//! Sessions must close in order of their ends, and each item moves the end of its own. To keep them
//! sorted would cost several misses of the cache for each item. So they are in a plain table, where an
//! item costs one look. A few times in each gap, a *sweep* of the table finds the sessions that may end
//! before the next sweep, and sorts only those. A session outlives its last item by one gap, so the
//! sweeps visit it only a few times for each of its items.

use super::closed::{ClosedTimeWindows, clamped};
use crate::pipeline::policy::{SWEEPS_PER_GAP, is_sparse};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::cmp::Reverse;
use std::hash::{BuildHasher, Hash};

pub(crate) struct Session<K, S> {
    pub(crate) key: K,
    pub(crate) state: S,
    /// The times of its first and last items.
    pub(crate) first: i64,
    pub(crate) last: i64,
    /// It is greater in a session that began later.
    pub(crate) number: u64,
}

/// A session as a sweep found it. If it has had a later item since, it ends after the next sweep.
struct Expiring {
    last: i64,
    number: u64,
    hash: u64,
}

pub(crate) struct Sessions<K, S> {
    pub(crate) gap: i64,
    pub(crate) open: HashTable<Session<K, S>>,
    pub(crate) hasher: RandomState,
    pub(crate) next_number: u64,
    /// Every session that may end by `horizon`. The first to end comes last.
    expiring: Vec<Expiring>,
    horizon: i128,
    /// No session ends before this time, and no sweep is due.
    next_change: i64,
}

impl<K, S> Sessions<K, S> {
    pub(crate) fn new(gap: i64) -> Self {
        let (open, hasher, expiring) = Default::default();
        let (horizon, next_change) = (i128::MIN, i64::MIN);
        Sessions { gap, open, hasher, next_number: 0, expiring, horizon, next_change }
    }

    fn end_after(&self, last: i64) -> i128 {
        i128::from(last) + i128::from(self.gap)
    }
}

impl<K: Hash + Eq, S> Sessions<K, S> {
    /// Closes the sessions that have ended by then.
    #[inline]
    pub(crate) fn advance_to(&mut self, time: i64, closed: &mut ClosedTimeWindows<K, S>) {
        if time >= self.next_change {
            self.change(time.into(), closed);
        }
    }

    fn change(&mut self, time: i128, closed: &mut ClosedTimeWindows<K, S>) {
        if time > self.horizon {
            self.sweep(time + i128::from(self.gap / SWEEPS_PER_GAP));
        }
        let next_end = |this: &Self| this.expiring.last().map(|it| this.end_after(it.last));
        while next_end(self).is_some_and(|end| end <= time) {
            self.close_expiring(closed);
        }
        self.next_change = clamped(next_end(self).unwrap_or(self.horizon + 1));
    }

    fn sweep(&mut self, horizon: i128) {
        let mut expiring = std::mem::take(&mut self.expiring);
        let hash_of = |session: &Session<K, S>| self.hasher.hash_one(&session.key);
        // A sweep takes as long as the table is large, however few sessions are in it.
        if is_sparse(self.open.len(), self.open.capacity()) {
            self.open.shrink_to(2 * self.open.len(), hash_of);
            expiring = Vec::new();
        }
        expiring.clear();
        let found = self.open.iter().filter(|session| self.end_after(session.last) <= horizon);
        expiring.extend(found.map(|it| Expiring {
            last: it.last,
            number: it.number,
            hash: hash_of(it),
        }));
        expiring.sort_unstable_by_key(|it| Reverse((it.last, it.number)));
        (self.expiring, self.horizon) = (expiring, horizon);
    }

    /// Closes the next session that the sweep found, unless it has had a later item.
    fn close_expiring(&mut self, closed: &mut ClosedTimeWindows<K, S>) {
        let Some(Expiring { last, number, hash }) = self.expiring.pop() else { return };
        if let Ok(entry) = self.open.find_entry(hash, |it| it.number == number && it.last == last) {
            let (Session { key, state, first, .. }, _) = entry.remove();
            closed.push_back((key, first..clamped(self.end_after(last)), state));
        }
    }

    /// At the end of the stream: closes the session that ends first, if there is one.
    pub(crate) fn close_earliest(&mut self, closed: &mut ClosedTimeWindows<K, S>) {
        if self.horizon < i128::MAX {
            self.sweep(i128::MAX);
        }
        self.close_expiring(closed);
    }

    /// Adds an item at that time to the key's session, or begins one. Returns its state.
    #[inline]
    pub(crate) fn extend(&mut self, key: K, time: i64, init: impl FnOnce() -> S) -> &mut S {
        let Sessions { open, hasher, next_number, .. } = self;
        let hash = hasher.hash_one(&key);
        let session = match open.find_entry(hash, |session| session.key == key) {
            Ok(entry) => entry.into_mut(),
            Err(absent) => {
                let new =
                    Session { key, state: init(), first: time, last: time, number: *next_number };
                *next_number += 1;
                absent
                    .into_table()
                    .insert_unique(hash, new, |it| hasher.hash_one(&it.key))
                    .into_mut()
            }
        };
        session.last = time;
        &mut session.state
    }
}
