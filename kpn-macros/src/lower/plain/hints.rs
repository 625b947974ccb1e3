//! Keeps type inference as it was, although code has moved.
//!
//! rustc infers types in the order of the text. Here the `push` tells it the type of `list` before
//! `pow` needs that:
//!
//! ```text
//! let mut list = Vec::new();
//! if first { v <- 0; list.push(2_u32); } else { list[0].pow(2); }
//! ```
//!
//! The `push` comes after a suspension point, so it moves to a later region, behind the `else`. A
//! *hint* is a copy of it that stays in its place and never runs. A hint is written out only if
//! later code in its region mentions one of its variables whose type may still be open.

use super::graph::Hint;
use super::splitter::Splitter;
use crate::generated::{name, number_of};
use crate::lower::items::is_unique;
use crate::lower::sugar;
use crate::syntax::tokens::any_word;
use crate::visitors::visit_mut::VisitMut;
use fixedbitset::FixedBitSet;
use quote::ToTokens;
use syn::{Expr, Stmt};

impl Splitter {
    /// Walks a copy of `moved`, if code that is still to come in this region could depend on it.
    /// With `has_value`, the copy gives its block a type too.
    pub fn hint(&mut self, has_value: bool, moved: impl FnOnce() -> Vec<Stmt>) -> Option<Stmt> {
        let mut copy = sugar::braces((self.branches > 0).then(moved)?);
        if copy.stmts.is_empty() || copy.stmts.iter().any(is_unique) {
            return None;
        }
        let (assigned, id) = (self.assigned.take(), self.graph.hints.len());
        self.hint = Some(FixedBitSet::default());
        self.visit_block_mut(&mut copy);
        let mentioned = self.hint.take()?;
        self.assigned = assigned;
        let code = if has_value {
            code!(#copy)
        } else {
            let copy = sugar::may_diverge(code!({ #copy; }));
            code!(#copy __kahn::unreachable())
        };
        self.graph.hints.push(Hint {
            region: self.region,
            code,
            mentioned,
            is_needed: false,
            has_value,
        });
        self.open_hints.push(id);
        Some(sugar::opaque(name("hint", id).into_token_stream()))
    }
}

pub fn has_hint(expr: &Expr) -> bool {
    any_word(expr.to_token_stream(), &|word| number_of("hint", word).is_some())
}
