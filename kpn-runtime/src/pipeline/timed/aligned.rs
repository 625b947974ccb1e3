//! The open tumbling or sliding windows, whose bounds are the same for every key.

use super::windows::{ClosedWindows, clamped};
use crate::pipeline::key_states::KeyStates;
use std::collections::VecDeque;
use std::hash::Hash;

pub(in crate::pipeline) struct AlignedWindows<K, S> {
    pub(in crate::pipeline) size: i64,
    pub(in crate::pipeline) step: i64,
    /// Each window that holds the last item's time, with its start. The earliest comes first.
    pub(in crate::pipeline) open: VecDeque<(i128, KeyStates<K, S>)>,
    /// No window starts or ends before this time.
    next_change: i64,
}

impl<K, S> AlignedWindows<K, S> {
    pub(super) fn new(size: i64, step: i64) -> Self {
        AlignedWindows { size, step, open: VecDeque::new(), next_change: i64::MIN }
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
        // A new window will probably have as many keys as the one that it follows.
        let mut expected_keys = 0;
        while self.open.front().is_some_and(|(start, _)| start + size <= time) {
            let before = closed.len();
            self.close_earliest(closed);
            expected_keys = closed.len() - before;
        }
        let mut next_start = match self.open.back() {
            Some((start, _)) => start + step,
            None => ((time - size).div_euclid(step) + 1) * step,
        };
        while next_start <= time {
            let states = KeyStates::with_capacity(std::mem::take(&mut expected_keys));
            self.open.push_back((next_start, states));
            next_start += step;
        }
        let next_end = self.open.front().map_or(next_start, |(start, _)| start + size);
        self.next_change = clamped(next_start.min(next_end));
    }

    pub(super) fn close_earliest(&mut self, closed: &mut ClosedWindows<K, S>) {
        let Some((start, states)) = self.open.pop_front() else { return };
        let range = clamped(start)..clamped(start + i128::from(self.size));
        let entries = states.into_entries().into_iter();
        closed.extend(entries.map(|(key, state)| (key, range.clone(), state)));
    }

    /// Calls `f` with the key's state in each open window.
    #[inline]
    pub(super) fn update(&mut self, key: K, mut init: impl FnMut() -> S, mut f: impl FnMut(&mut S))
    where
        K: Hash + Eq + Clone,
    {
        let mut windows = self.open.iter_mut().map(|(_, states)| states);
        let Some(last) = windows.next_back() else { return };
        windows.for_each(|states| f(states.state_by_ref(&key, &mut init)));
        f(last.state(key, init));
    }
}
