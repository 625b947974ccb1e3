//! The user's handle to a pool of workers. The state is in `network/runtime_shared.rs`, which the
//! networks keep alive after this handle has been dropped.

use super::policy::MOST_WORKERS;
use super::{Builder, Network};
use crate::inspect::metrics::Tracer;
use crate::memory::{CountedCell, Pool, PoolArc};
use crate::network::{NetworkShared, RuntimeShared, Settings};
use crate::sync::SeqCst;
use crate::{Error, Process, worker};
use std::sync::Arc;
use std::{fmt, io};

/// Runs networks, any number at once.
///
/// Dropping it waits for nothing. Its networks run on, and the workers leave when they are over.
pub struct Runtime {
    /// It is replaced in a child of `fork`.
    shared: CountedCell<Arc<RuntimeShared>>,
}

/// What [`Runtime::spawn`] takes: a [`Process`], or an array or a `Vec` of them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a process, nor an array or a `Vec` of them"
)]
pub trait IntoProcesses: sealed::Processes {}

mod sealed {
    use crate::Process;
    use crate::memory::{PoolVec, collect};

    pub trait Processes {
        fn gather(self) -> PoolVec<Process>;
    }

    impl Processes for Process {
        fn gather(self) -> PoolVec<Process> {
            collect([self])
        }
    }

    impl<const N: usize> Processes for [Process; N] {
        fn gather(self) -> PoolVec<Process> {
            collect(self)
        }
    }

    impl Processes for Vec<Process> {
        fn gather(self) -> PoolVec<Process> {
            collect(self)
        }
    }
}

impl IntoProcesses for Process {}
impl<const N: usize> IntoProcesses for [Process; N] {}
impl IntoProcesses for Vec<Process> {}

impl Runtime {
    /// The lock-free engine, with a worker for each available core, or as many of those as the
    /// system allows.
    pub fn new() -> Self {
        let builder = Builder::default();
        let runtime = builder.idle_runtime(None, Tracer::from_environment());
        runtime.set_workers(builder.worker_count());
        runtime
    }

    /// Options for a runtime.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// A runtime that has no workers yet.
    pub(super) fn with(settings: Settings) -> Self {
        crate::inspect::watch::start();
        Runtime { shared: CountedCell::new(Arc::new(RuntimeShared::new(settings))) }
    }

    fn current_shared(&self) -> PoolArc<Arc<RuntimeShared>> {
        self.shared.get().expect("a runtime always has its shared state")
    }

    /// The state to use for new work. A child of `fork` has none of its parent's workers, so its
    /// first call makes a new state and starts workers for that. The trace's file is left to the
    /// parent.
    pub(crate) fn shared(&self) -> PoolArc<Arc<RuntimeShared>> {
        let shared = self.current_shared();
        if !shared.is_inherited() {
            return shared;
        }
        let settings = Settings { tracer: Tracer::default(), ..shared.settings.clone() };
        let fresh = Arc::new(RuntimeShared::new(settings));
        // If several threads get here, only the one whose state is stored starts workers.
        if let Ok(own) = self.shared.replace_with(Some(&shared), fresh) {
            let _ = worker::set_workers(&own, shared.target.load(SeqCst));
        }
        self.current_shared()
    }

    /// Another handle to the same workers.
    pub(crate) fn share(&self) -> Runtime {
        let shared = Arc::clone(&self.shared());
        shared.add_user();
        Runtime { shared: CountedCell::new(shared) }
    }

    #[cfg(feature = "cluster")]
    pub(crate) fn settings(&self) -> Settings {
        self.current_shared().settings.clone()
    }

    pub(crate) fn worker_count(&self) -> usize {
        self.current_shared().target.load(SeqCst)
    }

    /// Starts a network of these processes.
    ///
    /// ```
    /// use kpn_runtime::processes::{Map, Source};
    /// use kpn_runtime::{Runtime, channel};
    ///
    /// let ((numbers, input), (output, squares)) = (channel(16), channel(16));
    /// let network = Runtime::new().spawn([Source(1..4, numbers), Map(|n: i32| n * n, input, output)]);
    /// assert!(squares.into_iter().eq([1, 4, 9]));
    /// network.join()?;
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    pub fn spawn(&self, processes: impl IntoProcesses) -> Network {
        let network = Network::new(NetworkShared::new(&self.shared()));
        if let Err(error) = network.add(processes) {
            network.fail(error);
        }
        network
    }

    /// Starts a network and waits for it.
    ///
    /// # Errors
    /// As for [`Network::join`].
    pub fn run(&self, processes: impl IntoProcesses) -> Result<(), Error> {
        self.spawn(processes).join()
    }

    /// Changes the number of workers while networks run, up to 4,096 or as many as the system
    /// allows. A worker leaves when its slice is over. A sequential runtime stays without any.
    pub fn set_workers(&self, count: usize) {
        let _ = self.start_workers(count.min(MOST_WORKERS));
    }

    /// As `set_workers`, but reports a count that is too high, or a thread that the system refuses.
    pub(super) fn start_workers(&self, count: usize) -> io::Result<()> {
        if self.shared().settings.on_demand {
            Ok(())
        } else if count > MOST_WORKERS {
            Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                format!("{count} are more than the limit of {MOST_WORKERS}"),
            ))
        } else {
            worker::set_workers(&self.shared(), count)
        }
    }
}

impl Default for Runtime {
    fn default() -> Self {
        Runtime::new()
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        let shared = self.current_shared();
        shared.remove_user();
        if shared.is_unused() {
            Pool::trim();
        }
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Runtime")
            .field("workers", &self.current_shared().target)
            .finish_non_exhaustive()
    }
}

// Panics in processes are caught, and leave the runtime usable.
impl std::panic::UnwindSafe for Runtime {}
impl std::panic::RefUnwindSafe for Runtime {}
