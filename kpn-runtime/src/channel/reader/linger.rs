//! How a reader keeps its distance from the senders of a busy inlet.
//!
//! A reader that is quicker than they are would take each token as it comes. Every send would then
//! have to fetch its cache lines back and wake the reader, which costs ten times the send itself. So a
//! reader that has caught up with a burst leaves them alone for a moment, and then takes a whole run.

use super::Reader;
use crate::channel::policy::{BURST_GAP, LINGER};
use crate::channel::{Owner, Side};
use crate::sync::thread::pause;

impl Reader {
    /// For a reader that has found no token, and would now wait. Returns whether one has come.
    #[inline]
    pub(crate) fn linger(&self) -> bool {
        self.channel.endpoint(Side::Writing).is_used_by(Owner::Inlet) && self.let_burst_gather()
    }

    #[inline(never)]
    fn let_burst_gather(&self) -> bool {
        // A sender that sleeps is owed a wake-up first.
        if self.channel.endpoint(Side::Writing).wake_at() != 0 {
            return false;
        }
        self.report();
        pause(BURST_GAP);
        let is_burst = !self.is_starved();
        if is_burst {
            pause(LINGER);
        }
        is_burst
    }
}
