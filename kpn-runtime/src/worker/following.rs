//! Keeps tokens that own memory on the core that made them.
//!
//! What such a token owns is in that core's cache, and is cheapest to free on the thread that
//! allocated it. So when a process has sent a window of them, its worker *follows* them: it goes on
//! with the reader, and leaves the writer for another worker to steal. Each worker then carries its own
//! batch down the chain, as in TBB's pipelines.

use super::policy::LONGEST_TURN;
use super::primary::{Claim, Worker};
use crate::channel::Side;
use crate::graph::registry;
use crate::network::check_stray_panic;
use crate::scheduler::Phase;
use crate::sync::{handshake, thread};

impl Worker<'_> {
    /// The process has sent a batch on that port. Returns the process to run next.
    #[inline(never)]
    pub(super) fn hand_over(&mut self, claim: Claim, port: u32) -> Option<Claim> {
        check_stray_panic(self.scheduler(), &claim.task.node);
        let follows = self.core.turn.get() < LONGEST_TURN;
        let woken = handshake::look_for_waiters(|| self.make_owed_wakes(&claim.task, follows));
        let reader = claim.task.proxy.port(port).channel().endpoint(Side::Reading).packed_owner();
        self.requeue(claim);
        let (None, Some(reader), true) = (&woken, reader.slot(), follows) else { return woken };
        // Another worker may be taking the batch before through the reader. To start on a further batch
        // meanwhile would leave this one to that worker, so this one spins for a moment.
        let is_running = || matches!(registry::slot(reader).task.phase(), Phase::Running(_));
        thread::spin_briefly(|| !is_running());
        self.claim(reader)?
    }
}
