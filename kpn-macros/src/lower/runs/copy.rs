//! What it takes for a copy of a loop's body to mean what the body does.

use crate::syntax::macros;
use crate::syntax::tokens::any_word;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Lifetime};

/// Whether `body` has nothing that must exist only once, and no jump that cannot be seen.
pub fn may_be_copied(body: &Block) -> bool {
    let mut search = Search { found: false };
    search.visit_block(body);
    !search.found
}

struct Search {
    found: bool,
}

impl Visit<'_> for Search {
    fn visit_item(&mut self, item: &syn::Item) {
        self.found |= !matches!(item, syn::Item::Use(_));
    }

    fn visit_attribute(&mut self, attr: &syn::Attribute) {
        self.found |= !["allow", "warn", "deny"].iter().any(|level| attr.path().is_ident(level));
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let is_hidden = |word: &str| matches!(word, "break" | "continue" | "static");
        self.found |= !macros::is_understood(call) && !macros::is_inert(call)
            || any_word(call.tokens.clone(), &is_hidden);
    }

    /// A copy of a closure has another type, which matters if it is stored. One that is handed to a
    /// method, such as an iterator's `map`, is taken not to be.
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) => self.found = true,
            Expr::MethodCall(call) if !stores(&call.method.to_string()) => {
                self.visit_expr(&call.receiver);
                for argument in &call.args {
                    match argument {
                        Expr::Closure(closure) => self.visit_expr(&closure.body),
                        other => self.visit_expr(other),
                    }
                }
            }
            _ => visit::visit_expr(self, expr),
        }
    }
}

fn stores(method: &str) -> bool {
    method.starts_with("push") || method.ends_with("insert") || method == "replace"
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
