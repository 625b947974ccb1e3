//! What a network knows of the cluster that it is part of.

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

    pub(crate) fn connect_as(&self, machine: usize) {
        self.membership.machine.get_or_init(|| machine);
        self.membership.is_connected.store(true, SeqCst);
    }

    pub(crate) fn disconnect(&self) {
        self.membership.is_connected.store(false, SeqCst);
        self.wake_joiners();
    }
}
