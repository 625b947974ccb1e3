//! Pipelines that survive a kill. The engine and the steps are those of [`Pipeline`].
//!
//! - This file has the public face, and `job` one run: its checks, and its threads.
//! - `source` and `sink` are the two ends.
//! - `saved_step` saves and restores a step, in the form that `states` gives it.
//! - `saver` and `progress` are the threads that take snapshots, and that report.
//! - `marker` says how a snapshot is gathered while the stream goes on, and `placing` where it starts.
//! - `contents` is what a snapshot holds, and `policy` the tuning.

mod contents;
mod job;
mod marker;
mod placing;
mod policy;
mod progress;
mod saved_step;
mod saver;
mod sink;
mod source;
mod states;

pub use progress::Progress;

use crate::host::job::JobName;
use crate::pipeline::step::{StepName, as_many, step};
use crate::pipeline::steps::fold_by_key::FoldedStates;
use crate::pipeline::steps::scan_by_key::ScanningByKey;
use crate::pipeline::steps::serial::{Chunking, FirstItems, Numbering, Scanning, Transform};
use crate::pipeline::steps::timed::Timed;
use crate::pipeline::steps::timed::sorting::Sorting;
use crate::pipeline::steps::timed::time_windows::TimeWindowing;
use crate::snapshot::library::{ResumableSink, ResumableSource};
use crate::{Error, Late, Pipeline, Runtime, TimeWindow};
use job::PipelineJob;
use progress::Reporter;
use saved_step::{HoldingStep, SavingKeeper};
use source::SourceSignals;
use states::{SerializeAndDeserialize, Storable};
use std::fmt;
use std::hash::Hash;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// A [`Pipeline`] that is saved as it runs. Killed at any instant and run again, it writes what one
/// whole run would.
///
/// ```
/// use kpn_runtime::{DurablePipeline, files};
/// use std::time::Duration;
///
/// # let folder = tempfile::tempdir()?;
/// # let [input, output, state] = ["in", "out", "state"].map(|it| folder.path().join(it));
/// std::fs::write(&input, "tea\ncake\ntea\n")?;
/// DurablePipeline::new(files::read_lines(&input))
///     .scan_by_key(|word| word.clone(), || 0, |count, word| { *count += 1; format!("{word} {count}") })
///     .run_durable(state, Duration::from_secs(10), files::write_lines(&output))?;
/// assert_eq!(std::fs::read_to_string(output)?, "tea 1\ncake 1\ntea 2\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// - Closures are `Fn`, because a snapshot cannot see what one has captured. Keep whatever changes in
///   a step's state, as with [`scan`](Self::scan). Closures may borrow.
/// - What a step holds is `Serialize + DeserializeOwned`: keys, states, a chunk, and the items that
///   wait for their time. Other items need only be `Send`.
/// - A resumed run calls the closures again for the items since the last snapshot.
/// - Steps that hold nothing may be added, changed or removed between runs.
#[must_use = "a pipeline does nothing until it is run"]
pub struct DurablePipeline<'a, T: 'a> {
    pipeline: Pipeline<'a, T>,
    job: PipelineJob<'a>,
}

