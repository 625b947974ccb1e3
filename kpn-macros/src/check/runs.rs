//! Finds the loops that may take their turns a run at a time; see
//! [`lower::runs`](crate::lower::runs).
//!
//! Before a run starts, the most tokens that a turn can move on each port must be known. So a
//! channel statement may stand in an inner loop only if that loop's count can be evaluated before
//! the outer one, as in `for x in u { for _ in 0..n { v <- x; } }` where `n` never changes.

use super::channels::split_lane;
use super::checker::Checker;
use super::places::Place;
use super::symbols::{Symbol, Typing};
use crate::lower::runs::{self, Basis, Count, OpenTypes, Turn};
use crate::scopes::Found;
use crate::syntax::tokens::any_word;
use quote::ToTokens;
use syn::{Block, Expr, ExprForLoop, Label, Lit, Local, Pat, UnOp};

/// The methods of slices and iterators that give no more items than they are given.
#[rustfmt::skip]
const ADAPTERS: [&str; 12] = [
    "iter", "into_iter", "copied", "cloned", "enumerate", "filter", "map", "rev", "skip", "step_by",
    "take", "zip",
];

/// What a loop runs over.
pub(super) enum Course {
    Channel,
    /// The lanes of the bundle with this index, each of which is in turn the value of the symbol.
    Lanes(usize, Symbol),
    /// Anything else, with the most turns that it can take if that is known.
    Other(Option<Count>),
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

    /// Notes the slice that the pattern of a loop over windows or chunks has just declared.
    pub(super) fn note_slice(&mut self, pattern: &Pat, is_enumerated: bool) {
        let slice = match pattern {
            Pat::Tuple(pair) if is_enumerated && pair.elems.len() == 2 => &pair.elems[1],
            _ if is_enumerated => return,
            whole => whole,
        };
        if let Pat::Ident(syn::PatIdent { by_ref: None, mutability: None, ident, .. }) = slice
            && let Some(Found::Surely(Symbol::Value(value))) = self.scopes.find(ident)
        {
            self.values[value].is_slice = true;
        }
    }

