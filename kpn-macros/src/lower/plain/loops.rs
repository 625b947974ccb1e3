//! Walks loops and labelled blocks, and the jumps out of them.
//!
//! A loop that goes round again after a suspension point becomes a frame. A `while` or a `for` is
//! first rewritten as a `loop`, which makes the iterator a variable that can be kept. Any other
//! loop stays in its region. A `break` or a `continue` becomes an exit if it has ended up in
//! another region than its loop.

use super::graph::Variable;
use super::sets::meet;
use super::splitter::{Next, Placement, Splitter, Target};
use crate::generated;
use crate::lower::markers::{suspends, take_run};
use crate::lower::repeats::repeats_after_point;
use crate::lower::sugar;
use crate::scopes::same_name;
use crate::syntax::tokens::{any_word, is_punct, refill};
use crate::visitors::visit_mut::VisitMut;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use std::mem;
use syn::{Expr, Label, Lifetime};

fn label_of(expr: &mut Expr) -> &mut Option<Label> {
    match expr {
        Expr::Block(syn::ExprBlock { label, .. })
        | Expr::Loop(syn::ExprLoop { label, .. })
        | Expr::While(syn::ExprWhile { label, .. })
        | Expr::ForLoop(syn::ExprForLoop { label, .. }) => label,
        _ => unreachable!("only loops and blocks have labels"),
    }
}

impl Splitter {
    /// Walks a loop or a labelled block.
    pub fn breakable(&mut self, expr: &mut Expr, next: Option<Next>) {
        let next = next.filter(|_| suspends(expr));
        let repeats = match (&*expr, next) {
            (Expr::Loop(syn::ExprLoop { label, body, .. }), Some(_))
            | (Expr::While(syn::ExprWhile { label, body, .. }), Some(_))
            | (Expr::ForLoop(syn::ExprForLoop { label, body, .. }), Some(_)) => {
                repeats_after_point(label.as_ref(), body)
            }
            _ => false,
        };
        match mem::replace(expr, Expr::PLACEHOLDER) {
            Expr::Loop(repeat) if repeats => *expr = self.frame(repeat, next),
            Expr::While(mut repeat) if repeats => {
                let run = take_run(&mut repeat.body);
                *expr = sugar::while_as_loop(repeat, run);
            }
            Expr::ForLoop(mut repeat) if repeats => {
                let run = take_run(&mut repeat.body);
                let is_counted = self.count_positions(&mut repeat);
                *expr = for_as_loop(repeat, run.filter(|_| !is_counted), self.is_durable);
            }
            other => {
                *expr = other;
                return self.in_place(expr, next);
            }
        }
        if suspends(expr) {
            self.expr(expr, next);
        }
    }

    fn push_target(
        &mut self,
        label: Option<Lifetime>,
        is_loop: bool,
        placement: Placement,
        next: Option<Next>,
    ) {
        self.targets.push(Target {
            label,
            is_loop,
            placement,
            next,
            broken: None,
            has_exits: false,
        });
    }

    /// Makes a frame of a loop, and returns the jump into it, which takes the loop's place.
    fn frame(&mut self, mut repeat: syn::ExprLoop, next: Option<Next>) -> Expr {
        let (region, frame, branches) = (self.region, self.frame, self.branches);
        let head = self.new_region();
        let entry = sugar::statement(self.exit(head, false));
        let has_value = matches!(next, Some(Next::Region(_, true)));
        let hint = self.hint(has_value, || vec![sugar::statement(Expr::Loop(repeat.clone()))]);
        self.open_frame(TokenStream::new());
        self.begin(head);
        self.push_target(repeat.label.map(|label| label.name), true, Placement::Frame(head), next);
        let again = Next::Region(head, false);
        self.unit_block(&mut repeat.body, Some(again), &[]);
        self.complete(repeat.body.stmts, again);
        self.targets.pop();
        (self.region, self.frame, self.branches, self.assigned) = (region, frame, branches, None);
        sugar::block([entry].into_iter().chain(hint).collect())
    }

