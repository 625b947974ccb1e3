//! The marks that lowering leaves in a body for later passes, and how those find them.
//!
//! In a plain process, a channel statement that may have to wait leaves two markers, which are just
//! names. The expression `__kahn_wait_N` suspends the process, and the statement `__kahn_point_N;`
//! is where it resumes. [`plain`](super::plain) replaces both with jumps.

use crate::generated::{name, number_of};
use crate::syntax::tokens::any_word;
use proc_macro2::TokenTree;
use quote::ToTokens;
use syn::{Block, Expr, Stmt};

/// The statement at which a plain process resumes after the wait with this number.
pub fn resumption(point: usize) -> Stmt {
    let marker = Expr::Verbatim(name("point", point).into_token_stream());
    Stmt::Expr(marker, Some(Default::default()))
}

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

/// The label of the block that holds a run, by which later passes know it.
pub const RUN_LABEL: &str = "__kahn_batch";

/// Whether a lowered body has a loop with runs.
pub fn has_runs(body: &Block) -> bool {
    any_word(body.to_token_stream(), &|word| word == RUN_LABEL)
}

/// Takes the run off the top of the body of a `while` or a `for`. The loop is about to become a
/// `loop`, in which the run goes before the test.
pub fn take_run(body: &mut Block) -> Option<Stmt> {
    let Some(Stmt::Expr(Expr::Block(first), _)) = body.stmts.first() else { return None };
    (first.label.as_ref()?.name.ident == RUN_LABEL).then(|| body.stmts.remove(0))
}
