//! Whether a `reconfigure` block can become a closure.
//!
//! A closure takes all its variables at once and needs a value in each, where a block takes each
//! as it comes to it. The two differ in a few cases, and in those the block stays in the step.

use super::{Checker, Holds, Symbol};
use crate::syntax::{Kind, macros};
use quote::ToTokens;
use std::collections::BTreeSet;
use syn::visit::{self, Visit};
use syn::{Block, Expr};

impl Checker<'_> {
    pub(super) fn can_be_closure(&self, block: &Block) -> bool {
        let mut survey = Survey::default();
        survey.visit_block(block);
        let captured = self.variables_in(block);
        let holds = || captured.iter().map(|variable| self.values[*variable]);
        let owners = holds().filter(|holds| *holds != Holds::Number).count();
        // An assigned variable may have no value before.
        let assigns = survey.assigned.iter().any(|place| !self.variables_in(place).is_empty());
        // One variable may borrow another that the block later moves or changes.
        let may_conflict = captured.len() > 1 && holds().any(|holds| holds == Holds::Anything);
        // A variable that only some paths move would be dropped with the closure, out of order.
        let may_reorder = self.signature.kind != Kind::Plain && survey.branches && owners > 0;
        !(survey.has_unknown_macro || assigns || may_conflict || may_reorder)
    }

    /// The variables in scope that `code` may mention.
    fn variables_in(&self, code: &impl ToTokens) -> BTreeSet<usize> {
        let mut words = Vec::new();
        macros::words(code.to_token_stream(), &mut words);
        let found = words.iter().filter_map(|(word, span)| self.scopes.find_text(word, *span));
        let variable = |name| match name {
            Symbol::Value(index) if self.values[index] != Holds::Item => Some(index),
            _ => None,
        };
        found.filter_map(|found| variable(found.meaning())).collect()
    }
}

#[derive(Default)]
struct Survey {
    assigned: Vec<Expr>,
    branches: bool,
    /// Such a macro may expand to an assignment or a jump.
    has_unknown_macro: bool,
}

impl Visit<'_> for Survey {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Assign(assign) => self.assigned.push((*assign.left).clone()),
            Expr::If(_) | Expr::Match(_) | Expr::Try(_) | Expr::Return(_) | Expr::Break(_) => {
                self.branches = true;
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match macros::Arguments::parse(call).filter(|_| macros::is_understood(call)) {
            Some(mut arguments) => arguments.values().for_each(|value| self.visit_expr(value)),
            None => self.has_unknown_macro = true,
        }
    }
}
