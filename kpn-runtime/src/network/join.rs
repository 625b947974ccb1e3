//! Decides when a network has come to its end.
//!
//! `live` rises before a process is started and falls after it is done, so when it is 0 the network
//! is certainly empty. A frozen worker can leave it too high, and then a scan of the slots decides.
//! Such a scan could pass a child's slot before it is filled, and its parent's after it is done.
//! But a parent starts its children, changes the gate and only then is done, so a scan under an
//! unchanged gate misses no generation.

use super::{FAILED, JOINED, NetworkShared, VERSION};
use crate::Error;
use crate::scheduler::Phase;
use crate::sync::SeqCst;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum JoinState {
    Busy,
    /// The result is known, but this many processes have yet to leave.
    Leaving(usize),
    Empty,
}

impl NetworkShared {
    /// How far the network is from its end, and the gate under which that holds.
    pub(crate) fn join_state(&self) -> (JoinState, u64) {
        if self.is_connected() { (JoinState::Busy, 0) } else { self.local_join_state() }
    }

    /// The same, leaving out any other machines.
    pub(crate) fn local_join_state(&self) -> (JoinState, u64) {
        let gate = self.gate.load(SeqCst);
        let join_state = if gate & JOINED != 0 {
            JoinState::Empty
        } else if gate & FAILED != 0 {
            let live = self.live.load(SeqCst);
            let is_empty = live == 0 || self.may_be_over() && self.living().next().is_none();
            if is_empty { JoinState::Empty } else { JoinState::Leaving(live) }
        } else if !gate.is_multiple_of(VERSION) || !self.may_be_over() {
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
        let is_over = gate & JOINED != 0 || gate % VERSION <= FAILED && self.live.load(SeqCst) == 0;
        (if is_over { JoinState::Empty } else { JoinState::Busy }, gate)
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

    /// Gives the result, unless the gate has changed since `join_state`.
    pub(crate) fn conclude(&self, gate: u64) -> Option<Result<(), Error>> {
        let (Ok(gate) | Err(gate)) = match gate & FAILED {
            0 => self.gate.compare_exchange(gate, gate | JOINED, SeqCst, SeqCst).map(|_| JOINED),
            _ => Ok(gate),
        };
        self.release_runtime_if_over();
        if gate & JOINED != 0 { Some(Ok(())) } else { self.error().map(Err) }
    }
}
