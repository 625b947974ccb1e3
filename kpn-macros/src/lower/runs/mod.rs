//! Gives a loop a second form, which takes many turns at once and which the compiler can vectorise.
//!
//! Before each ordinary turn, the loop asks how many turns its ports' windows have tokens and room
//! for. It takes those as a *run*: a counted loop over a copy of the body, in which no channel
//! statement waits or publishes. Whatever leaves the run, even a panic, publishes what it has sent.
//! The ordinary turn that follows meets the edge of a window, so every slow path stays there.
//!
//! A token may be held back only while nothing long can happen. `#[batched]` promises that, and
//! otherwise [`arithmetic`] must prove it.

mod arithmetic;
mod copy;
mod policy;

pub use copy::may_be_copied;

use super::channel_statements::End;
use super::{plain, sugar};
use crate::generated::{self, name, name_at};
use crate::syntax::Direction;
use proc_macro2::{Ident, Literal, Span, TokenStream};
use std::collections::BTreeMap;
use syn::spanned::Spanned;
use syn::{Block, Expr, Label, Lifetime, Pat, Stmt};

/// The label of the block that holds a run, by which later passes know it.
pub const LABEL: &str = "__kahn_batch";

/// The channel statements in a loop's body.
#[derive(Default)]
pub struct Transfers {
    /// For each port, the most tokens that one turn moves.
    ports: BTreeMap<usize, (Direction, usize)>,
    /// Whether a turn may move any number of tokens, or pick its port.
    is_unbounded: bool,
}

impl Transfers {
    pub fn add(&mut self, end: &End, direction: Direction) {
        self.ports.entry(end.port).or_insert((direction, 0)).1 += 1;
        self.is_unbounded |= end.lane.is_some();
    }

    pub fn make_unbounded(&mut self) {
        self.is_unbounded = true;
    }

    pub fn is_empty(&self) -> bool {
        self.ports.is_empty() && !self.is_unbounded
    }

    pub fn is_bounded(&self) -> bool {
        let statements: usize = self.ports.values().map(|(_, count)| count).sum();
        !self.is_unbounded && statements <= policy::MOST_TRANSFERS
    }
}

/// A copy of a loop's body, whose channel statements use the ports' runs.
pub struct Turn {
    pub body: Block,
    pub transfers: Transfers,
}

/// Writes the runs of one process.
#[derive(Clone, Copy)]
pub struct Runs {
    pub is_plain: bool,
    pub is_batched: bool,
}

