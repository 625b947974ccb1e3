//! Keeps tokens that own memory on the core that made them.
//!
//! What such a token owns is in that core's cache, and is cheapest to free on the thread that
//! allocated it. So when a process has sent a span of them, its worker *follows* them: it goes on
//! with the reader, and leaves the writer for another worker to steal. Each worker then carries its own
//! batch down the chain, as in TBB's pipelines.

use super::policy::LONGEST_TURN;
use super::primary::{Claim, Worker};
use crate::channel::Side;
use crate::memory::{Pool, collect};
use crate::network::{check_stray_panic, registry};
use crate::scheduler::Phase;
use crate::sync::{handshake, thread};
use foldhash::fast::FixedState;
use hashbrown::HashSet;

impl Worker<'_> {
    /// Queues a process that has sent a batch on that port, and returns the process to run next.
    /// That is one that it has just woken, or else the batch's reader if this worker can claim it.
    #[inline(never)]
    pub(super) fn hand_over(&mut self, claim: Claim, port: u32) -> Option<Claim> {
        check_stray_panic(self.scheduler(), &claim.instance.node);
        let follows = self.core.turn.get() < LONGEST_TURN;
        let woken = handshake::look_for_waiters(|| self.make_owed_wakes(&claim.instance, follows));
        let channel = claim.instance.proxy.port(port).channel();
        let reader = channel.endpoint(Side::Reading).packed_owner();
        self.requeue(claim);
        if woken.is_some() || !follows {
            return woken;
        }
        let reader = reader.slot()?;
        // Another worker may still be running the reader, on the previous batch. If this one turned
        // to other work, that worker would get this batch too, from the wrong cache. So this one
        // spins for a moment.
        let is_running = || matches!(registry::slot(reader).instance.phase(), Phase::Running(_));
        thread::spin(|| !is_running());
        let next = self.claim(reader)??;
        match self.claims_before_weeding.checked_sub(1) {
            Some(left) => self.claims_before_weeding = left,
            // The more hints it keeps, the longer weeding takes, and the more rarely it is done.
            None => self.claims_before_weeding = 2 * self.weed_hints(),
        }
        Some(next)
    }

    /// Drops stale hints from the deque. `hand_over` claims a process without taking its hint, and
    /// round a cycle those hints would pile up. This keeps the oldest hint of each ready process,
    /// and returns how many it kept.
    #[cold]
    fn weed_hints(&self) -> usize {
        let hints = collect(std::iter::from_fn(|| self.core.oldest()));
        let mut kept = HashSet::with_hasher_in(FixedState::default(), Pool);
        for hint in hints {
            if registry::slot(hint).instance.phase() == Phase::Ready && kept.insert(hint) {
                self.core.push(hint);
            }
        }
        kept.len()
    }
}
