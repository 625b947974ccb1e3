//! The open sessions.
//!
//! An item costs one look in a table. To keep the sessions in order of their ends would cost several
//! more, each of which misses the cache. So the table is swept a few times in each gap instead, for
//! the sessions that may end before the next sweep, and only those are sorted. A session outlives its
//! last item by one gap, so each item pays for a few visits at most.

use super::windows::{ClosedWindows, clamped};
use crate::pipeline::policy::{SWEEPS_PER_GAP, is_sparse};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::cmp::Reverse;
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

/// A session as a sweep found it. If it has had a later item since, it ends after the next sweep.
struct Expiring {
    last: i64,
    number: u64,
    hash: u64,
}

pub(in crate::pipeline) struct Sessions<K, S> {
    pub(in crate::pipeline) gap: i64,
    open: HashTable<Session<K, S>>,
    hasher: RandomState,
    next_number: u64,
    /// Every session that may end by `horizon`. The first to end comes last.
    expiring: Vec<Expiring>,
    horizon: i128,
    /// No session ends before this time, and no sweep is due.
    next_change: i64,
}

impl<K, S> Sessions<K, S> {
    pub(super) fn new(gap: i64) -> Self {
        let (open, hasher, expiring) = Default::default();
        let (horizon, next_change) = (i128::MIN, i64::MIN);
        Sessions { gap, open, hasher, next_number: 0, expiring, horizon, next_change }
    }

    /// In no order.
    #[cfg(feature = "snapshot")]
    pub(in crate::pipeline) fn iter(&self) -> impl Iterator<Item = &Session<K, S>> + Clone {
        self.open.iter()
    }

    fn end_after(&self, last: i64) -> i128 {
        i128::from(last) + i128::from(self.gap)
    }
}

impl<K: Hash + Eq, S> Sessions<K, S> {
    /// Adds a session of an earlier run, before the first item.
    #[cfg(feature = "snapshot")]
    pub(in crate::pipeline) fn restore(&mut self, session: Session<K, S>) {
        self.next_number = self.next_number.max(session.number.saturating_add(1));
        let hash_of = |session: &Session<K, S>| self.hasher.hash_one(&session.key);
        self.open.insert_unique(hash_of(&session), session, hash_of);
    }

    /// Closes the sessions that have ended by then.
    #[inline]
    pub(super) fn advance_to(&mut self, time: i64, closed: &mut ClosedWindows<K, S>) {
        if time >= self.next_change {
            self.change(time.into(), closed);
        }
    }

    fn change(&mut self, time: i128, closed: &mut ClosedWindows<K, S>) {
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
    fn close_expiring(&mut self, closed: &mut ClosedWindows<K, S>) {
        let Some(Expiring { last, number, hash }) = self.expiring.pop() else { return };
        if let Ok(entry) = self.open.find_entry(hash, |it| it.number == number && it.last == last) {
            let (Session { key, state, first, .. }, _) = entry.remove();
            closed.push_back((key, first..clamped(self.end_after(last)), state));
        }
    }

    /// At the end of the stream: closes the session that ends first, if there is one.
    pub(super) fn close_earliest(&mut self, closed: &mut ClosedWindows<K, S>) {
        if self.horizon < i128::MAX {
            self.sweep(i128::MAX);
        }
        self.close_expiring(closed);
    }

    /// Adds an item at that time to the key's session, or begins one. Returns its state.
    #[inline]
    pub(super) fn extend(&mut self, key: K, time: i64, init: impl FnOnce() -> S) -> &mut S {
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