/// A send, in a turn of a run.
pub fn send(target: &End, value: Expr) -> Stmt {
    let run = name_at("run", target.port, target.span);
    let mut push: syn::ExprCall = tree_at!(target.span=> __kahn::WriteRun::push(&mut #run));
    push.args.push(value);
    Stmt::Expr(Expr::Call(push), Some(syn::Token![;](run.span())))
}

/// Takes the run out of the body of a plain process's `while` or `for`, which is about to become a
/// `loop`, and so to have a place for it before its test.
pub fn take_from(body: &mut Block) -> Option<Stmt> {
    let Some(Stmt::Expr(Expr::Block(first), _)) = body.stmts.first() else { return None };
    (first.label.as_ref()?.name.ident == LABEL).then(|| body.stmts.remove(0))
}

impl Runs {
    /// The next token, in a turn of a run. The stream does not end there, but what the body does at
    /// its end is kept, since types may be inferred from it.
    pub fn receive(self, source: &End, otherwise: Option<Expr>) -> Expr {
        let (span, run) = (source.span, name_at("run", source.port, source.span));
        let ty = if self.is_plain { code!(ClonedRun) } else { code!(MovedRun) };
        let token = tree_at!(span=> __kahn::#ty::pop(&mut #run));
        let Some(otherwise) = otherwise else { return token };
        let mut choice: syn::ExprMatch = tree_at!(span=> match __kahn::Some(#token) {
            __kahn::Some(__kahn_token) => __kahn_token,
            __kahn::None => {},
        });
        *choice.arms[1].body = sugar::diverging(otherwise);
        Expr::Match(choice)
    }

    /// The run of `for pattern in source`. `buffer` holds its windows, if it has any, and `count` is
    /// given if it is enumerated.
    pub fn over_channel(
        self,
        label: &mut Option<Label>,
        pattern: &Pat,
        source: &End,
        buffer: Option<&Ident>,
        count: Option<&Ident>,
        Turn { body, mut transfers }: Turn,
    ) -> Option<Stmt> {
        if buffer.is_some() && (!self.is_plain || transfers.ports.contains_key(&source.port)) {
            return None;
        }
        let (span, run) = (source.span, name_at("run", source.port, source.span));
        let token = self.receive(source, None);
        let item = match (buffer, count) {
            (None, None) => token,
            (None, Some(count)) => tree_at!(span=> (__kahn::count(&mut #count), #token)),
            (Some(_), None) => tree_at!(span=> __kahn::WindowRun::pop(&mut #run)),
            (Some(_), Some(_)) => tree_at!(span=> __kahn::WindowRun::pop_numbered(&mut #run)),
        };
        let mut turn: syn::ExprMatch = tree_at!(span=> match #item { #pattern => {} });
        *turn.arms[0].body = sugar::expression(body);
        transfers.add(source, Direction::In);
        let windows = buffer.map(|buffer| (source.port, buffer));
        self.run(label, sugar::statement(Expr::Match(turn)), &transfers, windows)
    }

    /// A `loop`, a `while`, or a `for` over an iterator, with runs of `turn` if it can have them.
    pub fn add_to(self, mut repeat: Expr, Turn { body: copy, transfers }: Turn) -> Expr {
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
        if self.is_plain && !plain::repeats_after_point(label.as_ref(), body) {
            return repeat;
        }
        let Some(run) = self.run(label, turn, &transfers, None) else { return repeat };
        match repeat {
            Expr::While(mut it) if !self.is_plain => {
                let attrs = std::mem::take(&mut it.attrs);
                let repeat = sugar::while_as_loop(it, Some(run));
                return sugar::with_attributes(attrs, vec![sugar::statement(repeat)]);
            }
            Expr::ForLoop(mut it) if !self.is_plain => {
                let attrs = std::mem::take(&mut it.attrs);
                let (expr, items, repeat) = sugar::for_as_loop(it, Some(run));
                // As in a `for`, the expression's temporaries last to the end of the loop, and no
                // longer.
                let repeat = tree_at! {items.span()=>
                    match ::core::iter::IntoIterator::into_iter(#expr) { mut #items => #repeat };
                };
                return sugar::with_attributes(attrs, vec![repeat]);
            }
            Expr::Loop(ref mut it) => {
                // A process that waits in a turn's first receive can start a run when it resumes.
                let resumes = matches!(it.body.stmts.first(),
                    Some(Stmt::Expr(first, _)) if plain::marker("point", first).is_some());
                it.body.stmts.insert(resumes.into(), run);
            }
            Expr::While(syn::ExprWhile { ref mut body, .. })
            | Expr::ForLoop(syn::ExprForLoop { ref mut body, .. }) => body.stmts.insert(0, run),
            _ => {}
        }
        repeat
    }

    /// The statement that takes as many turns as the ports allow. `label` is the loop's, which gets
    /// one if it has none. `windows` names a port that is read through a buffer.
    fn run(
        self,
        label: &mut Option<Label>,
        turn: Stmt,
        transfers: &Transfers,
        windows: Option<(usize, &Ident)>,
    ) -> Option<Stmt> {
        let mut turn = sugar::braces(vec![turn]);
        let own = label.as_ref().map_or_else(|| generated::label("turns", 0), |it| it.name.clone());
        copy::label_breaks(&mut turn, &own);
        let (mut classes, mut may_run) = (Vec::new(), code!(true));
        if !self.is_batched {
            let mut proof = turn.clone();
            classes = arithmetic::prove(&mut proof)?;
            proof.stmts.insert(0, sugar::opaque(sugar::never_passed()));
            let mut both: syn::ExprIf = tree_at!(Span::mixed_site()=> if true {} else {});
            both.then_branch = turn;
            *both.else_branch.as_mut()?.1 = sugar::expression(proof);
            turn = sugar::braces(vec![sugar::statement(Expr::If(both))]);
            let ports = transfers.ports.keys().map(|port| name("port", *port));
            may_run = code!(#(#ports.is_inert())&&*);
        } else if !may_be_copied(&turn) {
            return None;
        }
        let (ready, runs): (Vec<_>, Vec<_>) = transfers
            .ports
            .iter()
            .map(|(port, (direction, count))| {
                let buffer = windows.filter(|it| it.0 == *port).map(|it| it.1);
                self.port(*port, *direction, *count, buffer)
            })
            .unzip();
        let turns = ready.into_iter().reduce(|a, b| code!(__kahn::fewer(#a, #b)))?;
        let lend = (!self.is_plain).then(|| {
            code! {
                let mut __kahn_lent = __kahn::LentPorts::borrow();
                let mut __kahn_ports = __kahn::LentPorts::ports(&mut __kahn_lent);
            }
        });
        let witnesses = Vec::from_iter((0..classes.len()).map(|number| name("type", number)));
        let marker = Lifetime::new(&format!("'{LABEL}"), Span::mixed_site());
        let mut run: Expr = tree_at!(Span::mixed_site()=> #marker: {
            if #may_run {
                let __kahn_turns = #turns;
                #(let #witnesses = __kahn::witness();)*
                if __kahn::is_run(__kahn_turns)
                    #(&& __kahn::is_in(&#witnesses, __kahn::Class::#classes))*
                {
                    #lend
                    #(#runs)*
                    for _ in 0..__kahn_turns {}
                }
            }
        });
        *innermost_loop(&mut run)? = turn;
        *label = Some(Label { name: own, colon_token: syn::Token![:](Span::mixed_site()) });
        Some(sugar::statement(run))
    }

    /// The number of turns that a port is ready for, and the statement that opens its run.
    fn port(
        self,
        port: usize,
        direction: Direction,
        count: usize,
        buffer: Option<&Ident>,
    ) -> (TokenStream, TokenStream) {
        let (index, open, run) = (name("port", port), name("open", port), name("run", port));
        let (ty, method) = match direction {
            Direction::In => (code!(Input), code!(input)),
            Direction::Out => (code!(Output), code!(output)),
        };
        let count = (count > 1).then(|| Literal::usize_unsuffixed(count));
        let (times, per) = (count.iter(), count.iter());
        let length = code!(__kahn_turns #(* #times)*);
        let (ready, value) = match buffer {
            Some(buffer) => (
                code!(__kahn::Window::ready(&#buffer, &#open)),
                code!(__kahn::Window::run(&mut #buffer, &mut #open, #length)),
            ),
            None if self.is_plain => {
                (code!(__kahn::#ty::ready(&#open)), code!(__kahn::#ty::run(&mut #open, #length)))
            }
            None => (
                code!(#index.ready()),
                code!(__kahn::RunPorts::#method(&mut __kahn_ports, #index, #length)),
            ),
        };
        (code!(#ready #(/ #per)*), code!(let mut #run = #value;))
    }
}

/// The body of the `for` that ends `expr`. The user's code is put there as a tree, since printing
/// and parsing it again would lose the groups that keep a macro's fragments whole.
fn innermost_loop(expr: &mut Expr) -> Option<&mut Block> {
    let block = match expr {
        Expr::ForLoop(it) => return Some(&mut it.body),
        Expr::Block(it) => &mut it.block,
        Expr::If(it) => &mut it.then_branch,
        _ => return None,
    };
    let Stmt::Expr(last, _) = block.stmts.last_mut()? else { return None };
    innermost_loop(last)
}
