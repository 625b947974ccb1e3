//! What it takes for a copy of a loop's body to mean what the body does.

use crate::generated::runtime_call;
use crate::syntax::macros;
use crate::syntax::tokens::any_word;
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Label, Lifetime};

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
        let is_exit = |word: &str| matches!(word, "break" | "continue");
        if !macros::is_inert(call) {
            self.found |= any_word(call.tokens.clone(), &is_exit) || !visit_arguments(self, call);
        }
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

/// Returns whether the macro is one whose arguments can be visited.
fn visit_arguments(visitor: &mut impl for<'a> Visit<'a>, call: &syn::Macro) -> bool {
    let arguments = macros::Arguments::parse(call).filter(|_| macros::is_understood(call));
    arguments.map(|mut it| it.values().for_each(|value| visitor.visit_expr(value))).is_some()
}

fn stores(method: &str) -> bool {
    method.starts_with("push") || method.ends_with("insert") || method == "replace"
}

/// The standard methods that are done with every closure in their chain when they return, by the
/// first words of their names.
#[rustfmt::skip]
const CONSUMERS: &[&str] = &[
    "all", "any", "binary_search", "collect", "count", "find", "fold", "for_each", "is", "map_err",
    "map_or", "max", "min", "ok_or", "or_default", "or_insert", "partition", "position", "product",
    "reduce", "retain", "sort", "sum", "try_fold", "try_for_each", "unwrap", "unzip",
];

/// Whether the type of a closure in `turn` might reach a variable outside it, as in
/// `last = Some(list.iter().map(|x| ...))`. A copy of the turn would give that variable two types.
pub fn may_keep_closure(turn: &Block) -> bool {
    struct Closures(bool);
    impl Closures {
        /// The chain's own closures end with it. Those that they return, or that it is given, may not.
        fn visit_consumed(&mut self, mut chain: &Expr) {
            while let Expr::MethodCall(call) = chain {
                for argument in &call.args {
                    match argument {
                        Expr::Closure(closure) => self.visit_expr(&closure.body),
                        other => self.visit_expr(other),
                    }
                }
                chain = &call.receiver;
            }
            self.visit_expr(chain);
        }
    }
    impl Visit<'_> for Closures {
        fn visit_macro(&mut self, call: &syn::Macro) {
            visit_arguments(self, call);
        }

        fn visit_expr(&mut self, expr: &Expr) {
            let consumes = |call: &syn::ExprMethodCall| {
                let name = format!("{}_", call.method);
                CONSUMERS.iter().any(|start| name.starts_with(&format!("{start}_")))
            };
            match expr {
                Expr::Closure(_) => self.0 = true,
                Expr::MethodCall(call) if consumes(call) => self.visit_consumed(expr),
                Expr::ForLoop(inner) => {
                    self.visit_consumed(&inner.expr);
                    self.visit_block(&inner.body);
                }
                // A token has the type that the signature names.
                _ if runtime_call(expr).is_some_and(|(function, _)| function == "token") => {}
                _ => visit::visit_expr(self, expr),
            }
        }
    }
    let mut closures = Closures(false);
    closures.visit_block(turn);
    closures.0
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
