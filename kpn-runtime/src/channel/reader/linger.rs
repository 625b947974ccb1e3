//! How a reader keeps its distance from the senders of a busy inlet.
//!
//! A reader that is quicker than they are would take each token as it comes. Every send would then
//! have to fetch its cache lines back and wake the reader, which costs ten times the send itself. So a
//! reader that has caught up with a burst leaves them alone for a moment, and then takes a whole run.

use super::Reader;
use crate::channel::Side;
use crate::channel::policy::{BURST_GAP, LINGER, close_behind};
use crate::sync::thread::pause;

impl Reader {
    /// Pauses for a moment if the reader has caught up with a burst from an inlet. It is called
    /// just before a span is opened.
    #[inline(always)]
    pub(crate) fn linger(&self) {
        if self.reads_inlet {
            self.let_burst_gather();
        }
    }

    #[inline(never)]
    fn let_burst_gather(&self) {
        let Some(pin) = &self.pin else { return };
        let published = pin.block.published();
        let is_close = published <= self.position + close_behind(self.channel.capacity());
        // A sender that sleeps is owed a wake-up first.
        if !is_close || self.channel.endpoint(Side::Writing).wake_at() != 0 {
            return;
        }
        self.report();
        // If another token comes within this short pause, a burst is going on.
        pause(BURST_GAP);
        if pin.block.published() > published {
            pause(LINGER);
        }
    }
}
