//! How a stage gets a turn without new input: when a time has come, or a future has been woken.
//!
//! A ring sets a flag, and looks at the chain to call a thread. Whoever releases the chain's lock
//! gives a turn to each stage whose flag is set and that is not in one. So a ring during a turn leads
//! to another turn, and none is lost.

use super::scope::WorkHandle;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::task::Wake;

/// It borrows nothing, so a waker that holds it may outlive the pipeline.
#[derive(Default)]
pub(crate) struct Alarm {
    is_rung: AtomicBool,
    /// It is set before the stage's first turn.
    chain: OnceLock<WorkHandle>,
}

impl Alarm {
    pub(super) fn connect(&self, chain: &WorkHandle) {
        self.chain.get_or_init(|| chain.clone());
    }

    pub(super) fn ring(&self) {
        if !self.is_rung.swap(true, SeqCst)
            && let Some(chain) = self.chain.get().and_then(WorkHandle::upgrade)
        {
            chain.work().rouse();
        }
    }

    /// Whether it has rung since the last call.
    pub(super) fn answer(&self) -> bool {
        self.is_rung.load(SeqCst) && self.is_rung.swap(false, SeqCst)
    }
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.ring();
    }
}
