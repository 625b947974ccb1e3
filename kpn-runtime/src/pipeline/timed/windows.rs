//! `window_by_key`.
//!
//! A window may reach past either end of `i64`, so its bounds are worked out in `i128`, and are cut
//! to fit only when it is given.

use super::Timed;
use super::aligned::AlignedWindows;
use super::sessions::Sessions;
use crate::pipeline::policy::is_sparse;
use crate::pipeline::step::Fault;
use std::collections::VecDeque;
use std::hash::Hash;
use std::ops::Range;

/// How [`window_by_key`](crate::Pipeline::window_by_key) divides time, in the unit of the items' times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TimeWindow(WindowShape);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum WindowShape {
    Aligned { size: i64, step: i64 },
    Session { gap: i64 },
}

impl TimeWindow {
    /// Windows of `size`, one after another. They start at its multiples, below 0 too.
    ///
    /// # Panics
    /// If `size` is less than 1.
    #[track_caller]
    pub const fn tumbling(size: i64) -> Self {
        TimeWindow::sliding(size, size)
    }

    /// Windows of `size` that start at the multiples of `step`, below 0 too. An item counts in each
    /// that holds its time. If `step` is the greater, there may be none.
    ///
    /// # Panics
    /// If either is less than 1.
    #[track_caller]
    pub const fn sliding(size: i64, step: i64) -> Self {
        assert!(size > 0, "the size of a window must be at least 1");
        assert!(step > 0, "the step of a window must be at least 1");
        TimeWindow(WindowShape::Aligned { size, step })
    }

    /// A window for each run of a key's items that are less than `gap` apart. It runs from the first
    /// one's time to the last one's plus `gap`.
    ///
    /// # Panics
    /// If `gap` is less than 1.
    #[track_caller]
    pub const fn session(gap: i64) -> Self {
        assert!(gap > 0, "the gap of a session must be at least 1");
        TimeWindow(WindowShape::Session { gap })
    }
}

/// The results of windows that have closed, in the order in which they are to be given.
pub(in crate::pipeline) type ClosedWindows<K, S> = VecDeque<(K, Range<i64>, S)>;

/// The nearest `i64`.
#[inline]
pub(super) fn clamped(time: i128) -> i64 {
    time.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

pub(in crate::pipeline) enum OpenWindows<K, S> {
    Aligned(AlignedWindows<K, S>),
    Sessions(Sessions<K, S>),
}

pub(in crate::pipeline) struct Windowing<K, S, C, G, I, F> {
    /// The time of the last item.
    pub(in crate::pipeline) latest: i64,
    pub(in crate::pipeline) open: OpenWindows<K, S>,
    pub(in crate::pipeline) closed: ClosedWindows<K, S>,
    time_of: C,
    key_of: G,
    init: I,
    f: F,
}

impl<K, S, C, G, I, F> Windowing<K, S, C, G, I, F> {
    pub(in crate::pipeline) fn new(
        window: TimeWindow,
        time_of: C,
        key_of: G,
        init: I,
        f: F,
    ) -> Self {
        let open = match window.0 {
            WindowShape::Aligned { size, step } => {
                OpenWindows::Aligned(AlignedWindows::new(size, step))
            }
            WindowShape::Session { gap } => OpenWindows::Sessions(Sessions::new(gap)),
        };
        Windowing { latest: i64::MIN, open, closed: VecDeque::new(), time_of, key_of, init, f }
    }
}

impl<T, K, S, C, G, I, F> Timed<T, (K, Range<i64>, S)> for Windowing<K, S, C, G, I, F>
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
        let Windowing { latest, open, closed, time_of, key_of, init, f } = self;
        let time = time_of(&item);
        if time < *latest {
            return Err(going_back(*latest, time));
        }
        *latest = time;
        let key = key_of(&item);
        match open {
            OpenWindows::Aligned(windows) => {
                windows.advance_to(time, closed);
                windows.update(key, init, |state| f(state, &item));
            }
            OpenWindows::Sessions(sessions) => {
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
                OpenWindows::Aligned(windows) => drop(windows.close_earliest(&mut self.closed)),
                OpenWindows::Sessions(sessions) => sessions.close_earliest(&mut self.closed),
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
