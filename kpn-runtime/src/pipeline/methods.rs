//! `Pipeline`, and the methods by which a user starts one, adds steps to it, and sets it up.
//!
//! They share a file with the type, since the compiler's messages would otherwise name this module.

use super::batch::{BatchKey, Pusher};
use super::hooks::NeverSaved;
use super::plan::Plan;
use super::stage::TurnEnd;
use super::step::{Fault, StepName, as_many, step, unknown};
use super::steps::scan_by_key::ScanningByKey;
use super::steps::serial::{Chunking, EachItem, Numbering, Scanning};
use super::steps::timed::sorting::{Late, Sorting};
use super::steps::timed::time_windows::{TimeWindow, TimeWindowing};
use super::steps::{parallel, source, through};
use crate::{Process, Receiver, Runtime, Sender};
use std::error::Error;
use std::fmt;
use std::hash::Hash;
use std::ops::Range;

/// Adds the steps so far to a plan. No more than the given number of their items will be used.
type Build<'a, T> = Box<dyn FnOnce(&mut Plan<'_, 'a>, u64) -> BatchKey<T> + Send + 'a>;

/// A chain of steps that run beside each other, and give what the same chain of iterators would.
///
/// ```
/// use kpn_runtime::Pipeline;
/// use std::io::BufRead;
///
/// let (text, limit, mut total) = ("3\n14\n15\n92\n".as_bytes(), 50, 0);
/// Pipeline::try_new(text.lines())
///     .try_par_map(|line| line.parse::<u32>())
///     .filter(|number| *number < limit)
///     .for_each(|number| total += number)?;
/// assert_eq!(total, 32);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
///
/// - Each closure is called once for an item, so it may have effects. Closures and items may borrow
///   for `'a`, and need only be `Send`.
/// - The order is kept. Items travel in batches, but a finished item does not wait for a later one
///   that is slow or blocked.
/// - Memory is bounded with no setting. At most 512 items that own something exist at once, and
///   only a few for each worker if they take long to make.
/// - A step may run ahead of what is needed, unless a [`take`](Self::take) prevents that.
/// - The failure is the first `Err` or panic in the order of the stream, and every item before it
///   reaches the end. The error names the step's line and the item's number, counted from 1 at that
///   step's input, and has the user's error as its [`source`](Error::source).
///
/// The iterators of the source and of `flat_map` may block. If one reads a [`Receiver`]
/// whose stream fails, so does the pipeline. The other steps run on the runtime's workers and
/// the calling thread, so a closure that blocks holds one of those up.
#[must_use = "a pipeline does nothing until it is run"]
pub struct Pipeline<'a, T> {
    pub(super) build: Build<'a, T>,
    pub(crate) runtime: Option<Runtime>,
    pub(super) in_flight: Option<usize>,
}

