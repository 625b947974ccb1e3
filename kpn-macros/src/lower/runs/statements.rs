//! The channel statements in a turn of a run. Each pops from, or pushes to, the part of its port's
//! span that the run has opened, so none of them waits.

use super::holding::Runs;
use super::transfers;
use crate::generated::{self, name_at};
use crate::lower::ends::End;
use crate::lower::sugar;
use proc_macro2::Span;
use syn::{Expr, Stmt};

impl Runs {
    /// The next token, in a turn of a run. The stream does not end there, but what the body does at
    /// its end is kept, since types may be inferred from it.
    pub fn receive(self, source: &End, otherwise: Option<Expr>) -> Expr {
        let (span, run) = (source.span, run_of(source));
        let ty = if self.is_plain { code!(ClonedRun) } else { code!(MovedRun) };
        let token = tree_at!(span=> __kahn::#ty::pop(#run));
        let Some(otherwise) = otherwise else { return token };
        let mut choice: syn::ExprMatch = tree_at!(span=> match __kahn::Some(#token) {
            __kahn::Some(__kahn_token) => __kahn_token,
            __kahn::None => {},
        });
        *choice.arms[1].body = sugar::diverging(otherwise);
        Expr::Match(choice)
    }
}

/// A send, in a turn of a run.
pub fn send(target: &End, value: Expr) -> Stmt {
    let run = run_of(target);
    let mut push: syn::ExprCall = tree_at!(target.span=> __kahn::WriteRun::push(#run));
    push.args.push(value);
    Stmt::Expr(Expr::Call(push), Some(syn::Token![;](generated::at(target.span))))
}

/// A `target <- ..items` in a turn of a run. If only the type of `items` tells how many they are,
/// as for an array, then `witness` numbers the witness that a copy of the expression gives that
/// type to. The copy never runs.
pub fn send_all(target: &End, items: Expr, witness: Option<usize>) -> Vec<Stmt> {
    let (span, run) = (target.span, run_of(target));
    let with_items = |mut call: syn::ExprCall| {
        call.args.push(items.clone());
        Stmt::Expr(Expr::Call(call), Some(syn::Token![;](generated::at(span))))
    };
    let tie = witness.map(transfers::items_witness).map(|witness| {
        let port = name_at("port", target.port, span);
        let tie = with_items(tree_at!(span=> __kahn::witnessed_items(&#witness, #port)));
        let mut never: syn::ExprIf = tree_at!(Span::mixed_site()=> if false {});
        never.then_branch.stmts = vec![sugar::opaque(sugar::never_passed()), tie];
        sugar::statement(Expr::If(never))
    });
    let push = with_items(tree_at!(span=> __kahn::WriteRun::push_all(#run)));
    tie.into_iter().chain([push]).collect()
}

/// Borrows the run of a port, or of one of its lanes.
fn run_of(End { port, lane, span, .. }: &End) -> Expr {
    let (span, run, port) = (*span, name_at("run", *port, *span), name_at("port", *port, *span));
    match lane {
        None => tree_at!(span=> &mut #run),
        Some(index) => {
            tree_at!(span=> __kahn::LaneRuns::at(&mut #run, __kahn::lane(#index, #port.len())))
        }
    }
}
