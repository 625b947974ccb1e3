//! Decides whether a run may hold its tokens back until it ends.
//!
//! A sent token must reach its reader even if the sender then computes for long. So a run may hold
//! tokens back only if each turn is known to be short.

use super::arithmetic;
use super::closures::{self, OpenTypes};
use super::copy::may_be_copied;
use super::transfers::Transfers;
use crate::generated::name;
use crate::lower::sugar;
use proc_macro2::{Span, TokenStream};
use syn::{Block, Expr};

/// What is the same for all the runs of one process. The files beside this one add the methods that
/// write them.
#[derive(Clone, Copy)]
pub struct Runs {
    pub is_plain: bool,
    pub holding: Holding,
}

/// When a process may publish its tokens a run at a time.
#[derive(Clone, Copy, PartialEq)]
pub enum Holding {
    /// It is `#[batched]`.
    Always,
    /// It is `#[pure]`, and so may where the tokens own nothing.
    InertTokens,
    /// Only where [`arithmetic`] proves a turn to be short.
    Arithmetic,
}

/// How the generated code finds out whether a turn is short.
pub struct Shortness {
    /// What the condition needs in scope.
    pub declarations: TokenStream,
    /// A constant `bool`: whether tokens may be held back. `None` if they surely may not.
    pub condition: Option<TokenStream>,
    /// The turn, with any code that tells the condition its types.
    pub checked_turn: Block,
}

impl Runs {
    /// Whether a turn may hold counted inner loops and `v <- ..items`. The proof that a turn is
    /// arithmetic covers neither, so only a plain process that does not need that proof may.
    pub fn may_repeat_transfers(self) -> bool {
        self.is_plain && self.holding != Holding::Arithmetic
    }

    /// How a turn is known to be short. `None` if the loop can have no runs.
    pub(super) fn shortness(
        self,
        turn: &Block,
        transfers: &Transfers,
        outside: &OpenTypes,
    ) -> Option<Shortness> {
        let ports = transfers.ports().into_iter().map(|it| name("port", it.port));
        let are_inert = code!(#(#ports.is_inert())&&*);
        let mut proof = turn.clone();
        if self.holding == Holding::Arithmetic
            && let Some(classes) = arithmetic::prove(&mut proof)
        {
            proof.stmts.insert(0, sugar::opaque(sugar::never_passed()));
            let mut both: syn::ExprIf = tree_at!(Span::mixed_site()=> if true {} else {});
            both.then_branch = turn.clone();
            *both.else_branch.as_mut()?.1 = sugar::expression(proof);
            let witnesses = Vec::from_iter((0..classes.len()).map(|number| name("type", number)));
            return Some(Shortness {
                declarations: code!(#(let #witnesses = __kahn::witness();)*),
                condition: Some(
                    code!(#are_inert #(&& __kahn::is_in(&#witnesses, __kahn::TypeClass::#classes))*),
                ),
                checked_turn: sugar::braces(vec![sugar::statement(Expr::If(both))]),
            });
        }
        let condition = match self.holding {
            Holding::Always => Some(code!(true)),
            Holding::InertTokens => Some(are_inert),
            // A step function has its cursors in registers anyway.
            Holding::Arithmetic if self.is_plain => return None,
            Holding::Arithmetic => None,
        };
        if !may_be_copied(turn)
            || closures::may_escape(turn, outside, self.holding == Holding::Always)
        {
            return None;
        }
        let witnesses = transfers.witnesses();
        let declarations = code!(#(let #witnesses = __kahn::witness();)*);
        Some(Shortness { declarations, condition, checked_turn: turn.clone() })
    }
}
