//! A durable pipeline's source: how it is resumed, and the stage that draws from it.

use super::contents::{SavedInput, SavedPipeline};
use super::marker::Boundary;
use super::policy::{BOUNDARY_CREDIT, TIME_PER_BOUNDARY};
use super::sink::fault;
use crate::Error;
use crate::pipeline::Pipeline;
use crate::pipeline::batch::BatchKey;
use crate::pipeline::stage::{Interrupt, Operator, Turn, TurnEnd, enter};
use crate::pipeline::step::{Fault, StepName};
use crate::pipeline::steps::source::{DRAWING, SourceStep};
use crate::snapshot::library::ResumableSource;
use crate::snapshot::library::held::{decode_position, encode_position, skip_item};
use crate::snapshot::library::known_files::EndFiles;
use crate::snapshot::refusal;
use crate::sync::clock::{self, Nanos};
use crate::sync::{lock, warn};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// What the source's stage and the thread that saves the job tell each other. Both are hints, and
/// order nothing.
#[derive(Default)]
pub(super) struct SourceSignals {
    /// While this is set, each turn ends at a boundary.
    pub(super) wants_boundary: AtomicBool,
    /// Whether the read in turn_end may be waiting for another program. If not, it is waited for.
    pub(super) may_wait: AtomicBool,
}

/// A source before the pipeline starts, with its type hidden.
pub(super) trait IdleSource: Send {
    fn files(&mut self) -> EndFiles<'_>;

    /// Goes to where the snapshot was taken.
    fn resume(&mut self, saved: &SavedPipeline) -> Result<(), Error>;

    /// For a job that takes no more input: says so if the source has been given more.
    fn warn_if_grown(&mut self);

    /// Where it is, having given that many items.
    fn boundary(&mut self, items: u64) -> Boundary;
}

/// The job uses the source first, and the pipeline then takes it out.
pub(super) type SourceSlot<'a> = Arc<Mutex<dyn SlotOfSource + 'a>>;

pub(super) trait SlotOfSource: Send {
    fn source(&mut self) -> &mut dyn IdleSource;
}

impl<S: ResumableSource> SlotOfSource for Option<Reading<S>> {
    fn source(&mut self) -> &mut dyn IdleSource {
        self.as_mut().expect("the pipeline has not started")
    }
}

/// A pipeline that starts with the source's items.
pub(super) fn pipeline<'a, S: ResumableSource + 'a>(
    name: StepName,
    source: S,
    signals: Arc<SourceSignals>,
) -> (Pipeline<'a, S::Item>, SourceSlot<'a>) {
    let reading = Reading { source, signals, earlier: 0, input: SavedInput::Open };
    let slot = Arc::new(Mutex::new(Some(reading)));
    let own_slot = slot.clone();
    let pipeline = Pipeline::starting_with(move |plan, limit| {
        let reading = lock(&own_slot).take().expect("a pipeline starts once");
        let (output, limit) = (BatchKey::new(), limit.saturating_add(reading.earlier));
        let is_over = reading.input != SavedInput::Open;
        let drawing = SourceStep { output, items: Mutex::new(Some(reading)), limit };
        let operator = ResumableStep { drawing, is_over, paid_at: Mutex::new(0) };
        plan.add(name, DRAWING, output, operator);
        output
    });
    (pipeline, slot)
}

struct Reading<S> {
    source: S,
    signals: Arc<SourceSignals>,
    /// The items that earlier runs have drawn.
    earlier: u64,
    input: SavedInput,
}

impl<S: ResumableSource> Iterator for Reading<S> {
    type Item = Result<S::Item, Fault>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let may_wait = self.source.__files().is_ready() != Some(true);
        self.signals.may_wait.store(may_wait, Relaxed);
        let item = self.source.read().map_err(fault).transpose();
        if item.is_none() {
            self.input = SavedInput::Exhausted;
        }
        item
    }
}

impl<S: ResumableSource> IdleSource for Reading<S> {
    fn files(&mut self) -> EndFiles<'_> {
        self.source.__files()
    }

    fn resume(&mut self, saved: &SavedPipeline) -> Result<(), Error> {
        let refused = |reason: String| refusal(format!("cannot resume the source: {reason}"));
        let position = decode_position(&saved.source.position).map_err(refused)?;
        self.source.seek(position).map_err(|error| refused(error.to_string()))?;
        (0..saved.skipped).try_for_each(|_| skip_item(&mut self.source)).map_err(refusal)?;
        (self.earlier, self.input) = (saved.items, saved.input);
        Ok(())
    }

    fn warn_if_grown(&mut self) {
        if self.input == SavedInput::Exhausted && !matches!(self.source.read(), Ok(None)) {
            warn(format_args!(
                "the input has grown since the job read it to its end; the rest is left out"
            ));
        }
    }

    fn boundary(&mut self, items: u64) -> Boundary {
        let (position, fraction) =
            (encode_position(self.source.position()), self.source.fraction());
        Boundary { items, position, fraction, is_last: self.input == SavedInput::Exhausted }
    }
}

struct ResumableStep<S: ResumableSource> {
    drawing: SourceStep<S::Item, Reading<S>>,
    /// Whether an earlier run has taken all the input that the job will have.
    is_over: bool,
    /// To ask for a position takes time, so each boundary moves this on by a multiple of what it took.
    /// While it lies too far ahead, turns end without one, unless a snapshot is waiting.
    paid_at: Mutex<Nanos>,
}

impl<'env, S: ResumableSource> Operator<'env> for ResumableStep<S> {
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        if self.is_over {
            // The boundary at which the run began is the last, whatever `warn_if_grown` has read.
            return Ok(TurnEnd::Ended);
        }
        let turn_end = self.drawing.run(turn, interrupt)?;
        let mut reading = enter(&self.drawing.items);
        let reading = reading.as_mut().expect("it is there between turns");
        let (mut paid_at, now) = (enter(&self.paid_at), clock::now());
        let is_affordable = *paid_at <= now + BOUNDARY_CREDIT;
        let has_ended = matches!(turn_end, TurnEnd::Ended);
        if is_affordable || has_ended || reading.signals.wants_boundary.load(Relaxed) {
            let items = turn.before + turn.output.len() as u64;
            turn.boundary = Some(Arc::new(reading.boundary(items)));
            let price = clock::now().saturating_sub(now) * TIME_PER_BOUNDARY;
            if is_affordable {
                *paid_at = now.max(*paid_at) + price;
            }
        }
        Ok(turn_end)
    }

    fn is_saved(&self) -> bool {
        true
    }
}
