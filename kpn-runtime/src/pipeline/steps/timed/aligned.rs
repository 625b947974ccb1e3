//! The open tumbling or sliding time windows, whose bounds are the same for every key.

use super::closed::{ClosedTimeWindows, clamped};
use crate::pipeline::policy::is_sparse;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

/// One key's state in one time window.
pub(crate) struct Pane<K, S> {
    pub(crate) key: K,
    /// The number of keys that came before it in the time window.
    pub(crate) rank: usize,
    pub(crate) state: S,
}

pub(crate) struct AlignedTimeWindows<K, S> {
    pub(crate) size: i64,
    pub(crate) step: i64,
    /// Each time window that holds the last item's time, with its start. The earliest comes first.
    pub(crate) open: VecDeque<(i128, HashTable<Pane<K, S>>)>,
    pub(crate) hasher: RandomState,
    /// No time window starts or ends before this time.
    next_change: i64,
}

impl<K, S> AlignedTimeWindows<K, S> {
    pub(crate) fn new(size: i64, step: i64) -> Self {
        let hasher = RandomState::default();
        AlignedTimeWindows { size, step, open: VecDeque::new(), hasher, next_change: i64::MIN }
    }

    /// Closes the time windows that have ended by then, and opens those that have started.
    #[inline]
    pub(crate) fn advance_to(&mut self, time: i64, closed: &mut ClosedTimeWindows<K, S>) {
        if time >= self.next_change {
            self.change(time.into(), closed);
        }
    }

    fn change(&mut self, time: i128, closed: &mut ClosedTimeWindows<K, S>) {
        let (size, step) = (i128::from(self.size), i128::from(self.step));
        // A new time window gets the table of the one that it follows, and will probably fill it too.
        let mut spare = None;
        while self.open.front().is_some_and(|(start, _)| start + size <= time) {
            spare = self.close_earliest(closed);
        }
        let mut next_start = match self.open.back() {
            Some((start, _)) => start + step,
            // The first multiple of `step` whose time window has not ended by `time`.
            None => ((time - size).div_euclid(step) + 1) * step,
        };
        while next_start <= time {
            self.open.push_back((next_start, spare.take().unwrap_or_default()));
            next_start += step;
        }
        let next_end = self.open.front().map_or(next_start, |(start, _)| start + size);
        self.next_change = clamped(next_start.min(next_end));
    }

    /// Returns the time window's empty table, if it was a good fit.
    pub(crate) fn close_earliest(
        &mut self,
        closed: &mut ClosedTimeWindows<K, S>,
    ) -> Option<HashTable<Pane<K, S>>> {
        let (start, mut states) = self.open.pop_front()?;
        let range = clamped(start)..clamped(start + i128::from(self.size));
        let fits = !is_sparse(states.len(), states.capacity());
        let mut in_order = Vec::from_iter(std::iter::repeat_with(|| None).take(states.len()));
        for Pane { key, rank, state } in states.drain() {
            in_order[rank] = Some((key, state));
        }
        closed.reserve(in_order.len());
        closed
            .extend(in_order.into_iter().flatten().map(|(key, state)| (key, range.clone(), state)));
        fits.then_some(states)
    }
}

impl<K: Hash + Eq, S> AlignedTimeWindows<K, S> {
    /// Calls `f` with the key's state in each open time window.
    #[inline]
    pub(crate) fn update(&mut self, key: K, mut init: impl FnMut() -> S, mut f: impl FnMut(&mut S))
    where
        K: Clone,
    {
        let hash = self.hasher.hash_one(&key);
        // Each time window in which the key is new gets a clone. The last can have the key itself.
        let (mut key, count) = (Some(key), self.open.len());
        for index in 0..count {
            let states = &mut self.open[index].1;
            match states.find_mut(hash, |pane| Some(&pane.key) == key.as_ref()) {
                Some(pane) => f(&mut pane.state),
                None => {
                    let own = if index + 1 == count { key.take() } else { key.clone() };
                    let own = own.expect("no earlier window has taken it");
                    f(add_pane(states, &self.hasher, hash, own, init()));
                }
            }
        }
    }
}

#[inline]
pub(crate) fn add_pane<'t, K: Hash, S>(
    states: &'t mut HashTable<Pane<K, S>>,
    hasher: &RandomState,
    hash: u64,
    key: K,
    state: S,
) -> &'t mut S {
    let pane = Pane { key, rank: states.len(), state };
    &mut states.insert_unique(hash, pane, |other| hasher.hash_one(&other.key)).into_mut().state
}