impl<'a, T: Send + 'a> Pipeline<'a, T> {
    /// Starts a chain with these items. The iterator may block, or be endless.
    #[track_caller]
    pub fn new(items: impl IntoIterator<Item = T, IntoIter: Send + 'a>) -> Self {
        Pipeline::from_source(step!("new"), items.into_iter().map(Ok))
    }

    /// As [`new`](Self::new), with an iterator whose first `Err` fails the pipeline.
    #[track_caller]
    pub fn try_new<E>(results: impl IntoIterator<Item = Result<T, E>, IntoIter: Send + 'a>) -> Self
    where
        E: Into<Box<dyn Error + Send + Sync>>,
    {
        Pipeline::from_source(step!("try_new"), results.into_iter().map(|it| it.map_err(Fault::of)))
    }

    fn from_source(
        name: StepName,
        items: impl Iterator<Item = Result<T, Fault>> + Send + 'a,
    ) -> Self {
        Pipeline::starting_with(move |plan, limit| source::add(plan, name, items, limit))
    }

    /// A step that passes on what `f` gives for each item, if anything.
    fn each<U: Send + 'a>(
        self,
        name: StepName,
        needs: fn(u64) -> u64,
        mut f: impl FnMut(T) -> Result<Option<U>, Fault> + Send + 'a,
    ) -> Pipeline<'a, U> {
        let each = move |item, output: &mut Pusher<'_, U>| {
            f(item)?.into_iter().for_each(|it| output.push(it));
            Ok(TurnEnd::Made)
        };
        self.kept_serial(name, needs, EachItem(each), NeverSaved)
    }

    /// Passes on `f(x)` for each item `x`, calling `f` in order.
    #[track_caller]
    pub fn map<U: Send + 'a>(self, mut f: impl FnMut(T) -> U + Send + 'a) -> Pipeline<'a, U> {
        self.each(step!("map"), as_many, move |item| Ok(Some(f(item))))
    }

    /// As [`map`](Self::map), with an `f` whose first `Err` fails the pipeline.
    #[track_caller]
    pub fn try_map<U, E>(self, mut f: impl FnMut(T) -> Result<U, E> + Send + 'a) -> Pipeline<'a, U>
    where
        U: Send + 'a,
        E: Into<Box<dyn Error + Send + Sync>>,
    {
        self.each(step!("try_map"), as_many, move |item| f(item).map(Some).map_err(Fault::of))
    }

    /// Passes on the items for which `f` is true.
    #[track_caller]
    pub fn filter(self, mut f: impl FnMut(&T) -> bool + Send + 'a) -> Self {
        let each = move |item, output: &mut Pusher<'_, T>| {
            output.push_if(f(&item), item);
            Ok(TurnEnd::Made)
        };
        self.kept_serial(step!("filter"), unknown, EachItem(each), NeverSaved)
    }

    /// Passes on what is in each `Some` that `f` gives.
    #[track_caller]
    pub fn filter_map<U: Send + 'a>(
        self,
        mut f: impl FnMut(T) -> Option<U> + Send + 'a,
    ) -> Pipeline<'a, U> {
        self.each(step!("filter_map"), unknown, move |item| Ok(f(item)))
    }

    /// Passes on every item of `f(x)` for each item `x`. They are drawn as they are wanted, so
    /// `f(x)` may be long or endless, and may block.
    #[track_caller]
    pub fn flat_map<I>(self, f: impl FnMut(T) -> I + Send + 'a) -> Pipeline<'a, I::Item>
    where
        I: IntoIterator<Item: Send + 'a, IntoIter: Send + 'a>,
    {
        let name = step!("flat_map");
        self.then(unknown, move |plan, input| source::add_flat_map(plan, name, input, f))
    }

    /// Passes on what `f` makes of a state and each item, and ends at its first `None`.
    #[track_caller]
    pub fn scan<S: Send + 'a, U: Send + 'a>(
        self,
        state: S,
        f: impl FnMut(&mut S, T) -> Option<U> + Send + 'a,
    ) -> Pipeline<'a, U> {
        self.kept_serial(step!("scan"), as_many, Scanning(state, f), NeverSaved)
    }

    /// Passes on the first `n` items, and stops the steps before it. A failure after those items
    /// is ignored.
    ///
    /// After only `map`, `filter`, `filter_map`, `scan`, `enumerate` and their `try_` forms, nothing
    /// is drawn or called beyond what an iterator would. After only one-to-one steps, such as
    /// `par_map`, no more than `n` items are drawn.
    #[track_caller]
    pub fn take(self, n: usize) -> Self {
        self.kept_take(step!("take"), n, NeverSaved)
    }

    /// Pairs each item with its index, from 0.
    #[track_caller]
    pub fn enumerate(self) -> Pipeline<'a, (usize, T)> {
        self.kept_serial(step!("enumerate"), as_many, Numbering(0), NeverSaved)
    }

    /// Gathers the items into vectors of `n`. The last may be shorter, unless a failure cuts it
    /// off, in which case it is left out.
    ///
    /// # Panics
    /// If `n` is 0.
    #[track_caller]
    pub fn chunks(self, n: usize) -> Pipeline<'a, Vec<T>> {
        self.kept_chunks(step!("chunks"), Chunking::new(n), NeverSaved)
    }

    /// As [`map`](Self::map), on all workers. Whichever is free takes the next items, and the order
    /// is kept.
    #[track_caller]
    pub fn par_map<U: Send + 'a>(self, f: impl Fn(T) -> U + Send + Sync + 'a) -> Pipeline<'a, U> {
        self.parallel(step!("par_map"), false, move |_: &mut Option<()>, item| Ok(f(item)))
    }

    /// As [`par_map`](Self::par_map), with an `f` that may fail. The `Err` that counts is the first
    /// in the order of the stream, whichever worker meets one first.
    #[track_caller]
    pub fn try_par_map<U, E>(
        self,
        f: impl Fn(T) -> Result<U, E> + Send + Sync + 'a,
    ) -> Pipeline<'a, U>
    where
        U: Send + 'a,
        E: Into<Box<dyn Error + Send + Sync>>,
    {
        self.parallel(step!("try_par_map"), false, move |_: &mut Option<()>, item| {
            f(item).map_err(Fault::of)
        })
    }

    /// As [`par_map`](Self::par_map), with scratch space for `f`.
    ///
    /// `init` is called about once for each worker. Which items share a value varies from run to
    /// run, so a result must not depend on what earlier items have left in it.
    #[track_caller]
    pub fn par_map_init<S: Send + 'a, U: Send + 'a>(
        self,
        init: impl Fn() -> S + Send + Sync + 'a,
        f: impl Fn(&mut S, T) -> U + Send + Sync + 'a,
    ) -> Pipeline<'a, U> {
        self.parallel(step!("par_map_init"), true, move |scratch: &mut Option<S>, item| {
            Ok(f(scratch.get_or_insert_with(&init), item))
        })
    }

    fn parallel<S: Send + 'a, U: Send + 'a>(
        self,
        name: StepName,
        keeps_scratch: bool,
        f: impl Fn(&mut Option<S>, T) -> Result<U, Fault> + Send + Sync + 'a,
    ) -> Pipeline<'a, U> {
        self.then(as_many, move |plan, input| parallel::add(plan, name, input, keeps_scratch, f))
    }

    /// Folds the items of each key into a state of its own, and at the end of the stream gives each
    /// key with its state, in the order in which the keys first appeared.
    ///
    /// Keys run in parallel, and each sees its items in order. After a failure it gives nothing.
    ///
    /// ```
    /// let counts: Vec<_> = kpn_runtime::Pipeline::new("b a b".split(' '))
    ///     .fold_by_key(|word| *word, || 0, |count, _| *count += 1)
    ///     .collect()?;
    /// assert_eq!(counts, [("b", 2), ("a", 1)]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub fn fold_by_key<K: Hash + Eq + Send + 'a, S: Send + 'a>(
        self,
        key: impl FnMut(&T) -> K + Send + 'a,
        init: impl Fn() -> S + Send + Sync + 'a,
        f: impl Fn(&mut S, T) + Send + Sync + 'a,
    ) -> Pipeline<'a, (K, S)> {
        self.kept_fold(step!("fold_by_key"), key, init, f, NeverSaved)
    }

    /// Passes on what `f` makes of each item and its key's state, in the order of the stream. `init`
    /// makes the state of a new key.
    ///
    /// It takes one item at a time, so do slow work in a [`par_map`](Self::par_map) before it.
    ///
    /// ```
    /// let totals: Vec<_> = kpn_runtime::Pipeline::new([("tea", 3), ("cake", 5), ("tea", 4)])
    ///     .scan_by_key(|sale| sale.0, || 0, |total, sale| { *total += sale.1; *total })
    ///     .collect()?;
    /// assert_eq!(totals, [3, 5, 7]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub fn scan_by_key<K: Hash + Eq + Send + 'a, S: Send + 'a, U: Send + 'a>(
        self,
        key: impl Fn(&T) -> K + Send + Sync + 'a,
        init: impl Fn() -> S + Send + Sync + 'a,
        f: impl Fn(&mut S, T) -> U + Send + Sync + 'a,
    ) -> Pipeline<'a, U> {
        let scanning = ScanningByKey::new(key, init, f);
        self.kept_serial(step!("scan_by_key"), as_many, scanning, NeverSaved)
    }

    /// Puts items in order of their times, and then of their arrival, if none is more than
    /// `lateness` behind the greatest time before it. One that is comes at once, as an `Err`.
    ///
    /// An item is held until the greatest time less `lateness` has reached its own, or the stream
    /// ends. Those that are held at a failure are not given.
    ///
    /// ```
    /// use kpn_runtime::{Late, Pipeline};
    ///
    /// let sorted: Vec<_> = Pipeline::new([3, 1, 9, 2, 7]).sort_by_time(2, |time| *time).collect()?;
    /// assert_eq!(sorted, [Ok(1), Ok(3), Err(Late(2)), Ok(7), Ok(9)]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    ///
    /// # Panics
    /// If `lateness` is negative.
    #[track_caller]
    pub fn sort_by_time(
        self,
        lateness: i64,
        time: impl FnMut(&T) -> i64 + Send + 'a,
    ) -> Pipeline<'a, Result<T, Late<T>>> {
        self.kept_timed(step!("sort_by_time"), Sorting::new(lateness, time), NeverSaved)
    }

    /// Folds each key's items in each time window into a state. It gives the key, the time window and
    /// the state as soon as an item's time reaches that window's end, or the stream ends.
    ///
    /// Time windows come in order of their ends, and then of their first items. One that is empty, or
    /// is open at a failure, is not given. A bound that `i64` cannot hold is given as its least or its
    /// greatest value.
    ///
    /// A time that goes back fails the pipeline: see [`sort_by_time`](Self::sort_by_time).
    ///
    /// ```
    /// use kpn_runtime::{Pipeline, TimeWindow};
    ///
    /// let visits: Vec<_> = Pipeline::new([(0, "ann"), (1, "bob"), (3, "ann"), (20, "ann")])
    ///     .window_by_key(TimeWindow::session(5), |it| it.0, |it| it.1, || 0, |clicks, _| *clicks += 1)
    ///     .collect()?;
    /// assert_eq!(visits, [("bob", 1..6, 1), ("ann", 0..8, 2), ("ann", 20..25, 1)]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub fn window_by_key<K: Hash + Eq + Clone + Send + 'a, S: Send + 'a>(
        self,
        window: TimeWindow,
        time: impl FnMut(&T) -> i64 + Send + 'a,
        key: impl FnMut(&T) -> K + Send + 'a,
        init: impl FnMut() -> S + Send + 'a,
        f: impl FnMut(&mut S, &T) + Send + 'a,
    ) -> Pipeline<'a, (K, Range<i64>, S)> {
        let windowing = TimeWindowing::new(window, time, key, init, f);
        self.kept_timed(step!("window_by_key"), windowing, NeverSaved)
    }

    /// Passes the items through a process, such as one from [`kahn!`](crate::kahn).
    ///
    /// A failure upstream fails the process's input, and what the process had sent by then is
    /// delivered.
    ///
    /// ```
    /// use kpn_runtime::{Pipeline, kahn};
    ///
    /// kahn! {
    ///     process Differences(in u, out v) { for w in u.windows(2) { v <- w[1] - w[0]; } }
    /// }
    ///
    /// let odd: Vec<_> = Pipeline::new(0..).map(|x| x * x).through(Differences).take(3).collect()?;
    /// assert_eq!(odd, [1, 3, 5]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub fn through<U: Send + 'static>(
        self,
        process: impl FnOnce(Receiver<T>, Sender<U>) -> Process,
    ) -> Pipeline<'a, U>
    where
        T: 'static,
    {
        let (name, wired) = (step!("through"), through::wire(process));
        let Pipeline { build, runtime, in_flight } = self;
        let build = Box::new(move |plan: &mut Plan<'_, 'a>, limit| {
            let input = build(plan, unknown(limit));
            through::add(plan, name, input, wired, limit)
        });
        Pipeline { build, runtime, in_flight }
    }

    /// Runs the pipeline on this runtime, and not on the one that a program's pipelines share,
    /// which has a worker for each core.
    pub fn on(mut self, runtime: &Runtime) -> Self {
        self.runtime = Some(runtime.share());
        self
    }

    /// The most items that each step holds, wherever in the chain this is written; 0 acts as 1. It
    /// replaces the bounds that a pipeline otherwise has.
    ///
    /// A chunk is one item. The process of a [`through`](Self::through), the states of keys and the
    /// items that wait in [`sort_by_time`](Self::sort_by_time) are exempt.
    pub fn in_flight(mut self, n: usize) -> Self {
        self.in_flight = Some(n.max(1));
        self
    }
}

impl<T> fmt::Debug for Pipeline<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Pipeline")
            .field("in_flight", &self.in_flight)
            .finish_non_exhaustive()
    }
}
