//! The handle to a pool of workers.

use super::{Builder, Network};
use crate::network::{Hub, Net, Settings};
use crate::reclaim::{CountedCell, Pool, Shared};
use crate::record::Tracer;
use crate::sync::SeqCst;
use crate::{Error, Process, worker};
use std::sync::Arc;
use std::{fmt, io};

const MOST_WORKERS: usize = 4096;

/// Runs networks, any number at once.
///
/// Dropping it waits for nothing. Its networks run on, and the workers leave when they are over.
pub struct Runtime {
    /// It is replaced in a child of `fork`.
    hub: CountedCell<Arc<Hub>>,
}

/// What [`Runtime::spawn`] takes: a [`Process`], or an array or a `Vec` of them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a process, nor an array or a `Vec` of them"
)]
pub trait IntoProcesses: sealed::Processes {}

mod sealed {
    use crate::Process;
    use crate::reclaim::{PoolVec, collect};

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

    pub(super) fn with(settings: Settings) -> Self {
        Runtime { hub: CountedCell::new(Arc::new(Hub::new(settings))) }
    }

    fn current_hub(&self) -> Shared<Arc<Hub>> {
        self.hub.get().expect("a runtime always has a hub")
    }

    /// A child of `fork` has none of the workers, and starts its own. It leaves the trace alone.
    fn hub(&self) -> Shared<Arc<Hub>> {
        let hub = self.current_hub();
        if !hub.is_inherited() {
            return hub;
        }
        let settings = Settings { tracer: Tracer::default(), ..hub.settings.clone() };
        if let Ok(own) = self.hub.replace_with(Some(&hub), Arc::new(Hub::new(settings))) {
            let _ = worker::set_workers(&own, hub.wanted.load(SeqCst));
        }
        self.current_hub()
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
        let network = Network::new(Net::new(&self.hub()));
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
        let _ = self.hire(count.min(MOST_WORKERS));
    }

    pub(super) fn hire(&self, count: usize) -> io::Result<()> {
        if self.hub().settings.on_demand {
            Ok(())
        } else if count > MOST_WORKERS {
            Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                format!("{count} are more than the limit of {MOST_WORKERS}"),
            ))
        } else {
            worker::set_workers(&self.hub(), count)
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
        let hub = self.current_hub();
        hub.end_lease();
        if hub.is_deserted() {
            Pool::trim();
        }
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Runtime")
            .field("workers", &self.current_hub().wanted)
            .finish_non_exhaustive()
    }
}

// Panics in processes are caught, and leave the runtime usable.
impl std::panic::UnwindSafe for Runtime {}
impl std::panic::RefUnwindSafe for Runtime {}
