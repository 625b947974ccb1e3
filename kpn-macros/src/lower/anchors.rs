//! Puts a suspension point, an *anchor*, before each `reconfigure` of a durable process.
//!
//! A snapshot cannot hold code. To bring back a child, it saves the parent as it was at the anchor,
//! and runs the parent again from there. Whatever is live at the anchor must be saved, so an anchor
//! stands as early as it can: just after the last channel statement, where the process keeps little
//! that it does not keep anyway.
//!
//! In a loop, the anchor goes inside the branch that reconfigures. Passing an anchor copies the
//! state, which would be too slow in every turn.

use super::{markers, sugar};
use crate::generated::{PREFIX, name};
use crate::syntax::tokens::any_word;
use proc_macro2::{Literal, Span};
use quote::ToTokens;
use syn::{Block, Expr, Stmt};

/// Numbers the anchors after the body's `points`, and returns how many points there are then.
pub fn add(body: &mut Block, points: usize) -> usize {
    let mut anchors = Anchors { points };
    anchors.block(body, false);
    anchors.points
}

struct Anchors {
    points: usize,
}

/// Whether there is a `reconfigure` anywhere in `code`.
fn reconfigures(code: &impl ToTokens) -> bool {
    any_word(code.to_token_stream(), &|word| word.strip_prefix(PREFIX) == Some("_subnet"))
}

/// Whether this is a `reconfigure` itself, which has become a block that starts with a `let`.
fn is_reconfigure(block: &Block) -> bool {
    matches!(block.stmts.first(), Some(Stmt::Local(it)) if reconfigures(&it.pat))
}

/// The blocks in `expr` in which a channel statement may stand, and whether each repeats.
fn blocks<'a>(expr: &'a mut Expr, found: &mut Vec<(&'a mut Block, bool)>) {
    match expr {
        Expr::Block(it) => found.push((&mut it.block, false)),
        Expr::Group(it) => blocks(&mut it.expr, found),
        Expr::If(it) => {
            found.push((&mut it.then_branch, false));
            it.else_branch.iter_mut().for_each(|(_, otherwise)| blocks(otherwise, found));
        }
        Expr::Match(it) => it.arms.iter_mut().for_each(|arm| blocks(&mut arm.body, found)),
        Expr::Loop(syn::ExprLoop { body, .. })
        | Expr::While(syn::ExprWhile { body, .. })
        | Expr::ForLoop(syn::ExprForLoop { body, .. }) => found.push((body, true)),
        Expr::Assign(it) => blocks(&mut it.right, found),
        Expr::Binary(it) if sugar::is_compound_assignment(it.op) => blocks(&mut it.right, found),
        _ => {}
    }
}

fn blocks_of(statement: &mut Stmt) -> Vec<(&mut Block, bool)> {
    let mut found = Vec::new();
    match statement {
        Stmt::Expr(expr, _) => blocks(expr, &mut found),
        Stmt::Local(syn::Local { init: Some(init), .. }) => {
            blocks(&mut init.expr, &mut found);
            init.diverge.iter_mut().for_each(|(_, otherwise)| blocks(otherwise, &mut found));
        }
        _ => {}
    }
    found
}

/// Whether the statement has either marker of a suspension point. A receive's `wait` comes after
/// its `point`, in another statement, and the anchor must follow both.
fn has_point(statement: &Stmt) -> bool {
    let is_half = |name: &str| name.starts_with("_point") || name.starts_with("_wait");
    any_word(statement.to_token_stream(), &|word| word.strip_prefix(PREFIX).is_some_and(is_half))
}

impl Anchors {
    /// Puts an anchor before each statement of `block` that reconfigures, or inside it.
    fn block(&mut self, block: &mut Block, in_loop: bool) {
        // Where the next anchor would go, unless one serves already.
        let (mut place, mut done) = (Some(0), Vec::new());
        for mut statement in std::mem::take(&mut block.stmts) {
            let has_point = has_point(&statement);
            if reconfigures(&statement) {
                let goes_inside = has_point || in_loop;
                let is_covered = goes_inside && self.descend(&mut statement, in_loop);
                if !is_covered && let Some(place) = place.take() {
                    done.splice(place..place, self.anchor());
                }
            }
            // An anchor before a `continue` would be passed in turns that do not reconfigure.
            let skips = in_loop && any_word(statement.to_token_stream(), &|it| it == "continue");
            let has_point = has_point || self::has_point(&statement);
            done.push(statement);
            if has_point || skips {
                place = Some(done.len());
            }
        }
        block.stmts = done;
    }

    /// Puts anchors into the statement's blocks. Returns whether that covers every `reconfigure` in
    /// it.
    fn descend(&mut self, statement: &mut Stmt, in_loop: bool) -> bool {
        if matches!(statement, Stmt::Expr(Expr::Block(it), _) if is_reconfigure(&it.block)) {
            return false;
        }
        // With its blocks emptied for a moment, the statement shows whether it reconfigures
        // elsewhere.
        let bodies = blocks_of(statement).into_iter();
        let bodies = Vec::from_iter(bodies.map(|(it, _)| std::mem::take(&mut it.stmts)));
        let is_covered = !reconfigures(statement);
        for ((block, repeats), body) in blocks_of(statement).into_iter().zip(bodies) {
            block.stmts = body;
            if is_reconfigure(block) {
                block.stmts.splice(..0, self.anchor());
            } else if reconfigures(block) {
                self.block(block, in_loop || repeats);
            }
        }
        is_covered
    }

    fn anchor(&mut self) -> [Stmt; 2] {
        self.points += 1;
        let (number, wait) = (Literal::usize_unsuffixed(self.points), name("wait", self.points));
        [
            tree_at!(Span::mixed_site()=> if __kahn::anchor(__kahn_cells, #number) { #wait }),
            markers::resumption(self.points),
        ]
    }
}
