//! Finds the loops that may take their turns a run at a time.

use super::Checker;
use super::walk::Place;
use crate::lower::runs::{self, Turn};
use syn::{Block, Label};

impl Checker<'_> {
    /// Checks a loop's body. If a turn makes a bounded number of transfers, it also returns the body
    /// as a turn of a run. `receives` says that the loop itself receives from a channel.
    pub(super) fn loop_body(
        &mut self,
        label: Option<&Label>,
        body: &mut Block,
        receives: bool,
    ) -> Option<Turn> {
        let (mut copy, errors) = (body.clone(), self.errors.count());
        let outer = self.lowerer.enter_loop();
        self.breakable(label, true, |this| this.block(body, Place::Statement));
        let transfers = self.lowerer.leave_loop(outer, receives)?;
        if self.errors.count() > errors || !runs::may_be_copied(&copy) {
            return None;
        }
        self.lowerer.set_in_run(true);
        self.block(&mut copy, Place::Statement);
        self.lowerer.set_in_run(false);
        Some(Turn { body: copy, transfers })
    }
}
