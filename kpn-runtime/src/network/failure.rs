//! How a network fails: the first cause is kept, and every process and stream is told.

use super::{FAILED, JOINED, NetworkShared, Node, SchedulerHandle, registry, report};
use crate::channel::Side;
use crate::error::{Failing, Unreported};
use crate::memory::{PanicScope, PoolArc, has_stray_panic, take_stray_panic};
use crate::sync::{SeqCst, fence, freeze_point};
use crate::{Error, ErrorKind};

impl NetworkShared {
    /// The first failure stands, unless a `join` has returned `Ok`. Channels are closed from here,
    /// since a process may be stuck where it cannot close its own.
    pub(crate) fn fail(&self, scheduler: SchedulerHandle<'_>, error: Error) {
        if self.error.replace(None, PoolArc::new(error.clone())) {
            self.expect_question(&error);
        }
        let fail = |gate| (gate & (JOINED | FAILED) == 0).then_some(gate | FAILED);
        if self.gate.fetch_update(SeqCst, SeqCst, fail).is_err() {
            return;
        }
        // Pairs with the fence before a process's first step: one that is missed here sees the
        // flag.
        fence(SeqCst);
        freeze_point!("network: failed");
        // The first failure stands, so a panic in the drop of a token has nowhere to go.
        let _scopes = (PanicScope::enter(), self.error().map(Failing::with));
        let ending = self.ending();
        // Outputs first, so that a stream has failed before the loss of a reader can stop its
        // writer and end it.
        for side in [Side::Writing, Side::Reading] {
            for node in self.nodes() {
                scheduler.alert(node.id.slot);
                node.ends()
                    .filter(|end| end.1 == side)
                    .for_each(|(channel, _)| scheduler.close(channel, side, &ending));
            }
        }
        self.wake_joiners();
        self.release_runtime_if_over();
    }

    /// Gives each handle that can ask for the error its part in reporting it. That comes before
    /// any handle can see the failure, so the last of them reports it before the program can exit.
    fn expect_question(&self, error: &Error) {
        if self.gate.load(SeqCst) & JOINED != 0 {
            return;
        }
        // This one is held to the end, so that a handle which goes meanwhile is not the last.
        let _own = Unreported::new(error);
        self.unreported.replace(None, PoolArc::new(Unreported::new(error)));
        for node in self.nodes() {
            for link in node.outputs() {
                let reader = registry::node(link.peer());
                if reader.is_none_or(|reader| reader.network.id != self.id) {
                    link.channel.expect_question(error);
                }
            }
        }
    }

    /// A child of `fork` has none of its parent's threads, and would wait for them for ever.
    pub(crate) fn fail_if_forked(&self) {
        if (!self.runtime.is_workerless() || self.threads.load(SeqCst) > 0)
            && self.runtime.is_inherited()
        {
            let text = "the network was started before a `fork`, and its threads stayed with the \
                        parent\nhelp: spawn it in the child, which may use the same runtime";
            self.fail(SchedulerHandle::remote(None), Error::new(ErrorKind::Failed, text));
        }
    }
}

impl Node {
    /// Fails the network if it is over its memory limit.
    #[inline]
    pub(crate) fn check_budget(&self, scheduler: SchedulerHandle<'_>) {
        if self.network.budget.is_exceeded() && !self.network.has_failed() {
            self.network.fail(scheduler, report::memory_limit(&self.network, Some(self)));
        }
    }
}

/// A panic in a token's or a state's `Drop` fails the network of the process that met it.
#[inline(always)]
pub(crate) fn check_stray_panic(scheduler: SchedulerHandle<'_>, node: &Node) {
    if has_stray_panic()
        && let Some(payload) = take_stray_panic()
    {
        node.network.fail(scheduler, report::panicked(node, payload));
    }
}
