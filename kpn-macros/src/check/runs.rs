//! Finds the loops that may take their turns a run at a time.

use super::channels::split_lane;
use super::walk::Place;
use super::{Checker, Symbol};
use crate::lower::runs::{self, Turn};
use crate::scopes::Found;
use syn::{Block, Expr, ExprForLoop, Label, Pat};

/// What a loop runs over.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Course {
    Channel,
    /// The lanes of the bundle with this index, each of which is in turn the value of the symbol.
    Lanes(usize, Symbol),
    Other,
}

impl Checker<'_> {
    /// The bundle, if this is `for i in 0..bundle.len()`.
    pub(super) fn swept_bundle(&self, repeat: &ExprForLoop) -> Option<usize> {
        let Pat::Ident(syn::PatIdent { by_ref: None, mutability: None, .. }) = &*repeat.pat else {
            return None;
        };
        let bundle = runs::swept(&repeat.expr)?;
        match self.sure_channel(bundle).filter(|it| self.is_bundle(*it))? {
            Symbol::Port(index) => Some(index),
            _ => None,
        }
    }

    /// Whether `lane` is the variable of the innermost loop over a bundle's lanes.
    pub(super) fn is_swept(&self, lane: &Expr) -> bool {
        let Some((name, None)) = split_lane(lane) else { return false };
        matches!(self.scopes.find(name), Some(Found::Surely(it)) if Some(it) == self.swept)
    }

    /// Checks a loop's body. If a turn makes a bounded number of transfers, it also returns the body
    /// as a turn of a run.
    pub(super) fn loop_body(
        &mut self,
        label: Option<&Label>,
        body: &mut Block,
        course: Course,
    ) -> Option<Turn> {
        let outer = self.lowerer.enter_loop();
        if let Course::Lanes(bundle, variable) = course {
            let swept = self.swept.replace(variable);
            self.breakable(label, true, |this| this.block(body, Place::Statement));
            self.swept = swept;
            self.lowerer.leave_sweep(outer, bundle);
            return None;
        }
        let (mut copy, errors) = (body.clone(), self.errors.count());
        self.loops += 1;
        self.breakable(label, true, |this| this.block(body, Place::Statement));
        self.loops -= 1;
        let transfers = self.lowerer.leave_loop(outer, course == Course::Channel)?;
        // An inner loop that picks lanes mostly visits each once, which a run would only slow down.
        let is_brief = course == Course::Other && self.loops > 0 && transfers.uses_bundle();
        if is_brief || self.errors.count() > errors || !runs::may_be_copied(&copy) {
            return None;
        }
        self.lowerer.set_in_run(true);
        self.block(&mut copy, Place::Statement);
        self.lowerer.set_in_run(false);
        Some(Turn { body: copy, transfers })
    }
}
