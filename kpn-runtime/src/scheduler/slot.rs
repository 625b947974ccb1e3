//! A process's slot, which is all that the scheduler knows of it.
//!
//! Slots lie in one table for the whole program (`network/registry.rs`), and are reused but never
//! freed. So a slot's number is always safe to look up, even after its process has ended.

use super::{InstanceCell, WorkerSet};
use crate::memory::CountedCell;
use crate::sync::{AtomicU32, AtomicU64};

/// What the scheduler needs of the processes that it wakes. It is a trait because their type
/// belongs to a higher layer.
pub(crate) trait Scheduled: Sized + 'static {
    /// The instance that a worker gets when it claims the process.
    type Instance: Send;

    /// The slot with this number.
    fn slot(index: u32) -> &'static ProcessSlot<Self>;
    /// The workers of its runtime.
    fn worker_set(&self) -> &WorkerSet;
    /// Wakes the thread of a blocking process.
    fn unpark(&self);
}

/// The lowest bit of a slot's `alerts`. It asks for a *tick*, at which the process sees whether to
/// take a checkpoint, and so let go of the tokens that it has read.
pub(crate) const TICK: u32 = 1;
/// The other bits count *alerts*, in this unit. An alert has the process see whether it should go
/// on.
pub(crate) const ALERT: u32 = 2;

/// `runtime`, `network` and `generation` are written before `instance` leaves `Done`, and are relaxed.
pub(crate) struct ProcessSlot<P: Scheduled> {
    /// The process's scheduling state, and its instance while no worker has that.
    pub(crate) instance: InstanceCell<P::Instance>,
    /// The process as every thread sees it.
    pub(crate) node: CountedCell<P>,
    /// See [`TICK`] and [`ALERT`].
    pub(crate) alerts: AtomicU32,
    /// The number of its runtime.
    pub(crate) runtime: AtomicU64,
    /// The number of its network.
    pub(crate) network: AtomicU64,
    /// Which of the slot's successive occupants it is.
    pub(crate) generation: AtomicU32,
}

impl<P: Scheduled> Default for ProcessSlot<P> {
    fn default() -> Self {
        let (instance, node, alerts, runtime, network, generation) = Default::default();
        ProcessSlot { instance, node, alerts, runtime, network, generation }
    }
}
