//! The slow paths of a slice that only a `select` takes.

use super::SelectSign;
use crate::channel::Reader;
use crate::process::port_state::PortState;
use crate::process::slice::{Pause, Renewal, SharedSlice};

pub(in crate::process) trait SelectPaths {
    /// As for a receive, at an input that has been seen to have a token or to have finished.
    fn renew_chosen(&self, reader: &mut Reader, port_state: &mut PortState) -> Renewal;
    /// Counts a choice that used no input. Returns whether the process may go on.
    fn pass_turn(&self) -> bool;
    /// Notes that the step is about to suspend, with its wait announced.
    fn pause_in_select(&self);
    fn sign(&self) -> &SelectSign;
}

impl SelectPaths for SharedSlice<'_> {
    fn renew_chosen(&self, reader: &mut Reader, port_state: &mut PortState) -> Renewal {
        let mut slice = self.borrow_mut();
        let renewal = slice.renew(reader, port_state);
        // A takeover of the writer may have taken the token back. The other arms must then not wait
        // for this input.
        if matches!(slice.pause, Pause::Starved(_)) {
            slice.pause = Pause::Yield;
        }
        renewal
    }

    fn pass_turn(&self) -> bool {
        let mut slice = self.borrow_mut();
        let must_yield = slice.end_interval(false) || slice.executor.is_interrupted();
        if must_yield {
            slice.pause = Pause::Yield;
        }
        !must_yield
    }

    fn pause_in_select(&self) {
        self.borrow_mut().pause = Pause::Select;
    }

    fn sign(&self) -> &SelectSign {
        self.borrow().executor.select_sign().expect("a process that selects has a sign")
    }
}
