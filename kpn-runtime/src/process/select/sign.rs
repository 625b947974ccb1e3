//! The sign by which a process shows other threads that it waits in a `select`.
//!
//! The monitor reads it when it looks for deadlocks. A process that waits writes on the channel the
//! position at which it is to be woken, its `wake_at`. In a `select` it does so at several inputs,
//! and is stuck only if none of those positions has been reached. But it sets them one by one, and
//! a writer clears one before it wakes the process. So the positions alone may show only a part of
//! the wait, and the sign says how many there must be.
//!
//! The sign goes up before the first position is set, and comes down after the last is cleared.
//! Each change has a new version, so a thread that reads the same sign before and after it looks at
//! the positions has seen those of one wait.

use crate::sync::clock::Nanos;
use crate::sync::{Acquire, AtomicU32, AtomicU64, Relaxed, Release};

/// A wait in a `select`.
#[derive(Clone, Copy)]
pub(crate) struct SelectWait {
    /// The number of inputs at which it is announced.
    pub(crate) inputs: u32,
    /// When it ends, even if no input moves.
    pub(crate) deadline: Option<Nanos>,
    /// If no arm can become ready: an input that is open or has tokens, and that no arm reads.
    pub(crate) shut_out: Option<u32>,
}

/// Only its own process writes it.
#[derive(Default)]
pub(crate) struct SelectSign {
    /// Odd while the sign is up.
    version: AtomicU64,
    inputs: AtomicU32,
    /// These two are 0 for `None`; a port is stored as one more than its index.
    deadline: AtomicU64,
    shut_out: AtomicU32,
}

impl SelectSign {
    // Every release here pairs with an acquire in `read`: a thread that sees a part of a later wait
    // also sees that the version has changed.

    pub(super) fn show(&self, wait: SelectWait) {
        self.inputs.store(wait.inputs, Release);
        self.deadline.store(wait.deadline.unwrap_or(0), Release);
        self.shut_out.store(wait.shut_out.map_or(0, |port| port + 1), Release);
        self.advance();
    }

    pub(super) fn take_down(&self) {
        self.advance();
    }

    fn advance(&self) {
        self.version.store(self.version.load(Relaxed) + 1, Release);
    }

    /// The wait that is shown, if any. Only its own process may rely on that by itself.
    pub(crate) fn wait(&self) -> Option<SelectWait> {
        (self.version.load(Acquire) % 2 == 1).then(|| SelectWait {
            inputs: self.inputs.load(Acquire),
            deadline: Some(self.deadline.load(Acquire)).filter(|&deadline| deadline != 0),
            shut_out: self.shut_out.load(Acquire).checked_sub(1),
        })
    }

    /// Calls `look` with the wait that is shown. `None` if the sign changed meanwhile.
    pub(crate) fn read<R>(&self, look: impl FnOnce(Option<SelectWait>) -> R) -> Option<R> {
        let version = self.version.load(Acquire);
        let found = look(self.wait());
        (self.version.load(Acquire) == version).then_some(found)
    }
}

#[cfg(all(test, loom))]
mod models {
    use super::*;
    use crate::sync::model::{explore, spawn};
    use std::sync::Arc;

    /// The monitor never gets a wait that is mixed from two, or has yet to be shown.
    #[test]
    fn a_sign_is_read_whole() {
        explore(2, || {
            let sign = Arc::new(SelectSign::default());
            let own = sign.clone();
            let process = spawn(move || {
                for n in 1..=2 {
                    own.show(SelectWait { inputs: n, deadline: Some(n.into()), shut_out: Some(n) });
                    own.take_down();
                }
            });
            if let Some(Some(SelectWait { inputs, deadline, shut_out })) = sign.read(|wait| wait) {
                assert_eq!((deadline, shut_out), (Some(inputs.into()), Some(inputs)));
            }
            process.join();
        });
    }
}