    /// The most that `items` can give, if it is a range between numbers that never change or a
    /// window's slice, with adapters that add no items.
    pub(super) fn count(&self, items: &Expr) -> Option<Count> {
        match items {
            Expr::Range(syn::ExprRange { start: Some(start), end: Some(end), .. }) => {
                let needed = self.values_needed(start)?.max(self.values_needed(end)?);
                let basis = Basis::ValuesBelow(needed);
                Some(Count { most: code!(__kahn::most_turns(#items)), basis })
            }
            Expr::Path(path) => match self.scopes.find(path.path.get_ident()?)? {
                Found::Surely(Symbol::Value(value)) if self.values[value].is_slice => {
                    let most = runs::slice_length().into_token_stream();
                    Some(Count { most, basis: Basis::Slice(value) })
                }
                _ => None,
            },
            Expr::Paren(inner) => self.count(&inner.expr),
            Expr::MethodCall(call) if ADAPTERS.iter().any(|name| call.method == name) => {
                self.count(&call.receiver)
            }
            _ => None,
        }
    }

    /// Whether `size` is a literal or a constant.
    pub(super) fn is_constant(&self, size: &Expr) -> bool {
        self.values_needed(size)
            .is_some_and(|needed| needed == 0 || self.values[needed - 1].is_item)
    }

    /// One more than the index of the value that `bound` names, or 0 if it names none: the number
    /// of values that must have been declared to evaluate it. `None` if it may change, or if to
    /// evaluate it early might panic.
    fn values_needed(&self, bound: &Expr) -> Option<usize> {
        match bound {
            // A copy of the range learns no type from the loop's body, and so may be one of `i32`.
            Expr::Lit(syn::ExprLit { lit: Lit::Int(number), .. }) => {
                number.base10_parse::<i32>().ok().map(|_| 0)
            }
            Expr::Unary(syn::ExprUnary { op: UnOp::Neg(_), expr, .. })
                if matches!(**expr, Expr::Lit(_)) =>
            {
                self.values_needed(expr)
            }
            Expr::Path(it) => match it.path.get_ident().and_then(|name| self.scopes.find(name)) {
                Some(Found::Surely(Symbol::Value(value))) => {
                    self.values[value].is_constant.then_some(value + 1)
                }
                Some(_) => None,
                None => {
                    let name = it.path.segments.last()?.ident.to_string();
                    name.starts_with(char::is_uppercase).then_some(0)
                }
            },
            _ => None,
        }
    }

    /// Whether a `let` shows the whole type of its variables.
    pub(super) fn settles_type(&self, local: &Local) -> bool {
        matches!(&local.pat, Pat::Type(typed) if runs::is_whole(&typed.ty))
            || local.init.as_ref().is_some_and(|init| self.has_settled_type(&init.expr))
    }

    /// Whether the type of `expr` is fixed, so that no later code can make it a type that holds a
    /// closure. That of a call, such as `Vec::new()`, is not.
    pub(super) fn has_settled_type(&self, expr: &Expr) -> bool {
        let is_settled = |part: &Expr| self.has_settled_type(part);
        match expr {
            Expr::Lit(_) | Expr::Binary(_) | Expr::Range(_) => true,
            Expr::Cast(it) => runs::is_whole(&it.ty),
            Expr::Path(it) => {
                let found = it.path.get_ident().and_then(|name| self.scopes.find(name));
                let Some(Found::Surely(Symbol::Value(index))) = found else { return false };
                !self.values[index].is_item && self.values[index].typing == Typing::Settled
            }
            Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Unary(syn::ExprUnary { expr, .. })
            | Expr::Reference(syn::ExprReference { expr, .. })
            | Expr::Repeat(syn::ExprRepeat { expr, .. })
            | Expr::Index(syn::ExprIndex { expr, .. })
            | Expr::Field(syn::ExprField { base: expr, .. }) => is_settled(expr),
            Expr::Array(it) => it.elems.iter().any(is_settled),
            Expr::Tuple(it) => it.elems.iter().all(is_settled),
            Expr::Struct(it) => {
                it.rest.is_none() && it.fields.iter().all(|field| is_settled(&field.expr))
            }
            _ => false,
        }
    }

    /// The variables in scope. Of those that are spelt alike, any one may make the name open.
    fn open_types(&self) -> OpenTypes {
        let mut names = OpenTypes::new();
        for (name, symbol) in self.scopes.all() {
            if let Symbol::Value(value) = symbol
                && !self.values[value].is_item
            {
                let is_open = self.values[value].typing == Typing::Open;
                *names.entry(name.to_owned()).or_default() |= is_open;
            }
        }
        names
    }

    /// Checks a loop's body. If a turn makes a bounded number of transfers, it also returns the
    /// body as a turn of a run. `values_before` were declared before the loop.
    pub(super) fn loop_body(
        &mut self,
        label: Option<&Label>,
        body: &mut Block,
        course: Course,
        values_before: usize,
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
        let (receives, count) = match course {
            Course::Other(count) => (false, count),
            _ => (true, None),
        };
        let transfers = self.lowerer.leave_loop(outer, receives, count)?;
        // The counts are evaluated before the run, where the loop's own names are not in scope, and
        // only its own slices have a known length.
        let imports = || any_word(copy.to_token_stream(), &|word| word == "use");
        let is_known = |basis: &Basis| match *basis {
            Basis::ValuesBelow(needed) => needed <= values_before && !imports(),
            Basis::Slice(slice) => slice >= values_before,
        };
        if !transfers.bases().iter().all(is_known) {
            return None;
        }
        // An inner loop that picks lanes mostly visits each once, which a run would only slow down.
        let is_brief = !receives && self.loops > 0 && transfers.uses_bundle();
        if is_brief || self.errors.count() > errors || !runs::may_be_copied(&copy) {
            return None;
        }
        // The body has no mistakes, so lowering a second copy of it reports none twice.
        self.lowerer.set_in_run(true);
        self.block(&mut copy, Place::Statement);
        self.lowerer.set_in_run(false);
        Some(Turn { body: copy, transfers, outside: self.open_types() })
    }
}
