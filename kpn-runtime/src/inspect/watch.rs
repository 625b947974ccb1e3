//! `KPN_WATCH`: a thread that shows every network and pipeline on the standard error stream.
//!
//! It finds the networks through their living processes, so they do nothing to be watched. A
//! pipeline's steps are not processes, so each pipeline enters itself in a table while it runs.
//!
//! `frame` lays the statistics out, and `terminal` keeps them in one place on a screen.

mod frame;
#[cfg(unix)]
mod terminal;

use super::policy;
use super::{PipelineParts, Stats, names};
use crate::memory::{CountedCell, PoolArc, Table};
use crate::network::{NetworkShared, next_id, registry};
use crate::scheduler::{Mailbox, Service, service};
use crate::sync::warn;
use frame::Section;
use std::collections::{BTreeMap, HashSet};
use std::io::Write;
use std::sync::LazyLock;
use std::sync::mpsc::TryRecvError;
use std::time::{Duration, Instant};

const WATCH: Service<()> = service!("kpn watch", serve, ());

static PIPELINES: LazyLock<Table<CountedCell<WatchedPipeline>>> = LazyLock::new(Table::default);

pub(crate) fn is_on() -> bool {
    static IS_ON: LazyLock<bool> = LazyLock::new(|| {
        std::env::var_os("KPN_WATCH").is_some_and(|it| !it.is_empty() && it != "0")
    });
    *IS_ON
}

/// Starts the thread, if it is wanted and has not been started.
pub(crate) fn start() {
    if is_on()
        && let Err(error) = WATCH.send(())
    {
        warn(format_args!("cannot start a thread for KPN_WATCH: {error}; going on without it"));
    }
}

struct WatchedPipeline {
    /// Networks have theirs from the same series.
    id: u64,
    parts: PipelineParts,
    /// The network of one that was spawned.
    outlet: Option<PoolArc<NetworkShared>>,
    began: Instant,
    workers: usize,
}

impl WatchedPipeline {
    fn stats(&self) -> Stats {
        match &self.outlet {
            Some(network) => self.parts.complete(Stats::of(network)),
            None => self.parts.with_steps(Stats::empty(self.began.elapsed(), self.workers)),
        }
    }
}

/// A pipeline is shown until this is dropped.
pub(crate) struct Listing(u32);

impl Listing {
    pub(crate) fn new(
        parts: &PipelineParts,
        outlet: Option<PoolArc<NetworkShared>>,
        workers: usize,
    ) -> Self {
        let (id, parts, began) = (next_id(), parts.clone(), Instant::now());
        let pipeline = WatchedPipeline { id, parts, outlet, began, workers };
        let index = PIPELINES.claim();
        PIPELINES.get(index).swap(Some(PoolArc::new(pipeline)));
        Listing(index)
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        PIPELINES.get(self.0).swap(None);
        PIPELINES.release(self.0);
    }
}

/// The title and the statistics of all that is running, in the order in which it began.
fn read_all() -> BTreeMap<u64, (String, Stats)> {
    let (mut networks, mut inside_pipelines) = (BTreeMap::new(), HashSet::new());
    for node in registry::nodes() {
        networks.entry(node.network.id).or_insert_with(|| node.network.clone());
        if node.info.module.starts_with(concat!(env!("CARGO_CRATE_NAME"), "::pipeline")) {
            inside_pipelines.insert(node.network.id);
        }
    }
    let mut all = BTreeMap::new();
    for pipeline in PIPELINES.iter().filter_map(CountedCell::get) {
        inside_pipelines.extend(pipeline.parts.networks.iter().map(|network| network.id));
        let title = format!("pipeline at {}", names::place(pipeline.parts.steps[0].place));
        all.insert(pipeline.id, (title, pipeline.stats()));
    }
    networks.retain(|id, network| !inside_pipelines.contains(id) && !network.has_failed());
    for (id, network) in networks {
        let stats = Stats::of(&network);
        let Some(first) = stats.processes.first() else { continue };
        let machine = stats.machine.map(names::machine);
        all.insert(id, (names::noted(format!("network of {}", first.name), [machine]), stats));
    }
    all
}

fn serve(starts: &mut Mailbox<()>) {
    let (mut earlier, mut cost) = (BTreeMap::<u64, (String, Stats)>::new(), Duration::ZERO);
    #[cfg(unix)]
    let mut terminal = terminal::Terminal::open();
    loop {
        std::thread::sleep(policy::pause_after_frame(cost));
        // Another thread has won the race to be the one.
        if let Some(TryRecvError::Disconnected) =
            std::iter::repeat_with(|| starts.try_recv()).find_map(Result::err)
        {
            return;
        }
        let (began, all) = (crate::sync::clock::thread_time(), read_all());
        let section = |(id, (title, stats)): (&u64, &(String, Stats))| Section {
            title: title.clone(),
            age: stats.elapsed,
            stats: earlier.get(id).map_or_else(|| stats.clone(), |(_, before)| stats.since(before)),
        };
        let sections = Vec::from_iter(all.iter().map(section));
        #[cfg(unix)]
        terminal.take_if(|terminal| terminal.show(&sections).is_err());
        #[cfg(unix)]
        let is_shown = terminal.is_some();
        #[cfg(not(unix))]
        let is_shown = false;
        if !is_shown && !sections.is_empty() {
            // The program may be in the middle of a line.
            let lines = frame::lines(&sections, policy::FRAME_WIDTH, None);
            let _ = std::io::stderr().write_all(format!("\n{}\n", lines.join("\n")).as_bytes());
        }
        earlier = all;
        cost = Duration::from_nanos(crate::sync::clock::thread_time() - began);
    }
}
