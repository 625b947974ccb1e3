//! A process's slot, which is all that the scheduler knows of it.

use super::{InstanceCell, WorkerSet};
use crate::memory::CountedCell;
use crate::sync::{AtomicU32, AtomicU64};

/// What the scheduler needs of the processes that it wakes.
pub(crate) trait Scheduled: Sized + 'static {
    /// The instance that a worker gets when it claims the process.
    type Instance: Send;

    fn slot(index: u32) -> &'static ProcessSlot<Self>;
    /// The workers of its runtime.
    fn worker_set(&self) -> &WorkerSet;
    /// Wakes the thread of a blocking process.
    fn unpark(&self);
}

/// The lowest bit of a slot's alerts asks for a tick, at which the process sees whether to let go
/// of tokens. The other bits count alerts, in units of `ALERT`.
pub(crate) const TICK: u32 = 1;
pub(crate) const ALERT: u32 = 2;

/// `runtime`, `network` and `generation` are written before `instance` leaves `Done`, and are relaxed.
pub(crate) struct ProcessSlot<P: Scheduled> {
    pub(crate) instance: InstanceCell<P::Instance>,
    pub(crate) node: CountedCell<P>,
    /// Counts the times that the process has been told to see whether it should go on.
    pub(crate) alerts: AtomicU32,
    pub(crate) runtime: AtomicU64,
    pub(crate) network: AtomicU64,
    pub(crate) generation: AtomicU32,
}

impl<P: Scheduled> Default for ProcessSlot<P> {
    fn default() -> Self {
        let (instance, node, alerts, runtime, network, generation) = Default::default();
        ProcessSlot { instance, node, alerts, runtime, network, generation }
    }
}
