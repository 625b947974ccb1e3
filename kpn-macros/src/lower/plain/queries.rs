//! Questions about the shape of a body.

use crate::generated::number_of;
use crate::lower::runs;
use crate::syntax::macros;
use crate::syntax::tokens::any_word;
use crate::visitors::visit::{self, Visit};
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Block, Expr, Item, Label, Lifetime, Stmt};

/// The number of the marker `__kahn_<stem>_N`, if that is what `expr` is.
pub fn marker(stem: &str, expr: &Expr) -> Option<usize> {
    match expr {
        Expr::Path(path) => number_of(stem, &path.path.get_ident()?.to_string()),
        Expr::Verbatim(tokens) => {
            match (tokens.clone().into_iter().next()?, tokens.clone().into_iter().nth(1)) {
                (TokenTree::Ident(word), None) => number_of(stem, &word.to_string()),
                _ => None,
            }
        }
        _ => None,
    }
}

/// Whether there is a suspension point in `expr`.
pub fn suspends(expr: &Expr) -> bool {
    match expr {
        Expr::Verbatim(_) => marker("point", expr).is_some(),
        Expr::Block(it) => block_suspends(&it.block),
        Expr::Group(it) => suspends(&it.expr),
        Expr::If(it) => {
            block_suspends(&it.then_branch)
                || it.else_branch.as_ref().is_some_and(|it| suspends(&it.1))
        }
        Expr::Match(it) => it.arms.iter().any(|arm| suspends(&arm.body)),
        Expr::Loop(it) => block_suspends(&it.body),
        Expr::While(it) => block_suspends(&it.body),
        Expr::ForLoop(it) => block_suspends(&it.body),
        Expr::Assign(it) => suspends(&it.right),
        Expr::Binary(it) => suspends(&it.right),
        _ => false,
    }
}

pub fn block_suspends(block: &Block) -> bool {
    block.stmts.iter().any(|statement| match statement {
        Stmt::Local(syn::Local { init: Some(init), .. }) => {
            suspends(&init.expr) || init.diverge.as_ref().is_some_and(|it| suspends(&it.1))
        }
        Stmt::Expr(expr, _) => suspends(expr),
        _ => false,
    })
}

/// Whether a statement defines something for its whole block.
pub fn is_item(statement: &Stmt) -> bool {
    let defines = |call: &syn::Macro| {
        let known = ["thread_local", "lazy_static", "bitflags", "kahn", "include_kahn"];
        call.path.segments.last().is_some_and(|last| known.iter().any(|name| last.ident == name))
    };
    match statement {
        Stmt::Item(Item::Macro(it)) => it.ident.is_none(),
        Stmt::Item(_) => true,
        Stmt::Macro(call) => defines(&call.mac),
        _ => false,
    }
}

/// Whether an item must exist only once, because a copy would be another thing.
pub fn is_unique(item: &Stmt) -> bool {
    let has_identity =
        |word: &str| matches!(word, "static" | "impl" | "thread_local" | "no_mangle");
    is_item(item)
        && (!matches!(
            item,
            Stmt::Item(Item::Use(_) | Item::Const(_) | Item::Type(_) | Item::Fn(_))
        ) || any_word(item.to_token_stream(), &has_identity))
}

/// Whether `expr` is `[0; n]`, `[[0.0; n]; m]` or the like.
pub fn is_array_of_literals(expr: &Expr) -> bool {
    matches!(expr, Expr::Repeat(it) if matches!(*it.expr, Expr::Lit(_)) || is_array_of_literals(&it.expr))
}

/// Whether `expr` surely never gives a value, and is no jump.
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

/// Whether a loop may go round again after a suspension point in its body. If not, as in a search
/// that sends what it finds and breaks, the loop stays as it is and may borrow.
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
            TokenTree::Ident(word) if word == runs::LABEL => drop(trees.nth(1)),
            TokenTree::Group(group) if jumps(group.stream()) => return true,
            _ => {}
        }
    }
    false
}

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
