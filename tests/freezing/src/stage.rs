//! Where a program runs.

use kpn_runtime::{IntoProcesses, Network, Runtime};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// A runtime, whose latest network other threads may be allowed to poll.
pub struct Stage {
    /// Programs start their networks through [`Stage::spawn`].
    pub runtime: Runtime,
    /// Absent unless it is needed, since ThreadSanitizer does not follow the mutex.
    latest: Option<Mutex<Option<Arc<Network>>>>,
}

impl Stage {
    /// The lock-free engine with the least patience, under chaos if there is a seed.
    pub fn new(workers: usize, chaos: Option<u64>) -> Self {
        let builder =
            chaos.into_iter().fold(Runtime::builder(), |builder, seed| builder.chaos(seed));
        Stage::on(builder.workers(workers).patience(Duration::from_millis(1)).build().unwrap())
    }

    /// Any runtime.
    pub fn on(runtime: Runtime) -> Self {
        Stage { runtime, latest: None }
    }

    /// The lock-free engine with no workers, for threads that poll.
    pub fn polled() -> Self {
        Stage { latest: Some(Mutex::new(None)), ..Stage::new(0, None) }
    }

    /// As [`Runtime::spawn`].
    pub fn spawn(&self, processes: impl IntoProcesses) -> Arc<Network> {
        self.show(self.runtime.spawn(processes))
    }

    /// Makes this the latest network.
    pub fn show(&self, network: Network) -> Arc<Network> {
        let network = Arc::new(network);
        if let Some(latest) = &self.latest {
            *latest.lock().unwrap() = Some(network.clone());
        }
        network
    }

    /// The network that was spawned last, if the stage is polled.
    pub fn latest(&self) -> Option<Arc<Network>> {
        self.latest.as_ref()?.lock().unwrap().clone()
    }
}
