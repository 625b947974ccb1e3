//! How a network fails: the first cause is kept, and every process and stream is told.
//!
//! Any number of threads may call `fail` at once. Each first offers its error, of which one is
//! stored, and then tries to set `FAILED` in the gate. So whoever sees the flag finds an error. The
//! thread that sets the flag alerts every process, closes every channel end, and wakes the joiners.

use super::{FAILED, JOINED, NetworkShared, Node, SchedulerHandle, registry, report};
use crate::channel::Side;
use crate::error::{Failing, Unreported};
use crate::memory::{PanicScope, PoolArc, has_stray_panic, take_stray_panic};
use crate::sync::{SeqCst, fence, freeze_point};
use crate::{Error, ErrorKind};

impl NetworkShared {
    /// Fails the network, unless it has failed already or a `join` has returned `Ok`. This closes
    /// the channels itself, since a process may be stuck where it cannot close its own.
    pub(crate) fn fail(&self, scheduler: SchedulerHandle<'_>, error: Error) {
        let is_first = self.error.replace(None, PoolArc::new(error.clone()));
        if is_first {
            self.expect_question(&error);
        }
        let fail = |gate| (gate & (JOINED | FAILED) == 0).then_some(gate | FAILED);
        if self.gate.fetch_update(SeqCst, SeqCst, fail).is_err() {
            return;
        }
        // Pairs with the fence in `Instance::build`, before a process's first step. Either the loop
        // below finds that process, or the process sees the flag.
        fence(SeqCst);
        freeze_point!("network: failed");
        // Closing an input drops its tokens. A panic in such a drop is ignored, since the network
        // has its failure already. A `Sender` inside a token fails its stream with that failure.
        let _scopes = (PanicScope::enter(), self.error().map(Failing::with));
        let ending = self.ending();
        // Outputs first, so that a stream has failed before the loss of a reader can stop its
        // writer and end it.
        for side in [Side::Writing, Side::Reading] {
            for node in self.nodes() {
                scheduler.alert(node.id.slot);
                for link in node.links.iter().filter(|link| link.side == side) {
                    scheduler.close(&link.channel, side, &ending);
                }
            }
        }
        self.wake_joiners();
        self.release_runtime_if_over();
    }

    /// Arranges for a warning if the user never asks why the network failed.
    ///
    /// The user can ask the `Network`, or the reader of any channel that leaves the network. Each
    /// of those gets an [`Unreported`], and the last of them to be dropped prints the error if
    /// nobody has asked. This is done before the failure can be seen, so the program cannot exit
    /// first.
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

    /// Fails a network that needs threads, if this program is a child of `fork`. The child has none
    /// of the threads of its parent, and would wait for them for ever.
    pub(crate) fn fail_if_forked(&self) {
        let needs_threads = !self.runtime.is_workerless() || self.threads.load(SeqCst) > 0;
        if needs_threads && self.runtime.is_inherited() {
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

/// Fails the network of `node` if this thread has a *stray panic*. That is one which came from the
/// `Drop` of a token or a state in the middle of the runtime's own code, and was caught and kept.
#[inline(always)]
pub(crate) fn check_stray_panic(scheduler: SchedulerHandle<'_>, node: &Node) {
    if has_stray_panic()
        && let Some(payload) = take_stray_panic()
    {
        node.network.fail(scheduler, report::panicked(node, payload));
    }
}
