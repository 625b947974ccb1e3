//! A runtime's options.

use super::Runtime;
use super::policy::DEFAULT_PATIENCE;
use crate::Error;
use crate::inspect::metrics::Tracer;
use crate::memory::policy::DEFAULT_LIMIT;
use crate::network::Settings;
use crate::process::SliceMode;
use crate::sync::clock;
use crate::sync::policy::WATCH_PERIOD;
use crate::sync::thread;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// The ways to run a network. They all give the same streams.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Workers run the processes, and take a pure one over from its last checkpoint when another
    /// worker stalls in it.
    #[default]
    LockFree,
    /// Workers run the processes, with no checkpoints. Nothing is replayed, so a frozen worker
    /// holds up the process that it is in.
    Exclusive,
    /// The threads in host calls run the processes, first those that they wait for. There are no
    /// workers, and nothing is replayed.
    Sequential,
}

/// Options for a [`Runtime`].
///
/// ```
/// use kpn_runtime::{Engine, Runtime};
///
/// let runtime = Runtime::builder().engine(Engine::Exclusive).workers(2).memory_limit(64 << 20).build()?;
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "a builder does nothing until `build`"]
pub struct Builder {
    workers: Option<usize>,
    engine: Engine,
    memory_limit: usize,
    patience: Duration,
    stack_size: Option<usize>,
    chaos: Option<u64>,
    final_stats: bool,
    trace: Option<PathBuf>,
    job: Option<Arc<[u8]>>,
}

impl Default for Builder {
    fn default() -> Self {
        Builder {
            workers: None,
            engine: Engine::default(),
            memory_limit: DEFAULT_LIMIT,
            patience: DEFAULT_PATIENCE,
            stack_size: None,
            chaos: None,
            final_stats: true,
            trace: None,
            job: None,
        }
    }
}

impl Builder {
    /// The number of worker threads; by default, one for each available core. With none, host calls
    /// run the processes. [`Engine::Sequential`] never has any.
    pub fn workers(mut self, count: usize) -> Self {
        self.workers = Some(count);
        self
    }

    /// The engine; by default, [`Engine::LockFree`].
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = engine;
        self
    }

    /// Caps what the runtime allocates for each network's channels and processes; by default, at
    /// 2 GiB. Heap memory behind tokens and states is not counted.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.memory_limit = bytes;
        self
    }

    /// How long a worker may stay blocked inside a pure process before another replays that
    /// process; by default 1 s, and never less than 1 ms.
    ///
    /// A worker that is seen to be computing gets ten times as long, and at least 500 ms. A process
    /// whose recent steps were long gets a few times their length. Time in which the whole program
    /// was suspended does not count. The worker's other work is taken from it at once, whatever the
    /// patience.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.patience = patience;
        self
    }

    /// The size in bytes of the stacks of workers and of blocking processes. The default is 16 MiB,
    /// or `RUST_MIN_STACK` if that is more.
    pub fn stack_size(mut self, bytes: usize) -> Self {
        self.stack_size = Some(bytes);
        self
    }

    /// For tests: makes blocks tiny and slices short, and on [`Engine::LockFree`] forces takeovers
    /// and replays. A pure process gives the same streams all the same, and one that is seen not to
    /// be fails its network with [`Diverged`](crate::ErrorKind::Diverged).
    ///
    /// The seed varies the disturbances. It does not fix the schedule of several workers.
    pub fn chaos(mut self, seed: u64) -> Self {
        self.chaos = Some(seed);
        self
    }

    /// Whether [statistics](crate::Network::stats) keep the processes and channels that have ended,
    /// as they do by default. Without them, a network that mostly reconfigures is a little faster.
    pub fn final_stats(mut self, keep: bool) -> Self {
        self.final_stats = keep;
        self
    }

    /// Writes a timeline of each thread to this file, in Chrome's trace format, which Perfetto
    /// opens. Without this option, the file is the one that `KPN_TRACE` names, if that is set;
    /// a warning says so if it cannot be written.
    ///
    /// The file is written as networks run, and is up to date when a `join` returns.
    pub fn trace(mut self, file: impl Into<PathBuf>) -> Self {
        self.trace = Some(file.into());
        self
    }

    /// Names the job: what must be the same when a durable job is resumed, and on every machine of
    /// a cluster. By default it is the command line, less the program's name.
    ///
    /// Give the options that decide the result, and leave out those that may change between runs,
    /// such as the number of workers. Only a hash of the name is stored or sent.
    pub fn job(mut self, name: impl AsRef<[u8]>) -> Self {
        self.job = Some(name.as_ref().into());
        self
    }

    /// Starts the runtime.
    ///
    /// # Errors
    /// [`Failed`](crate::ErrorKind::Failed) if the system refuses a worker thread, more than
    /// 4,096 are asked for, or the file given to [`trace`](Self::trace) cannot be written.
    pub fn build(self) -> Result<Runtime, Error> {
        let tracer = self.trace.as_deref().map(Tracer::open).transpose()?;
        let runtime = self.idle_runtime(None, tracer.unwrap_or_else(Tracer::from_environment));
        runtime
            .start_workers(self.worker_count())
            .map_err(|error| Error::failed("cannot start the workers", error))?;
        Ok(runtime)
    }

    pub(super) fn worker_count(&self) -> usize {
        self.workers.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// A runtime with these options, whose workers have yet to be started. `mode` overrides the way
    /// in which slices are ended.
    pub(super) fn idle_runtime(&self, mode: Option<SliceMode>, tracer: Tracer) -> Runtime {
        let usual_mode = if self.chaos.is_some() { SliceMode::Chaotic } else { SliceMode::Paced };
        Runtime::with(Settings {
            replays: self.engine == Engine::LockFree,
            on_demand: self.engine == Engine::Sequential,
            patience: clock::nanos(self.patience).max(WATCH_PERIOD),
            mode: mode.unwrap_or(usual_mode),
            seed: self.chaos.unwrap_or(0),
            memory_limit: self.memory_limit,
            stack_size: self.stack_size.unwrap_or_else(thread::default_stack_size),
            final_stats: self.final_stats,
            tracer,
            job: self.job.clone(),
        })
    }
}

/// A sequential runtime that suspends each process at every channel statement, and goes on from a
/// clone of its state. It is for testing generated code.
pub fn cloning_runtime() -> Runtime {
    Builder::default()
        .engine(Engine::Sequential)
        .idle_runtime(Some(SliceMode::Stepwise), Tracer::default())
}
