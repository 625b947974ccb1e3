//! Notices a host that uses its end of a resumed channel without first calling `position()`.
//! `snapshot/host_ends.rs` says why that is a mistake, and what follows from it.

use super::ChannelSaving;
use crate::channel::Channel;
use crate::sync::{SeqCst, lock};

/// The position that the host has yet to ask for, and what to call if it uses the end first.
pub(super) struct Unasked {
    position: u64,
    on_misuse: Box<dyn FnOnce() + Send>,
}

impl Channel {
    /// Has `on_misuse` called if the host uses its end before it has been told this position.
    pub(crate) fn require_asking(&self, position: u64, on_misuse: Box<dyn FnOnce() + Send>) {
        let saving = self.saving();
        *lock(&saving.unasked) = Some(Unasked { position, on_misuse });
        saving.is_unasked.store(true, SeqCst);
    }

    /// The host has been told its end's position. An answer from before the resumption does not
    /// count.
    #[inline]
    pub(crate) fn note_asked(&self, answer: u64) {
        if !self.saving.is_empty() {
            self.saving().take_unasked(answer);
        }
    }

    /// The host is about to send a token.
    #[inline]
    pub(crate) fn note_host_use(&self) {
        if !self.saving.is_empty() {
            self.saving().note_host_use();
        }
    }
}

impl ChannelSaving {
    #[inline]
    pub(super) fn note_host_use(&self) {
        if let Some(unasked) = self.take_unasked(u64::MAX) {
            (unasked.on_misuse)();
        }
    }

    /// Ends the requirement, if it is for this position or an earlier one.
    #[inline]
    fn take_unasked(&self, furthest: u64) -> Option<Unasked> {
        if !self.is_unasked.load(SeqCst) {
            return None;
        }
        let taken = lock(&self.unasked).take_if(|it| it.position <= furthest)?;
        self.is_unasked.store(false, SeqCst);
        Some(taken)
    }
}
