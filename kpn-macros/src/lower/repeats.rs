//! Decides whether a loop in a plain process has to be taken apart.
//!
//! A loop that can go round again after a suspension point must be resumable, so its iterator
//! becomes part of the state. One that cannot stays as it was written, and its iterator may borrow:
//!
//! ```text
//! for word in line.split(' ') { if word == key { v <- 1; break; } }
//! ```

use super::items::is_unique;
use super::markers::{RUN_LABEL, block_suspends, marker};
use crate::syntax::macros;
use crate::visitors::visit::{self, Visit};
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Block, Expr, Label, Lifetime, Stmt};

/// Whether `expr` is `panic!`, `process::exit` or the like, which neither give a value nor jump.
pub fn halts(expr: &Expr) -> bool {
    match expr {
        Expr::Macro(call) => macros::diverges(&call.mac),
        Expr::Call(syn::ExprCall { func, .. }) => {
            let Expr::Path(callee) = &**func else { return false };
            let mut names = callee.path.segments.iter().rev().map(|segment| &segment.ident);
            names.next().is_some_and(|name| name == "exit" || name == "abort")
                && names.next().is_some_and(|module| module == "process")
        }
        _ => false,
    }
}

/// Whether the loop with this label and body may go round again after a suspension point.
pub fn repeats_after_point(label: Option<&Label>, body: &Block) -> bool {
    let own = label.map(|label| &label.name);
    let mut search = Search { own, inner_labels: Vec::new(), inner_loops: 0, found: false };
    search.visit_block(body);
    search.found
}

/// Whether there is a `break` or a `continue`. A loop's run has none that matters, since it only
/// repeats what the loop does.
fn jumps(tokens: TokenStream) -> bool {
    let mut trees = tokens.into_iter();
    while let Some(tree) = trees.next() {
        match tree {
            TokenTree::Ident(word) if word == "break" || word == "continue" => return true,
            // Skips the colon and the block.
            TokenTree::Ident(word) if word == RUN_LABEL => drop(trees.nth(1)),
            TokenTree::Group(group) if jumps(group.stream()) => return true,
            _ => {}
        }
    }
    false
}

/// Looks for a suspension point in a block that does not surely leave the loop.
struct Search<'a> {
    own: Option<&'a Lifetime>,
    inner_labels: Vec<Lifetime>,
    inner_loops: usize,
    found: bool,
}

impl Search<'_> {
    /// Whether the only way out of `block` leaves the loop.
    fn leaves(&self, block: &Block) -> bool {
        let Some((last, before)) = block.stmts.split_last() else { return false };
        let is_outer =
            |label: &Lifetime| self.inner_labels.iter().all(|it| it.ident != label.ident);
        let leaves = match last {
            Stmt::Macro(call) => macros::diverges(&call.mac),
            Stmt::Expr(Expr::Return(_), _) => true,
            Stmt::Expr(Expr::Block(it), _) => it.label.is_none() && self.leaves(&it.block),
            Stmt::Expr(Expr::Break(it), _) => {
                it.label.as_ref().map_or(self.inner_loops == 0, is_outer)
                    && !jumps(it.expr.to_token_stream())
            }
            Stmt::Expr(Expr::Continue(it), _) => it.label.as_ref().is_some_and(|label| {
                is_outer(label) && self.own.is_none_or(|own| own.ident != label.ident)
            }),
            Stmt::Expr(expr, _) => halts(expr),
            _ => false,
        };
        leaves && !before.iter().any(|statement| jumps(statement.to_token_stream()))
    }
}

impl Visit for Search<'_> {
    fn visit_block(&mut self, block: &Block) {
        if !self.found && block_suspends(block) && !self.leaves(block) {
            self.found = block.stmts.iter().any(is_unique);
            visit::visit_block(self, block);
        }
    }

    fn visit_label(&mut self, label: &Label) {
        self.inner_labels.push(label.name.clone());
    }

    fn visit_expr(&mut self, expr: &Expr) {
        self.found |= marker("point", expr).is_some();
        let is_loop = matches!(expr, Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_));
        self.inner_loops += usize::from(is_loop);
        visit::visit_expr(self, expr);
        self.inner_loops -= usize::from(is_loop);
    }
}
