//! Makes sure that a copy of a loop's body, inside a run's own loop, means what the body does.

use crate::syntax::macros;
use crate::syntax::tokens::any_word;
use crate::visitors::visit::Visit;
use crate::visitors::visit_mut::{self, VisitMut};
use quote::ToTokens;
use syn::{Block, Expr, Label, Lifetime};

/// Whether `body` has nothing that must exist only once, such as a `static`, and no macro that
/// could hide a `break` or a `continue`.
pub fn may_be_copied(body: &Block) -> bool {
    let mut search = Search { found: false };
    search.visit_block(body);
    !search.found
}

struct Search {
    found: bool,
}

impl Visit for Search {
    fn visit_item(&mut self, item: &syn::Item) {
        match item {
            syn::Item::Use(_) => {}
            syn::Item::Const(constant) => self.visit_item_const(constant),
            _ => self.found = true,
        }
    }

    fn visit_attribute(&mut self, attr: &syn::Attribute) {
        self.found |= !["allow", "warn", "deny"].iter().any(|level| attr.path().is_ident(level));
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let is_exit = |word: &str| matches!(word, "break" | "continue");
        if !macros::is_inert(call) {
            self.found |= any_word(call.tokens.clone(), &is_exit) || !visit_arguments(self, call);
        }
    }

    fn visit_expr_async(&mut self, _: &syn::ExprAsync) {
        self.found = true;
    }
}

/// Returns whether the macro is one whose arguments can be visited.
fn visit_arguments(visitor: &mut Search, call: &syn::Macro) -> bool {
    let arguments = macros::Arguments::parse(call).filter(|_| macros::is_understood(call));
    arguments.map(|mut it| it.values().for_each(|value| visitor.visit_expr(value))).is_some()
}

/// Whether `turn` may have a `continue` that names this label, and so leaves the run.
pub fn continues(turn: &Block, label: Option<&Label>) -> bool {
    let has = |word: &str| any_word(turn.to_token_stream(), &|it| it == word);
    label.is_some_and(|label| has("continue") && has(&label.name.ident.to_string()))
}

/// Makes each `break` that leaves `turn` name its loop, since the run's own loop comes between.
pub fn label_breaks(turn: &mut Block, label: &Lifetime) {
    Labeller(label).visit_block_mut(turn);
}

struct Labeller<'a>(&'a Lifetime);

impl VisitMut for Labeller<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Loop(_) | Expr::While(_) | Expr::Closure(_) => return,
            Expr::ForLoop(inner) => return self.visit_expr_mut(&mut inner.expr),
            Expr::Break(exit) if exit.label.is_none() => exit.label = Some(self.0.clone()),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}
