//! The open tumbling or sliding windows, whose bounds are the same for every key.

use super::windows::{ClosedWindows, clamped};
use crate::pipeline::policy::is_sparse;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

/// One key's state in one window.
pub(in crate::pipeline) struct Pane<K, S> {
    pub(in crate::pipeline) key: K,
    /// The number of keys that came before it in the window.
    pub(in crate::pipeline) place: usize,
    pub(in crate::pipeline) state: S,
}

pub(in crate::pipeline) struct AlignedWindows<K, S> {
    pub(in crate::pipeline) size: i64,
    pub(in crate::pipeline) step: i64,
    /// Each window that holds the last item's time, with its start. The earliest comes first.
    pub(in crate::pipeline) open: VecDeque<(i128, HashTable<Pane<K, S>>)>,
    hasher: RandomState,
    /// No window starts or ends before this time.
    next_change: i64,
}

impl<K, S> AlignedWindows<K, S> {
    pub(super) fn new(size: i64, step: i64) -> Self {
        let hasher = RandomState::default();
        AlignedWindows { size, step, open: VecDeque::new(), hasher, next_change: i64::MIN }
    }

    /// Closes the windows that have ended by then, and opens those that have started.
    #[inline]
    pub(super) fn advance_to(&mut self, time: i64, closed: &mut ClosedWindows<K, S>) {
        if time >= self.next_change {
            self.change(time.into(), closed);
        }
    }

    fn change(&mut self, time: i128, closed: &mut ClosedWindows<K, S>) {
        let (size, step) = (i128::from(self.size), i128::from(self.step));
        // A new window gets the table of the one that it follows, and will probably fill it too.
        let mut spare = None;
        while self.open.front().is_some_and(|(start, _)| start + size <= time) {
            spare = self.close_earliest(closed);
        }
        let mut next_start = match self.open.back() {
            Some((start, _)) => start + step,
            None => ((time - size).div_euclid(step) + 1) * step,
        };
        while next_start <= time {
            self.open.push_back((next_start, spare.take().unwrap_or_default()));
            next_start += step;
        }
        let next_end = self.open.front().map_or(next_start, |(start, _)| start + size);
        self.next_change = clamped(next_start.min(next_end));
    }

    /// Returns the window's empty table, if it was a good fit.
    pub(super) fn close_earliest(
        &mut self,
        closed: &mut ClosedWindows<K, S>,
    ) -> Option<HashTable<Pane<K, S>>> {
        let (start, mut states) = self.open.pop_front()?;
        let range = clamped(start)..clamped(start + i128::from(self.size));
        let fits = !is_sparse(states.len(), states.capacity());
        let mut in_order = Vec::from_iter(std::iter::repeat_with(|| None).take(states.len()));
        for Pane { key, place, state } in states.drain() {
            in_order[place] = Some((key, state));
        }
        closed.reserve(in_order.len());
        closed
            .extend(in_order.into_iter().flatten().map(|(key, state)| (key, range.clone(), state)));
        fits.then_some(states)
    }
}

impl<K: Hash + Eq, S> AlignedWindows<K, S> {
    /// Calls `f` with the key's state in each open window.
    #[inline]
    pub(super) fn update(&mut self, key: K, mut init: impl FnMut() -> S, mut f: impl FnMut(&mut S))
    where
        K: Clone,
    {
        let hash = self.hasher.hash_one(&key);
        // The last window can have the key itself.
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

    /// Adds a window of an earlier run, whose keys are in the order of their first items.
    #[cfg(feature = "snapshot")]
    pub(in crate::pipeline) fn restore(
        &mut self,
        start: i128,
        panes: impl Iterator<Item = (K, S)>,
    ) {
        let mut states = HashTable::new();
        for (key, state) in panes {
            add_pane(&mut states, &self.hasher, self.hasher.hash_one(&key), key, state);
        }
        self.open.push_back((start, states));
    }
}

#[inline]
fn add_pane<'t, K: Hash, S>(
    states: &'t mut HashTable<Pane<K, S>>,
    hasher: &RandomState,
    hash: u64,
    key: K,
    state: S,
) -> &'t mut S {
    let pane = Pane { key, place: states.len(), state };
    &mut states.insert_unique(hash, pane, |other| hasher.hash_one(&other.key)).into_mut().state
}
