//! Gathers the processes of a pipeline's steps, and starts them as a network.

use super::link::{Inlet, ItemStream, LinkState, Outlet};
use super::policy::{BATCHES_HELD, LINK_CAPACITY, most_items};
use super::scope::{Batch, Scope};
use super::status::RunStatus;
use super::step::StepName;
use crate::inspect::{ItemCounts, PipelineParts};
use crate::language::StepResult;
use crate::process::{Step, Wiring};
use crate::{Network, Process, Runtime, channel};
use std::sync::Arc;

pub(super) struct Plan<'s, 'env> {
    pub(super) scope: &'s Scope<'env>,
    pub(super) runtime: &'s Runtime,
    pub(super) in_flight: Option<usize>,
    pub(super) status: Arc<RunStatus>,
    /// The links from the steps that may block, which look only there to see whether to go on.
    pub(super) drawn_links: Vec<Arc<LinkState>>,
    pub(super) parts: PipelineParts,
    processes: Vec<Process>,
}

/// A process whose ports are being added.
pub(super) struct Draft {
    name: StepName,
    pub(super) wiring: Wiring,
    pub(super) counts: Arc<ItemCounts>,
}

impl Draft {
    pub(super) fn new(name: StepName) -> Self {
        Draft { name, wiring: Wiring::new(name.info), counts: Arc::default() }
    }

    pub(super) fn inlet<T: Send>(&mut self, stream: ItemStream<T>) -> Inlet<T> {
        Inlet::new(
            self.wiring.input(stream.receiver),
            stream.key,
            stream.state,
            self.counts.clone(),
        )
    }
}

impl<'s, 'env> Plan<'s, 'env> {
    pub(super) fn new(
        scope: &'s Scope<'env>,
        runtime: &'s Runtime,
        in_flight: Option<usize>,
    ) -> Self {
        let (status, drawn_links, parts, processes) = Default::default();
        Plan { scope, runtime, in_flight, status, drawn_links, parts, processes }
    }

    pub(super) fn workers(&self) -> usize {
        self.runtime.worker_count().max(1)
    }

    /// A channel of batches, of which a step holds no more than `in_flight` allows.
    pub(super) fn channel(&self) -> (crate::Sender<Batch>, crate::Receiver<Batch>) {
        channel(if self.in_flight.is_some() { 1 } else { LINK_CAPACITY })
    }

    /// Gives the process an output, and returns both its ends.
    pub(super) fn outlet<T: Send + 'env>(&self, draft: &mut Draft) -> (Outlet<T>, ItemStream<T>) {
        let ((mut sender, receiver), key) = (self.channel(), self.scope.key());
        let limit = self.in_flight.unwrap_or(usize::MAX);
        let state =
            LinkState::new(sender.channel(), most_items::<T>().min(limit / BATCHES_HELD).max(1));
        let outlet = Outlet {
            port: draft.wiring.output(sender),
            key: key.clone(),
            state: state.clone(),
            counts: draft.counts.clone(),
            status: self.status.clone(),
            is_synchronous: limit < BATCHES_HELD,
        };
        (outlet, ItemStream { receiver, key, state, may_be_open: false })
    }

    /// Adds a process that runs on the workers.
    pub(super) fn add(
        &mut self,
        draft: Draft,
        body: impl Future<Output = StepResult> + Send + 'env,
    ) {
        let process = draft.wiring.exclusive(self.scope.future(body));
        self.push(process, draft.name, draft.counts);
    }

    /// Adds a process that may block.
    pub(super) fn add_blocking(
        &mut self,
        draft: Draft,
        body: impl Future<Output = StepResult> + Send + 'env,
    ) {
        let body = self.scope.future(body);
        let mut process = draft.wiring.blocking(|| body);
        process.is_pipeline_step = true;
        self.push(process, draft.name, draft.counts);
    }

    fn push(&mut self, mut process: Process, name: StepName, counts: Arc<ItemCounts>) {
        process.place = Some(name.place);
        self.processes.push(process);
        self.parts.counts.push(counts);
    }

    pub(super) fn start(self) -> Network {
        self.runtime.spawn(self.processes).with_parts(self.parts)
    }
}

/// What a step's process returns.
pub(super) const END: StepResult = Ok(Step::End);
