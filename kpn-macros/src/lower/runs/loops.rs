//! Puts a run at the top of each kind of loop, before its ordinary turn.

use super::closures::OpenTypes;
use super::copy;
use super::holding::Runs;
use super::local::Local;
use super::port::Buffer;
use super::transfers::Transfers;
use crate::generated::{name, name_at};
use crate::lower::ends::End;
use crate::lower::markers::marker;
use crate::lower::repeats::repeats_after_point;
use crate::lower::sugar;
use crate::syntax::Direction;
use proc_macro2::{Ident, Span};
use syn::spanned::Spanned;
use syn::{Block, Expr, Label, Pat, Stmt};

/// A copy of a loop's body, whose channel statements use the ports' runs.
pub struct Turn {
    pub body: Block,
    pub transfers: Transfers,
    /// The variables in scope around the loop.
    pub outside: OpenTypes,
}

impl Runs {
    /// The run of `for pattern in source`. `buffer` holds its windows, if it has any, and `count`
    /// is given if it is enumerated.
    pub fn over_channel(
        self,
        label: &mut Option<Label>,
        pattern: &Pat,
        source: &End,
        buffer: Option<&Buffer>,
        count: Option<&Ident>,
        Turn { body, mut transfers, outside }: Turn,
    ) -> Option<Stmt> {
        let is_read_inside = transfers.ports().iter().any(|it| it.port == source.port);
        if buffer.is_some() && is_read_inside {
            return None;
        }
        let (span, run) = (source.span, name_at("run", source.port, source.span));
        let token = self.receive(source, None);
        let slices = if self.is_plain { code!(WindowRun) } else { code!(MovedWindows) };
        let item = match (buffer, count) {
            (None, None) => token,
            (None, Some(count)) => tree_at!(span=> (__kahn::count(&mut #count), #token)),
            (Some(_), None) => tree_at!(span=> __kahn::#slices::pop(&mut #run)),
            (Some(_), Some(_)) => tree_at!(span=> __kahn::#slices::pop_numbered(&mut #run)),
        };
        let local = Local::folded(&body, pattern, &outside).filter(|_| !self.is_plain);
        let mut turn: syn::ExprMatch = tree_at!(span=> match #item { #pattern => {} });
        *turn.arms[0].body = sugar::expression(body);
        transfers.add(source, Direction::In);
        let windows = buffer.map(|buffer| (source.port, buffer));
        self.run(label, sugar::statement(Expr::Match(turn)), &transfers, &outside, windows, local)
    }

    /// A `loop`, a `while`, or a `for` over an iterator, with runs of `turn` if it can have them.
    pub fn add_to(self, mut repeat: Expr, Turn { body: copy, transfers, outside }: Turn) -> Expr {
        let iterator = match &repeat {
            Expr::ForLoop(it) if !self.is_plain && !copy::continues(&copy, it.label.as_ref()) => {
                Some(Local::Iterator(name_at("items", 0, it.expr.span())))
            }
            _ => None,
        };
        let (turn, label, body) = match &mut repeat {
            Expr::Loop(it) => {
                (sugar::statement(sugar::expression(copy)), &mut it.label, &mut it.body)
            }
            Expr::While(it) => {
                let turn = sugar::while_turn(it.while_token.span, (*it.cond).clone(), copy);
                (turn, &mut it.label, &mut it.body)
            }
            Expr::ForLoop(it) => {
                (sugar::for_turn(it.expr.span(), &it.pat, copy), &mut it.label, &mut it.body)
            }
            _ => return repeat,
        };
        if self.is_plain && !repeats_after_point(label.as_ref(), body) {
            return repeat;
        }
        let Some(run) = self.run(label, turn, &transfers, &outside, None, iterator) else {
            return repeat;
        };
        // A run costs a few turns to start, so an exclusive process first waits to see that the
        // loop lasts.
        let lasted = name("lasted", 0);
        let count: Stmt = tree_at!(Span::mixed_site()=> let mut #lasted = 0;);
        let run = if self.is_plain {
            run
        } else {
            let mut later: syn::ExprIf =
                tree_at!(Span::mixed_site()=> if __kahn::has_lasted(&mut #lasted) {});
            later.then_branch.stmts.push(run);
            sugar::statement(Expr::If(later))
        };
        match repeat {
            Expr::Loop(mut it) if !self.is_plain => {
                let attrs = std::mem::take(&mut it.attrs);
                it.body.stmts.insert(0, run);
                return sugar::with_attributes(
                    attrs,
                    vec![count, sugar::statement(Expr::Loop(it))],
                );
            }
            Expr::While(mut it) if !self.is_plain => {
                let attrs = std::mem::take(&mut it.attrs);
                let repeat = sugar::while_as_loop(it, Some(run));
                return sugar::with_attributes(attrs, vec![count, sugar::statement(repeat)]);
            }
            Expr::ForLoop(mut it) if !self.is_plain => {
                let attrs = std::mem::take(&mut it.attrs);
                let (expr, items, repeat) = sugar::for_as_loop(it, Some(run));
                // As in a `for`, the expression's temporaries last to the end of the loop, and no
                // longer.
                let repeat = tree_at! {items.span()=>
                    match ::core::iter::IntoIterator::into_iter(#expr) { mut #items => #repeat };
                };
                return sugar::with_attributes(attrs, vec![count, repeat]);
            }
            Expr::Loop(ref mut it) => {
                // A process that waits in a turn's first receive can start a run when it resumes.
                let resumes = matches!(it.body.stmts.first(),
                    Some(Stmt::Expr(first, _)) if marker("point", first).is_some());
                it.body.stmts.insert(resumes.into(), run);
            }
            Expr::While(syn::ExprWhile { ref mut body, .. })
            | Expr::ForLoop(syn::ExprForLoop { ref mut body, .. }) => body.stmts.insert(0, run),
            _ => {}
        }
        repeat
    }
}
