//! `window_by_key`, and the shapes that its time windows can have.

use super::Timed;
use super::aligned::AlignedTimeWindows;
use super::closed::ClosedTimeWindows;
use super::sessions::Sessions;
use crate::pipeline::policy::is_sparse;
use crate::pipeline::step::Fault;
use std::collections::VecDeque;
use std::hash::Hash;
use std::ops::Range;

/// How [`window_by_key`](crate::Pipeline::window_by_key) divides time, in the unit of the items' times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TimeWindow(TimeWindowShape);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum TimeWindowShape {
    Aligned { size: i64, step: i64 },
    Session { gap: i64 },
}

impl TimeWindow {
    /// Time windows of `size`, one after another. They start at its multiples, below 0 too.
    ///
    /// # Panics
    /// If `size` is less than 1.
    #[track_caller]
    pub const fn tumbling(size: i64) -> Self {
        TimeWindow::sliding(size, size)
    }

    /// Time windows of `size` that start at the multiples of `step`, below 0 too. An item counts in each
    /// that holds its time. If `step` is the greater, there may be none.
    ///
    /// # Panics
    /// If either is less than 1.
    #[track_caller]
    pub const fn sliding(size: i64, step: i64) -> Self {
        assert!(size > 0, "the size of a time window must be at least 1");
        assert!(step > 0, "the step of a time window must be at least 1");
        TimeWindow(TimeWindowShape::Aligned { size, step })
    }

    /// A time window for each run of a key's items that are less than `gap` apart. It runs from the first
    /// one's time to the last one's plus `gap`.
    ///
    /// # Panics
    /// If `gap` is less than 1.
    #[track_caller]
    pub const fn session(gap: i64) -> Self {
        assert!(gap > 0, "the gap of a session must be at least 1");
        TimeWindow(TimeWindowShape::Session { gap })
    }
}

pub(crate) enum OpenTimeWindows<K, S> {
    Aligned(AlignedTimeWindows<K, S>),
    Sessions(Sessions<K, S>),
}

pub(crate) struct TimeWindowing<K, S, C, G, I, F> {
    /// The time of the last item.
    pub(crate) latest: i64,
    pub(crate) open: OpenTimeWindows<K, S>,
    pub(crate) closed: ClosedTimeWindows<K, S>,
    time_of: C,
    key_of: G,
    init: I,
    f: F,
}

impl<K, S, C, G, I, F> TimeWindowing<K, S, C, G, I, F> {
    pub(crate) fn new(window: TimeWindow, time_of: C, key_of: G, init: I, f: F) -> Self {
        let open = match window.0 {
            TimeWindowShape::Aligned { size, step } => {
                OpenTimeWindows::Aligned(AlignedTimeWindows::new(size, step))
            }
            TimeWindowShape::Session { gap } => OpenTimeWindows::Sessions(Sessions::new(gap)),
        };
        TimeWindowing { latest: i64::MIN, open, closed: VecDeque::new(), time_of, key_of, init, f }
    }
}

impl<T, K, S, C, G, I, F> Timed<T, (K, Range<i64>, S)> for TimeWindowing<K, S, C, G, I, F>
where
    K: Hash + Eq + Clone + Send,
    S: Send,
    C: FnMut(&T) -> i64 + Send,
    G: FnMut(&T) -> K + Send,
    I: FnMut() -> S + Send,
    F: FnMut(&mut S, &T) + Send,
{
    #[inline]
    fn accept(&mut self, item: T) -> Result<(), Fault> {
        let TimeWindowing { latest, open, closed, time_of, key_of, init, f } = self;
        let time = time_of(&item);
        if time < *latest {
            return Err(going_back(*latest, time));
        }
        *latest = time;
        let key = key_of(&item);
        match open {
            OpenTimeWindows::Aligned(windows) => {
                windows.advance_to(time, closed);
                windows.update(key, init, |state| f(state, &item));
            }
            OpenTimeWindows::Sessions(sessions) => {
                sessions.advance_to(time, closed);
                f(sessions.extend(key, time, init), &item);
            }
        }
        if !closed.is_empty() && is_sparse(closed.len(), closed.capacity()) {
            closed.shrink_to_fit();
        }
        Ok(())
    }

    #[inline]
    fn next_due(&mut self, has_ended: bool) -> Option<(K, Range<i64>, S)> {
        if has_ended && self.closed.is_empty() {
            match &mut self.open {
                OpenTimeWindows::Aligned(windows) => drop(windows.close_earliest(&mut self.closed)),
                OpenTimeWindows::Sessions(sessions) => sessions.close_earliest(&mut self.closed),
            }
        }
        self.closed.pop_front()
    }
}

#[cold]
fn going_back(latest: i64, time: i64) -> Fault {
    Fault::of(format!(
        "its time, {time}, is before that of the item before it, {latest}\n\
         help: put the items in order first, with `sort_by_time`"
    ))
}
