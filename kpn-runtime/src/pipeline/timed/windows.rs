//! `window_by_key`, in two stages. The first stamps each item with its time and its key. The second
//! can then fetch the states of many items at once, without calling the user's closures out of turn.
//!
//! A window may reach past either end of `i64`, so its bounds are worked out in `i128`, and are cut
//! to fit only when it is given.

use super::Timed;
use super::aligned::AlignedWindows;
use super::sessions::Sessions;
use crate::pipeline::policy::is_sparse;
use crate::pipeline::step::Fault;
use foldhash::fast::RandomState;
use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};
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

/// What the first stage makes of an item.
pub(in crate::pipeline) struct Stamped<K, T> {
    time: i64,
    hash: u64,
    key: K,
    item: T,
}

pub(in crate::pipeline) struct Windowing<K, S, I, F> {
    /// The time of the last item.
    pub(in crate::pipeline) latest: i64,
    pub(in crate::pipeline) open: OpenWindows<K, S>,
    pub(in crate::pipeline) closed: ClosedWindows<K, S>,
    init: I,
    f: F,
}

/// The code of the two stages.
pub(in crate::pipeline) fn stages<T, K: Hash, S, I, F>(
    window: TimeWindow,
    mut time_of: impl FnMut(&T) -> i64 + Send,
    mut key_of: impl FnMut(&T) -> K + Send,
    init: I,
    f: F,
) -> (impl FnMut(T) -> Result<Option<Stamped<K, T>>, Fault> + Send, Windowing<K, S, I, F>) {
    let hasher = RandomState::default();
    let open = match window.0 {
        WindowShape::Aligned { size, step } => {
            OpenWindows::Aligned(AlignedWindows::new(size, step, hasher.clone()))
        }
        WindowShape::Session { gap } => OpenWindows::Sessions(Sessions::new(gap, hasher.clone())),
    };
    let stamp = move |item| {
        let (time, key) = (time_of(&item), key_of(&item));
        Ok(Some(Stamped { time, hash: hasher.hash_one(&key), key, item }))
    };
    (stamp, Windowing { latest: i64::MIN, open, closed: VecDeque::new(), init, f })
}

impl<T, K, S, I, F> Timed<Stamped<K, T>, (K, Range<i64>, S)> for Windowing<K, S, I, F>
where
    K: Hash + Eq + Clone + Send,
    S: Send,
    I: FnMut() -> S + Send,
    F: FnMut(&mut S, &T) + Send,
{
    #[inline]
    fn preview(&self, items: &[Stamped<K, T>]) {
        let hashes = items.iter().map(|stamped| stamped.hash);
        // No branch depends on what is read, so the reads do not wait for each other.
        let read = match &self.open {
            OpenWindows::Aligned(windows) => hashes.fold(0, |all, hash| all ^ windows.touch(hash)),
            OpenWindows::Sessions(sessions) => {
                hashes.fold(0, |all, hash| all ^ sessions.touch(hash))
            }
        };
        std::hint::black_box(read);
    }

    #[inline]
    fn accept(&mut self, Stamped { time, hash, key, item }: Stamped<K, T>) -> Result<(), Fault> {
        let Windowing { latest, open, closed, init, f } = self;
        if time < *latest {
            return Err(going_back(*latest, time));
        }
        *latest = time;
        match open {
            OpenWindows::Aligned(windows) => {
                windows.advance_to(time, closed);
                windows.update(hash, key, init, |state| f(state, &item));
            }
            OpenWindows::Sessions(sessions) => {
                sessions.advance_to(time, closed);
                f(sessions.extend(hash, key, time, init), &item);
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
