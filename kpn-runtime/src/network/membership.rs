//! What a network knows of the cluster that it is part of: which machine it is, for the texts of
//! errors, and whether `join` must still wait for the other machines.

use super::NetworkShared;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

#[derive(Default)]
pub(super) struct Membership {
    machine: OnceLock<usize>,
    is_connected: AtomicBool,
}

impl NetworkShared {
    /// The machine whose part of a cluster this is, if there are several.
    pub(crate) fn machine(&self) -> Option<usize> {
        self.membership.machine.get().copied()
    }

    /// While this holds, a `join` waits: the other machines may yet fail, or have yet to learn why
    /// this one did. A child of `fork` has no bridge to wait for.
    pub(crate) fn is_connected(&self) -> bool {
        self.membership.is_connected.load(SeqCst) && !self.runtime.is_inherited()
    }

    /// Called once the machines have met, and before any process starts.
    pub(crate) fn connect_as(&self, machine: usize) {
        self.membership.machine.get_or_init(|| machine);
        self.membership.is_connected.store(true, SeqCst);
    }

    /// The bridge calls this last, when the network has the whole cluster's result.
    pub(crate) fn disconnect(&self) {
        self.membership.is_connected.store(false, SeqCst);
        self.wake_joiners();
    }
}