impl<'a, T: Send + 'a> DurablePipeline<'a, T> {
    /// Starts a chain with the items of this source, which may block or be endless.
    #[track_caller]
    pub fn new(source: impl ResumableSource<Item = T> + 'a) -> Self {
        let signals = Arc::<SourceSignals>::default();
        let (pipeline, source) = source::pipeline(step!("new"), source, signals.clone());
        let (name, steps, reporters, renumbering_step) = Default::default();
        let job = PipelineJob {
            name,
            source,
            signals,
            steps,
            reporters,
            one_to_one_stages: 1,
            renumbering_step,
        };
        DurablePipeline { pipeline, job }
    }

    /// Appends a step that holds something, and gives one item for each.
    fn saved_one_to_one<U: Send + 'a, X: Transform<T, U> + Storable + 'a>(
        mut self,
        name: StepName,
        transform: X,
    ) -> DurablePipeline<'a, U> {
        let keeper = self.job.save(name, &transform);
        self.job.one_to_one(self.pipeline.kept_serial(name, as_many, transform, keeper))
    }

    fn saved_timed<U: Send + 'a, X: Timed<T, U> + Storable + 'a>(
        mut self,
        name: StepName,
        timed: X,
    ) -> DurablePipeline<'a, U> {
        let keeper = self.job.save(name, &timed);
        self.job.renumbering(name, self.pipeline.kept_timed(name, timed, keeper))
    }

    /// As [`Pipeline::map`].
    #[track_caller]
    pub fn map<U: Send + 'a>(self, f: impl Fn(T) -> U + Send + 'a) -> DurablePipeline<'a, U> {
        self.job.one_to_one(self.pipeline.map(f))
    }

    /// As [`Pipeline::try_map`].
    #[track_caller]
    pub fn try_map<U, E>(self, f: impl Fn(T) -> Result<U, E> + Send + 'a) -> DurablePipeline<'a, U>
    where
        U: Send + 'a,
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        self.job.one_to_one(self.pipeline.try_map(f))
    }

    /// As [`Pipeline::filter`].
    #[track_caller]
    pub fn filter(self, f: impl Fn(&T) -> bool + Send + 'a) -> Self {
        self.job.renumbering(step!("filter"), self.pipeline.filter(f))
    }

    /// As [`Pipeline::filter_map`].
    #[track_caller]
    pub fn filter_map<U: Send + 'a>(
        self,
        f: impl Fn(T) -> Option<U> + Send + 'a,
    ) -> DurablePipeline<'a, U> {
        self.job.renumbering(step!("filter_map"), self.pipeline.filter_map(f))
    }

    /// As [`Pipeline::flat_map`]. An iterator cannot be saved, so a snapshot waits for its end.
    #[track_caller]
    pub fn flat_map<I>(self, f: impl Fn(T) -> I + Send + 'a) -> DurablePipeline<'a, I::Item>
    where
        I: IntoIterator<Item: Send + 'a, IntoIter: Send + 'a>,
    {
        self.job.renumbering(step!("flat_map"), self.pipeline.flat_map(f))
    }

    /// As [`Pipeline::scan`]. Each run of a job must give the same first `state`.
    #[track_caller]
    pub fn scan<S: SerializeAndDeserialize + Send + 'static, U: Send + 'a>(
        self,
        state: S,
        f: impl Fn(&mut S, T) -> Option<U> + Send + 'a,
    ) -> DurablePipeline<'a, U> {
        self.saved_one_to_one(step!("scan"), Scanning(state, f))
    }

    /// As [`Pipeline::take`]. It counts the items of all the job's runs.
    #[track_caller]
    pub fn take(mut self, n: usize) -> Self {
        let name = step!("take");
        let keeper = self.job.save(name, &FirstItems(n));
        self.job.one_to_one(self.pipeline.kept_take(name, n, keeper))
    }

    /// As [`Pipeline::enumerate`]. It counts the items of all the job's runs.
    #[track_caller]
    pub fn enumerate(self) -> DurablePipeline<'a, (usize, T)> {
        self.saved_one_to_one(step!("enumerate"), Numbering(0))
    }

    /// As [`Pipeline::chunks`].
    ///
    /// # Panics
    /// If `n` is 0.
    #[track_caller]
    pub fn chunks(mut self, n: usize) -> DurablePipeline<'a, Vec<T>>
    where
        T: SerializeAndDeserialize,
    {
        let (name, chunking) = (step!("chunks"), Chunking::new(n));
        let keeper = self.job.save(name, &chunking);
        self.job.renumbering(name, self.pipeline.kept_chunks(name, chunking, keeper))
    }

    /// As [`Pipeline::par_map`].
    #[track_caller]
    pub fn par_map<U: Send + 'a>(
        self,
        f: impl Fn(T) -> U + Send + Sync + 'a,
    ) -> DurablePipeline<'a, U> {
        self.job.one_to_one(self.pipeline.par_map(f))
    }

    /// As [`Pipeline::try_par_map`].
    #[track_caller]
    pub fn try_par_map<U, E>(
        self,
        f: impl Fn(T) -> Result<U, E> + Send + Sync + 'a,
    ) -> DurablePipeline<'a, U>
    where
        U: Send + 'a,
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        self.job.one_to_one(self.pipeline.try_par_map(f))
    }

    /// As [`Pipeline::par_map_init`]. The scratch space is not saved.
    #[track_caller]
    pub fn par_map_init<S: Send + 'a, U: Send + 'a>(
        self,
        init: impl Fn() -> S + Send + Sync + 'a,
        f: impl Fn(&mut S, T) -> U + Send + Sync + 'a,
    ) -> DurablePipeline<'a, U> {
        self.job.one_to_one(self.pipeline.par_map_init(init, f))
    }

    /// As [`Pipeline::fold_by_key`].
    #[track_caller]
    pub fn fold_by_key<K, S>(
        mut self,
        key: impl Fn(&T) -> K + Send + 'a,
        init: impl Fn() -> S + Send + Sync + 'a,
        f: impl Fn(&mut S, T) + Send + Sync + 'a,
    ) -> DurablePipeline<'a, (K, S)>
    where
        K: SerializeAndDeserialize + Hash + Eq + Send + 'a,
        S: SerializeAndDeserialize + Send + 'static,
    {
        let name = step!("fold_by_key");
        let keeper = self.job.save(name, &FoldedStates::none());
        self.job.renumbering(name, self.pipeline.kept_fold(name, key, init, f, keeper))
    }

    /// As [`Pipeline::scan_by_key`].
    #[track_caller]
    pub fn scan_by_key<K, S, U: Send + 'a>(
        self,
        key: impl Fn(&T) -> K + Send + Sync + 'a,
        init: impl Fn() -> S + Send + Sync + 'a,
        f: impl Fn(&mut S, T) -> U + Send + Sync + 'a,
    ) -> DurablePipeline<'a, U>
    where
        K: SerializeAndDeserialize + Hash + Eq + Send + 'a,
        S: SerializeAndDeserialize + Send + 'static,
    {
        self.saved_one_to_one(step!("scan_by_key"), ScanningByKey::new(key, init, f))
    }

    /// As [`Pipeline::sort_by_time`].
    ///
    /// # Panics
    /// If `lateness` is negative.
    #[track_caller]
    pub fn sort_by_time(
        self,
        lateness: i64,
        time: impl Fn(&T) -> i64 + Send + 'a,
    ) -> DurablePipeline<'a, Result<T, Late<T>>>
    where
        T: SerializeAndDeserialize,
    {
        self.saved_timed(step!("sort_by_time"), Sorting::new(lateness, time))
    }

    /// As [`Pipeline::window_by_key`].
    #[track_caller]
    pub fn window_by_key<K, S>(
        self,
        window: TimeWindow,
        time: impl Fn(&T) -> i64 + Send + 'a,
        key: impl Fn(&T) -> K + Send + 'a,
        init: impl Fn() -> S + Send + 'a,
        f: impl Fn(&mut S, &T) + Send + 'a,
    ) -> DurablePipeline<'a, (K, Range<i64>, S)>
    where
        K: SerializeAndDeserialize + Hash + Eq + Clone + Send + 'a,
        S: SerializeAndDeserialize + Send + 'static,
    {
        self.saved_timed(step!("window_by_key"), TimeWindowing::new(window, time, key, init, f))
    }

    /// As [`Pipeline::on`]. The job may be resumed on any other runtime.
    pub fn on(self, runtime: &Runtime) -> Self {
        DurablePipeline { pipeline: self.pipeline.on(runtime), ..self }
    }

    /// As [`Pipeline::in_flight`].
    pub fn in_flight(self, n: usize) -> Self {
        DurablePipeline { pipeline: self.pipeline.in_flight(n), ..self }
    }

    /// Says what must be the same when the job is resumed, as [`Builder::job`](crate::Builder::job)
    /// does. By default that is the runtime's name for it, or else the command line.
    pub fn job(mut self, name: impl AsRef<[u8]>) -> Self {
        self.job.name = Some(JobName::of(Some(name.as_ref())));
        self
    }

    /// Calls `f` after each `every`, on a thread of its own, and once more when the run has ended or
    /// failed. It tells of the source, wherever in the chain this is written.
    #[track_caller]
    pub fn progress(mut self, every: Duration, f: impl FnMut(&Progress) + Send + 'a) -> Self {
        self.job.reporters.push(Reporter { name: step!("progress"), every, tell: Box::new(f) });
        self
    }

    /// Runs the job, and writes each item to the sink on this thread. It resumes from `path` if that
    /// exists. It saves there after each `every`, and removes the file when it has succeeded.
    ///
    /// A snapshot never reaches past an item that fails. So when the record or the code has been
    /// mended, the job goes on from where it was.
    ///
    /// # Errors
    /// The first failure in the order of the stream; the last snapshot then stays.
    ///
    /// [`Snapshot`](crate::ErrorKind::Snapshot) if a save fails, if the job is running already, or if
    /// the snapshot is of another: one with another [name](Self::job), other files, or other steps that
    /// hold something. A job that is refused has written nothing.
    #[track_caller]
    pub fn run_durable(
        self,
        path: impl AsRef<Path>,
        every: Duration,
        sink: impl ResumableSink<Item = T>,
    ) -> Result<(), Error> {
        self.job.run(self.pipeline, step!("run_durable"), path.as_ref(), every, sink)
    }
}

impl<'a> PipelineJob<'a> {
    /// Notes a step that holds something. `fresh` is that step before its first item.
    fn save<X: Storable + 'a>(&mut self, name: StepName, fresh: &X) -> SavingKeeper<X> {
        let (step, keeper) = HoldingStep::new(name, fresh);
        self.steps.push(step);
        keeper
    }

    /// Goes on with a pipeline whose last step is one stage, which gives an item for each.
    fn one_to_one<U>(mut self, pipeline: Pipeline<'a, U>) -> DurablePipeline<'a, U> {
        self.one_to_one_stages += usize::from(self.renumbering_step.is_none());
        DurablePipeline { pipeline, job: self }
    }

    /// Goes on with one whose last step is any other.
    fn renumbering<U>(
        mut self,
        name: StepName,
        pipeline: Pipeline<'a, U>,
    ) -> DurablePipeline<'a, U> {
        self.renumbering_step.get_or_insert(name);
        DurablePipeline { pipeline, job: self }
    }
}

impl<T> fmt::Debug for DurablePipeline<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("DurablePipeline").field(&self.pipeline).finish()
    }
}
