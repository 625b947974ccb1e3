//! One run of a durable pipeline: the checks before it, its threads, and the clearing up.

use super::contents::SavedPipeline;
use super::marker::{Boundary, opened};
use super::progress::{Odometer, Reporter};
use super::saved_step::{self, HoldingStep};
use super::saver::{JobIdentity, MarkerAtSink, PipelineSaver};
use super::sink;
use super::source::{IdleSource, SourceSignals, SourceSlot};
use crate::Error;
use crate::host::job::JobName;
use crate::pipeline::Pipeline;
use crate::pipeline::chain::Chain;
use crate::pipeline::results::ChainResults;
use crate::pipeline::step::StepName;
use crate::snapshot::job::with_way_out;
use crate::snapshot::library::ResumableSink;
use crate::snapshot::library::held::{decode_position, encode_position};
use crate::snapshot::process::FileScope;
use crate::snapshot::store::Store;
use crate::snapshot::{guarded, refusal};
use crate::sync::{lock, thread};
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::thread::Scope;
use std::time::Duration;

/// All that a durable pipeline has beyond an ordinary one.
pub(super) struct PipelineJob<'a> {
    pub(super) name: Option<JobName>,
    pub(super) source: SourceSlot<'a>,
    pub(super) signals: Arc<SourceSignals>,
    pub(super) steps: Vec<HoldingStep<'a>>,
    pub(super) reporters: Vec<Reporter<'a>>,
    /// The stages, from the source on, that give one item for each of the source's.
    pub(super) one_to_one_stages: usize,
    /// The step after those, if there is one.
    pub(super) renumbering_step: Option<StepName>,
}

/// Where a run begins.
struct JobStart {
    identity: JobIdentity,
    boundary: Boundary,
    is_resumed: bool,
}

