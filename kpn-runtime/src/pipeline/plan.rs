//! Gathers a pipeline's stages into chains, and starts them.
//!
//! A pipeline is one chain, and one more for each `through`.

use super::batch::BatchKey;
use super::bounds::{self, Allotment, Bounds};
use super::chain::Chain;
use super::crew::Crew;
use super::roster::Staffing;
use super::running::{Running, SharedChain};
use super::scope::Scope;
use super::stage::{Operator, SharedOperator, Stage, StageKind};
use super::status::RunStatus;
use super::step::StepName;
use crate::inspect::watch::{self, Listing};
use crate::inspect::{PipelineParts, StepCounts};
use crate::memory::PoolArc;
use crate::network::NetworkShared;
use crate::sync::thread;
use crate::{Network, Runtime};
use std::any::type_name;
use std::sync::{Arc, LazyLock};

type Stages<'env> = (Vec<Stage<'env>>, Vec<SharedOperator<'env>>);
/// Starts the process that reads a chain.
type StartReader<'env> = Box<dyn FnOnce(&Scope<'env>, SharedChain<'env>) + 'env>;

pub(crate) struct Plan<'s, 'env> {
    scope: &'s Scope<'env>,
    pub(super) runtime: Arc<Runtime>,
    workers: usize,
    pub(super) in_flight: Option<usize>,
    /// The network of a pipeline that is spawned.
    outlet: Option<PoolArc<NetworkShared>>,
    /// Present if the pipeline is spawned or watched, and so can be inspected.
    parts: Option<PipelineParts>,
    /// The chains that end in a `through`, and the networks of those steps.
    fed: Vec<(Stages<'env>, StartReader<'env>)>,
    networks: Vec<Arc<Network>>,
    current: Stages<'env>,
    stage_count: u32,
}

impl<'s, 'env> Plan<'s, 'env> {
    pub(super) fn new(
        scope: &'s Scope<'env>,
        runtime: Runtime,
        in_flight: Option<usize>,
        outlet: Option<PoolArc<NetworkShared>>,
    ) -> Self {
        let (workers, runtime) = (runtime.worker_count(), Arc::new(runtime));
        let parts = (outlet.is_some() || watch::is_on()).then(Default::default);
        let (fed, networks, current, stage_count) = Default::default();
        Plan {
            scope,
            runtime,
            workers,
            in_flight,
            outlet,
            parts,
            fed,
            networks,
            current,
            stage_count,
        }
    }

    /// The turns that a parallel stage has at once.
    pub(super) fn width(&self) -> usize {
        self.workers.max(1)
    }

    /// Whether only steps that take one item at a time, and hold none, follow the pipeline's source.
    pub(super) fn is_plain_so_far(&self) -> bool {
        let is_plain = |stage: &Stage<'_>| stage.kind == StageKind::Serial && !stage.sees_end;
        self.fed.is_empty() && self.current.0[1..].iter().all(is_plain)
    }

    /// Appends a stage. The caller may then set those of its fields that are off by default.
    pub(crate) fn add<U: Send + 'env>(
        &mut self,
        name: StepName,
        kind: StageKind,
        output: BatchKey<U>,
        operator: impl Operator<'env> + 'env,
    ) -> &mut Stage<'env> {
        let is_saved = operator.is_saved();
        self.current.1.push(Arc::new(Box::new(operator)));
        let stage = self.add_stage(name, kind, output);
        stage.is_saved = is_saved;
        stage
    }

    fn add_stage<U: Send + 'env>(
        &mut self,
        name: StepName,
        kind: StageKind,
        output: BatchKey<U>,
    ) -> &mut Stage<'env> {
        let width =
            if matches!(kind, StageKind::Parallel | StageKind::Sharded) { self.width() } else { 1 };
        let counts = self.parts.as_mut().map(|parts| {
            let output = (kind != StageKind::Last).then(type_name::<U>);
            let counts = StepCounts::new(name.info, name.place, output, width);
            parts.steps.push_mut(Arc::new(counts)).clone()
        });
        self.stage_count += 1;
        let (output, number) = (output.item_type(), self.stage_count);
        self.current.0.push_mut(Stage {
            name,
            kind,
            output,
            sees_end: false,
            is_saved: false,
            exact_need: None,
            alarm: None,
            number,
            counts,
        })
    }

    fn end_chain(&mut self, name: StepName) -> Stages<'env> {
        self.add_stage(name, StageKind::Last, BatchKey::<()>::new());
        std::mem::take(&mut self.current)
    }

    /// Ends the chain so far in a process of that network. The next stage begins another.
    pub(super) fn feed(
        &mut self,
        name: StepName,
        network: Arc<Network>,
        start_reader: impl FnOnce(&Scope<'env>, SharedChain<'env>) + 'env,
    ) {
        let stages = self.end_chain(name);
        self.fed.push((stages, Box::new(start_reader)));
        self.parts.iter_mut().for_each(|parts| parts.networks.push(network.shared.clone()));
        self.networks.push(network);
    }

    /// Ends the last chain with a step of that name.
    pub(super) fn start(mut self, name: StepName) -> (Running<'env>, PipelineParts) {
        static USUAL_STACK: LazyLock<usize> = LazyLock::new(thread::default_stack_size);
        let last = self.end_chain(name);
        let Plan { scope, runtime, workers, in_flight, outlet, parts, fed, networks, .. } = self;
        let all = || fed.iter().map(|(stages, _)| stages).chain([&last]);
        let makers = all().map(|(stages, _)| bounds::makers(stages).count()).sum();
        let allotment =
            Allotment { width: workers.max(1), in_flight, chains: all().count(), makers };
        let (status, id) = (Arc::<RunStatus>::default(), crate::network::next_id() as u32);
        let settings = runtime.shared().settings.clone();
        // A spawned pipeline may stay idle for days, and must not keep a worker in its source.
        let is_awaited = outlet.is_none();
        let chain = |stages: Stages<'env>, is_read_by_caller: bool| {
            // Steps that have been given a large stack cannot run on the calling thread's.
            let reader_may_carry = !is_read_by_caller || settings.stack_size <= *USUAL_STACK;
            // A reader that waited in the source could not give a snapshot the sink's position, nor
            // take what a stage gives when its alarm rings.
            let alarms = Vec::from_iter(stages.0.iter().filter_map(|stage| stage.alarm.clone()));
            let reader_may_wait = !stages.0[0].is_saved && alarms.is_empty();
            let reader_starts = is_read_by_caller && reader_may_carry && reader_may_wait;
            let staffing =
                Staffing { workers, reader_starts, reader_may_carry, workers_draw: is_awaited };
            let (bounds, members) =
                (Bounds::new(&stages.0, &allotment), staffing.members(&stages.0));
            scope.share(|handle| {
                alarms.iter().for_each(|alarm| alarm.connect(&handle));
                let crew = Crew::new(handle, runtime.clone(), &settings, staffing, members, id);
                Chain::new(stages, bounds, crew, status.clone())
            })
        };
        let watched = parts.as_ref().filter(|_| watch::is_on());
        let _listing = watched.map(|parts| Listing::new(parts, outlet, workers));
        let mut running =
            Running { chains: Vec::new(), networks, status: status.clone(), _listing };
        for (stages, start_reader) in fed {
            start_reader(scope, running.chains.push_mut(chain(stages, false)).clone());
        }
        running.chains.push(chain(last, is_awaited));
        (running, parts.unwrap_or_default())
    }
}
