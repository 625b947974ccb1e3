//! Decides when a network has come to its end.
//!
//! A `join` calls `join_state` until the network is over, and then `conclude`. That closes the
//! network by a CAS on its *gate*, a word that changes whenever processes are added (see
//! `shared.rs`). So a `join` never returns `Ok` while a process that it overlooked is running.
//!
//! The usual test is the count `live`. It rises before a process is started and falls after the
//! process is done, so when it is 0 the network is certainly empty. But it may never reach 0: a
//! worker can freeze just before it lowers the count, and a blocking process that has been stopped
//! can be stuck in a system call. In those cases a scan of the slots decides.
//!
//! A scan takes time, so it could miss a whole family: it passes a child's slot before the child is
//! started, and comes to the parent's slot after the parent is done. But a parent starts its
//! children, then changes the gate, and only then is done. So if the gate is the same after the
//! scan as before it, the scan has missed nobody.

use super::{FAILED, JOINED, NetworkShared, VERSION};
use crate::Error;
use crate::scheduler::Phase;
use crate::sync::SeqCst;

/// How far a network is from its end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum JoinState {
    /// The result is not known yet.
    Busy,
    /// The result is known, but this many processes have yet to leave.
    Leaving(usize),
    /// No process is left.
    Empty,
}

impl NetworkShared {
    /// How far the network is from its end, and the value that the gate had meanwhile. A network
    /// that is still connected to other machines counts as busy.
    pub(crate) fn join_state(&self) -> (JoinState, u64) {
        if self.is_connected() { (JoinState::Busy, 0) } else { self.local_join_state() }
    }

    /// The same, leaving out any other machines.
    pub(crate) fn local_join_state(&self) -> (JoinState, u64) {
        let gate = self.gate.load(SeqCst);
        // Below the version are the two flags and the count of threads that are adding processes.
        let is_only_version = gate.is_multiple_of(VERSION);
        let join_state = if gate & JOINED != 0 {
            JoinState::Empty
        } else if gate & FAILED != 0 {
            let live = self.live.load(SeqCst);
            let is_empty = live == 0 || (self.may_be_over() && self.living().next().is_none());
            if is_empty { JoinState::Empty } else { JoinState::Leaving(live) }
        } else if !is_only_version || !self.may_be_over() {
            JoinState::Busy
        } else if self.live.load(SeqCst) == 0 {
            JoinState::Empty
        } else {
            self.scan()
        };
        if self.gate.load(SeqCst) == gate { (join_state, gate) } else { self.join_state_again() }
    }

    /// The answer when the gate changed during a look. `Busy` is safe, since the wake-up that
    /// follows the change, or a time-out, makes the join look again.
    fn join_state_again(&self) -> (JoinState, u64) {
        let gate = self.gate.load(SeqCst);
        let is_joined = gate & JOINED != 0;
        let has_no_adders = gate % VERSION <= FAILED;
        let is_over = is_joined || (has_no_adders && self.live.load(SeqCst) == 0);
        let join_state = if is_over { JoinState::Empty } else { JoinState::Busy };
        (join_state, gate)
    }

    /// Looks at every slot. A blocking process that has been stopped counts only as leaving, since
    /// it may be stuck in a system call.
    fn scan(&self) -> JoinState {
        let mut leaving = 0;
        for (_, slot, phase) in self.living() {
            if phase != Phase::Blocking || slot.node.get().is_some_and(|node| !node.is_unwanted()) {
                return JoinState::Busy;
            }
            leaving += 1;
        }
        if leaving == 0 { JoinState::Empty } else { JoinState::Leaving(leaving) }
    }

    /// Closes the network and gives its result. `gate` is the value that `join_state` returned. If
    /// processes have been added since, this gives `None`, and the caller must look again.
    pub(crate) fn conclude(&self, gate: u64) -> Option<Result<(), Error>> {
        let gate = if gate & FAILED != 0 {
            gate
        } else {
            match self.gate.compare_exchange(gate, gate | JOINED, SeqCst, SeqCst) {
                Ok(_) => JOINED,
                // Another thread may have joined or failed the network, which is a result too.
                Err(changed) => changed,
            }
        };
        self.release_runtime_if_over();
        if gate & JOINED != 0 { Some(Ok(())) } else { self.error().map(Err) }
    }
}