impl<'a> PipelineJob<'a> {
    /// `name` is that of the sink's step.
    pub(super) fn run<T: Send + 'a>(
        mut self,
        pipeline: Pipeline<'a, T>,
        name: StepName,
        path: &Path,
        every: Duration,
        mut sink: impl ResumableSink<Item = T>,
    ) -> Result<(), Error> {
        self.steps.iter().try_for_each(|step| step.arguments().map(drop))?;
        let runtimes_name = pipeline.runtime.as_ref().map(|runtime| runtime.job_name());
        let job_name = self.name.or(runtimes_name).unwrap_or_else(|| JobName::of(None));
        let mut store = Store::lock(path)?;
        let JobStart { identity, boundary, is_resumed } = self.open(&store, job_name, &mut sink)?;
        sink::call(name, || sink.__files().begin())?;

        let (earlier, odometer) = (boundary.items, Odometer::new(&boundary));
        let PipelineJob { signals, steps, reporters, one_to_one_stages, renumbering_step, .. } =
            &mut self;
        let saved = is_resumed.then_some(earlier);
        let saver = PipelineSaver { store: &mut store, identity, steps, signals, saved };
        let mut last_progress = None;
        let streamed = pipeline.run(name, |results| {
            let chain = results.chain;
            chain.with_conveyor(|conveyor| {
                conveyor.begin_at(Arc::new(boundary), *one_to_one_stages)
            });
            results.taken = if renumbering_step.is_none() { earlier } else { 0 };
            let written = std::thread::scope(|threads| {
                // Each thread leaves when its sender is dropped, at the end of this closure.
                let (arrived, arrivals) = mpsc::channel();
                attend(threads, "kpn snapshots", chain, || saver.serve(chain, every, arrivals))?;
                let mut keep_reporting = Vec::new();
                for reporter in reporters.iter_mut() {
                    let (sender, running) = mpsc::channel();
                    keep_reporting.push(sender);
                    attend(threads, "kpn progress", chain, || {
                        reporter.serve(chain, &odometer, running)
                    })?;
                }
                write_all(results, name, &mut sink, &arrived)
            });
            last_progress = Some(odometer.read(chain));
            written
        });

        let finished = streamed.and_then(|()| sink::call(name, || sink.finish()));
        let mut reporters = self.reporters.iter_mut();
        let reported =
            last_progress.map_or(Ok(()), |it| reporters.try_for_each(|to| to.report(&it)));
        finished.map_err(|error| self.with_numbering(error, earlier)).and(reported)?;
        store.clear()
    }

    /// Takes the two ends and the steps to where the snapshot was, if there is one.
    fn open(
        &self,
        store: &Store,
        name: JobName,
        sink: &mut impl ResumableSink,
    ) -> Result<JobStart, Error> {
        let mut slot = lock(&self.source);
        let source = slot.source();
        let (source_path, sink_path) = (source.files().argument(), sink.__files().argument());
        let identity = JobIdentity { name, source: source_path, sink: sink_path };
        let scope = FileScope::alone();
        source.files().enter(&scope);
        sink.__files().enter(&scope);

        let saved = SavedPipeline::load(store)?;
        if let Some(saved) = &saved {
            let resume = || self.resume(saved, identity, source, sink);
            guarded("resuming the job", resume).map_err(|it| with_way_out(&it, &store.path))?;
        }
        let boundary = guarded("the source", || {
            let boundary = source.boundary(saved.as_ref().map_or(0, |saved| saved.items));
            source.warn_if_grown();
            Ok(boundary)
        })?;
        Ok(JobStart { identity, boundary, is_resumed: saved.is_some() })
    }

    fn resume(
        &self,
        saved: &SavedPipeline,
        identity: JobIdentity,
        source: &mut dyn IdleSource,
        sink: &mut impl ResumableSink,
    ) -> Result<(), Error> {
        saved.check_name(identity.name)?;
        let ends =
            [("source", &saved.source, identity.source), ("sink", &saved.sink, identity.sink)];
        if let Some((end, ..)) = ends.iter().find(|(_, old, new)| old.argument != *new) {
            return Err(refusal(format!(
                "cannot resume: the {end} has another path than in the job's first run"
            )));
        }
        saved_step::resume_all(&self.steps, &saved.steps)?;
        let refused = |reason: String| refusal(format!("cannot resume the sink: {reason}"));
        let position = decode_position(&saved.sink.position).map_err(refused)?;
        source.resume(saved)?;
        // This comes last, since it may throw output away.
        sink.seek(position).map_err(|error| refused(error.to_string()))
    }

    /// Steps that hold nothing may change between runs, so a snapshot does not count their items.
    /// An error says where its numbers therefore start again.
    fn with_numbering(&self, error: Error, earlier: u64) -> Error {
        match self.renumbering_step {
            Some(step) if earlier > 0 && error.kind() != crate::ErrorKind::Snapshot => {
                error.reworded(format!(
                    "{error}\nnote: this run resumed the job after item {earlier} of its source; the \
                     steps after {} count their items from there",
                    step.title()
                ))
            }
            _ => error,
        }
    }
}

/// Starts a thread beside the pipeline, whose failure is the pipeline's.
fn attend<'s>(
    threads: &'s Scope<'s, '_>,
    name: &str,
    chain: &'s Chain<'_>,
    work: impl FnOnce() -> Result<(), Error> + Send + 's,
) -> Result<(), Error> {
    let builder = std::thread::Builder::new().name(name.to_owned());
    let started =
        builder.stack_size(thread::default_stack_size()).spawn_scoped(threads, move || {
            if let Err(error) = work() {
                chain.stop(Err(error));
            }
        });
    started.map(drop).map_err(|error| Error::failed("cannot start a thread for a pipeline", error))
}

/// Writes each item to the sink, and hands each marker on with the sink's position.
fn write_all<T: Send>(
    results: &mut ChainResults<'_, '_, T>,
    name: StepName,
    sink: &mut impl ResumableSink<Item = T>,
    arrived: &mpsc::Sender<MarkerAtSink>,
) -> Result<(), Error> {
    while let Some(marker) =
        results.consume(name, &mut |item| sink.write(item).map_err(sink::fault))?
    {
        let position = guarded("the sink", || {
            encode_position(sink.position()).map_err(|it| refusal(format!("the sink {it}")))
        });
        // The saver is gone only if it has failed the pipeline.
        let _ = arrived.send((opened(&marker), position?));
    }
    Ok(())
}