    /// Walks a loop or a labelled block that stays where it was written.
    fn in_place(&mut self, expr: &mut Expr, next: Option<Next>) {
        let is_loop = !matches!(expr, Expr::Block(_));
        let (scope, hints) = (self.enter(), self.graph.hints.len());
        if let Expr::ForLoop(repeat) = expr {
            // A run draws from the iterator, which has no name in a loop that stays, as in a hint.
            take_run(&mut repeat.body);
            self.visit_expr_mut(&mut repeat.expr);
            self.pattern(&repeat.pat, Variable::default(), &[]);
        }
        let label = label_of(expr).as_ref().map(|label| label.name.clone());
        self.push_target(label, is_loop, Placement::In(self.region), next);
        if let Expr::While(repeat) = expr {
            self.visit_expr_mut(&mut repeat.cond);
        }
        let (bound, before) = (self.declared_since(scope), self.assigned.clone());
        let turn = next.map(|_| Next::Unreached);
        match expr {
            Expr::Block(it) => self.block(&mut it.block, next, &[]),
            Expr::Loop(it) => {
                self.unit_block(&mut it.body, turn, &[]);
                self.assigned = None;
            }
            Expr::While(syn::ExprWhile { body, .. })
            | Expr::ForLoop(syn::ExprForLoop { body, .. }) => {
                self.unit_block(body, turn, &bound);
                self.assigned = before;
            }
            _ => {}
        }
        self.leave(scope);
        let Some(target) = self.targets.pop() else { return };
        self.assigned = meet(self.assigned.take(), target.broken);
        if let Some(mut given) = label_of(expr).take() {
            // A label whose every use has become an exit would be reported as unused. Only the
            // hints can still name it, and they may be left out.
            let name = given.name.ident.clone();
            if target.has_exits && !any_word(expr.to_token_stream(), &|word| name == word) {
                given.name.set_span(generated::unlinted(name.span()));
                for hint in &mut self.graph.hints[hints..] {
                    hint.code = with_unlinted_label(mem::take(&mut hint.code), &name);
                }
            }
            *label_of(expr) = Some(given);
            return;
        }
        let label = label_of(expr);
        if let Some(name) = target.label {
            *label = Some(Label { name, colon_token: syn::Token![:](Span::mixed_site()) });
        }
    }

    /// Allows for a `break` that a macro expands to. It compiles only if its loop stays in place.
    pub fn may_break(&mut self) {
        for target in
            self.targets.iter_mut().filter(|it| it.placement == Placement::In(self.region))
        {
            target.broken = meet(target.broken.take(), self.assigned.clone());
        }
    }

    /// Walks a `break` or a `continue`, and makes it an exit if it leaves the region.
    pub fn jump(&mut self, expr: &mut Expr) {
        let (label, mut value, is_break) = match expr {
            Expr::Break(it) => (&mut it.label, it.expr.as_mut(), true),
            Expr::Continue(it) => (&mut it.label, None, false),
            _ => return,
        };
        value.iter_mut().for_each(|value| self.visit_expr_mut(value));
        let found = self.targets.iter().rposition(|target| match (&*label, &target.label) {
            (None, _) => target.is_loop,
            (Some(used), Some(given)) => same_name(&used.ident, &given.ident),
            (Some(_), None) => false,
        });
        let Some(depth) = found else {
            self.assigned = None;
            return;
        };
        let target = &mut self.targets[depth];
        if target.placement == Placement::In(self.region) {
            let assigned = self.assigned.take().filter(|_| is_break);
            target.broken = meet(target.broken.take(), assigned);
            if target.next.is_some() && label.is_none() {
                // Labelled blocks may be put in between.
                *label = Some(
                    target.label.get_or_insert_with(|| generated::label("loop", depth)).clone(),
                );
            }
            return;
        }

        target.has_exits = true;
        let value = value.map(|value| mem::replace(&mut **value, Expr::PLACEHOLDER));
        let statements = match (is_break, target.placement, target.next, value) {
            (false, Placement::Frame(head), ..) => vec![sugar::statement(self.exit(head, false))],
            (true, _, Some(Next::Region(join, false)), None) => {
                vec![sugar::statement(self.exit(join, false))]
            }
            (true, _, Some(next), value) => {
                self.deliver(value.unwrap_or(Expr::Verbatim(code!(()))), next)
            }
            _ => vec![sugar::statement(self.unreachable())],
        };
        // As a block, it is printed in parentheses wherever an operand needs them.
        *expr = sugar::block(statements);
    }
}

/// `code`, with each use of the label `name` hidden from lints.
fn with_unlinted_label(code: TokenStream, name: &Ident) -> TokenStream {
    let mut trees = Vec::from_iter(code);
    for at in 0..trees.len() {
        match &mut trees[at..] {
            [TokenTree::Group(group), ..] => {
                *group = refill(group, with_unlinted_label(group.stream(), name));
            }
            [quote, TokenTree::Ident(word), ..] if is_punct(quote, '\'') && word == name => {
                let span = generated::unlinted(word.span());
                quote.set_span(span);
                word.set_span(span);
            }
            _ => {}
        }
    }
    trees.into_iter().collect()
}

/// A `for` as a block that declares a clonable iterator, and loops over it.
fn for_as_loop(repeat: syn::ExprForLoop, run: Option<syn::Stmt>, is_durable: bool) -> Expr {
    let (expr, items, repeat) = sugar::for_as_loop(repeat, run);
    let mut iterator = code_at!(items.span()=>
        __kahn::Items(::core::iter::IntoIterator::into_iter(#expr)).__kahn_clonable());
    if is_durable {
        iterator = code_at!(items.span()=> __kahn::Loop(#iterator).__kahn_saveable());
    }
    sugar::block(vec![
        tree_at!(items.span()=> let mut #items = #iterator;),
        sugar::statement(repeat),
    ])
}
