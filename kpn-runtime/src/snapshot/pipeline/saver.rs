//! The thread that saves a durable pipeline. It sends a marker down the chain, gets it back from the
//! sink's thread, checks what it has gathered, and stores that. The stream goes on meanwhile.

use super::contents::{SavedInput, SavedPipeline, SavedPosition};
use super::marker::{Marker, MarkerRequest};
use super::saved_step::HoldingStep;
use super::source::SourceSignals;
use crate::Error;
use crate::host::job::JobName;
use crate::pipeline::chain::Chain;
use crate::snapshot::policy::{LONG_DELAY, QUIET_AFTER, pause_after};
use crate::snapshot::refusal;
use crate::snapshot::store::Store;
use crate::sync::clock::{self, Nanos};
use crate::sync::{lock, warn};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

/// A marker that has reached the sink, with the sink's position there.
pub(super) type MarkerAtSink = (Arc<Marker>, Vec<u8>);

/// What must be the same in each run of a job, besides its steps.
#[derive(Clone, Copy)]
pub(super) struct JobIdentity {
    pub(super) name: JobName,
    /// Fingerprints of the paths of the two ends.
    pub(super) source: u64,
    pub(super) sink: u64,
}

pub(super) struct PipelineSaver<'j, 'a> {
    pub(super) store: &'j mut Store,
    pub(super) identity: JobIdentity,
    pub(super) steps: &'j [HoldingStep<'a>],
    pub(super) signals: &'j SourceSignals,
    /// The source's items before the last snapshot.
    pub(super) saved: Option<u64>,
}

impl PipelineSaver<'_, '_> {
    /// Saves after each `every`, until the sender of `arrivals` is dropped.
    pub(super) fn serve(
        mut self,
        chain: &Chain<'_>,
        every: Duration,
        arrivals: Receiver<MarkerAtSink>,
    ) -> Result<(), Error> {
        let mut has_warned = false;
        while let Err(RecvTimeoutError::Timeout) = arrivals.recv_timeout(every)
            && let Some((marker, sink)) = self.send_marker(chain, &arrivals, &mut has_warned)
        {
            self.snapshot(&marker, sink)?.save(self.store)?;
            self.saved = Some(marker.items);
        }
        Ok(())
    }

    /// Waits for a marker to go through. `None` if the pipeline is over first.
    fn send_marker(
        &self,
        chain: &Chain<'_>,
        arrivals: &Receiver<MarkerAtSink>,
        has_warned: &mut bool,
    ) -> Option<MarkerAtSink> {
        let (began, mut under_way, mut placed_at) = (Instant::now(), Weak::new(), Instant::now());
        loop {
            // One that is behind the end of a `take` is dropped, and another is sent.
            if under_way.strong_count() == 0 {
                let request = self.request();
                let marker = chain.with_conveyor(|conveyor| conveyor.place_marker(request));
                self.signals.wants_boundary.store(marker.is_none(), Relaxed);
                under_way = marker.as_ref().map_or_else(Weak::new, Arc::downgrade);
                placed_at = Instant::now();
            } else if placed_at.elapsed() >= LONG_DELAY && !std::mem::replace(has_warned, true) {
                warn(format_args!(
                    "a snapshot has waited {LONG_DELAY:?} for a step or the sink to finish with \
                     earlier items\nnote: `flat_map` is saved only between two of its iterators"
                ));
            }
            match arrivals.recv_timeout(pause_after(began.elapsed(), Duration::ZERO)) {
                Err(RecvTimeoutError::Timeout) => {}
                arrival => return arrival.ok(),
            }
        }
    }

    fn request(&self) -> MarkerRequest {
        let quiet_since = clock::now().checked_sub(QUIET_AFTER.as_nanos() as Nanos);
        let may_wait = self.signals.may_wait.load(Relaxed);
        MarkerRequest { saved: self.saved, quiet_since: quiet_since.filter(|_| may_wait) }
    }

    fn snapshot(&self, marker: &Marker, sink: Vec<u8>) -> Result<SavedPipeline, Error> {
        let Marker { boundary, items, is_past_end, states } = marker;
        let source = boundary.position.clone().map_err(|it| refusal(format!("the source {it}")))?;
        let states = std::mem::take(&mut *lock(states));
        // A marker that began past the end has not been to the steps that had finished.
        let finished = std::iter::repeat_n(None, self.steps.len() - states.len());
        let states = finished.chain(states.into_iter().map(Some));
        let steps = self.steps.iter().zip(states).map(|(step, state)| step.saved(state));
        Ok(SavedPipeline {
            job: self.identity.name,
            source: SavedPosition { argument: self.identity.source, position: source },
            items: *items,
            skipped: items - boundary.items,
            input: match (is_past_end, boundary.is_last) {
                (false, _) => SavedInput::Open,
                (true, true) => SavedInput::Exhausted,
                (true, false) => SavedInput::Unwanted,
            },
            steps: steps.collect::<Result<_, _>>()?,
            sink: SavedPosition { argument: self.identity.sink, position: sink },
        })
    }
}
