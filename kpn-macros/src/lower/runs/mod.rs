//! Gives a loop a second form, which takes many turns at once and which the compiler can vectorise.
//!
//! Before each ordinary turn, the loop asks how many turns its ports' windows have tokens and room
//! for. It takes those as a *run*: a counted loop over a copy of the body, in which no channel
//! statement waits or publishes. Whatever leaves the run, even a panic, publishes what it has sent.
//! The ordinary turn that follows meets the edge of a window, so every slow path stays there.
//!
//! A loop over a bundle's lanes must be unrolled before the run around it can be vectorised, so such
//! a run has a further copy for each small width.
//!
//! A token may be held back only while nothing long can happen; [`Holding`] says how that is known.
//! Where it is not, an exclusive process still has runs, which publish each token as it is sent.
//! Having no `await` in them, they keep the cursors in registers.

mod arithmetic;
mod closures;
mod copy;
mod policy;
mod port;
mod transfers;

pub use closures::{OpenTypes, is_whole};
pub use copy::may_be_copied;
pub use port::Buffer;
pub use transfers::{Basis, Count, Transfers};

use super::channel_statements::End;
use super::{plain, sugar};
use crate::generated::{self, name, name_at};
use crate::syntax::Direction;
use crate::syntax::tokens::any_word;
use policy::FIXED_WIDTHS;
use port::RunPort;
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Block, Expr, Label, Lifetime, Pat, Stmt};

/// The label of the block that holds a run, by which later passes know it.
pub const LABEL: &str = "__kahn_batch";

/// Names whether a run holds its tokens back, in one that may.
const HOLDS_BACK: &str = "__kahn_holds_back";

/// A copy of a loop's body, whose channel statements use the ports' runs.
pub struct Turn {
    pub body: Block,
    pub transfers: Transfers,
    pub outside: OpenTypes,
}

/// Writes the runs of one process.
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

struct Shortness {
    /// What the condition needs in scope.
    declarations: TokenStream,
    /// A constant `bool`: whether tokens may be held back. `None` if they surely may not.
    condition: Option<TokenStream>,
    /// The turn, with any code that tells the condition its types.
    checked_turn: Block,
}

/// Whether a lowered body has a run that may hold its tokens back, as one over stored items does.
pub fn may_be_vectorised(body: &Block) -> bool {
    any_word(body.to_token_stream(), &|word| word == HOLDS_BACK || word == "send_each")
}

/// Whether a lowered body has a loop with runs.
pub fn are_in(body: &Block) -> bool {
    any_word(body.to_token_stream(), &|word| word == LABEL)
}

/// The `x` of `0..x.len()`, if that is what `range` is.
pub fn swept(range: &Expr) -> Option<&Expr> {
    let Expr::Range(syn::ExprRange { start, limits: syn::RangeLimits::HalfOpen(_), end, .. }) =
        range
    else {
        return None;
    };
    match (start.as_deref()?, end.as_deref()?) {
        (Expr::Lit(_), Expr::MethodCall(call)) if call.method == "len" => Some(&call.receiver),
        _ => None,
    }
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

/// A send, in a turn of a run.
pub fn send(target: &End, value: Expr) -> Stmt {
    let run = run_of(target);
    let mut push: syn::ExprCall = tree_at!(target.span=> __kahn::WriteRun::push(#run));
    push.args.push(value);
    Stmt::Expr(Expr::Call(push), Some(syn::Token![;](generated::at(target.span))))
}

/// A `target <- ..items` in a turn of a run. If only the type of `items` bounds their number, a copy
/// that never runs gives that type to the run's `witness` of this number.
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

/// Names the length of the slices in a run of windows or chunks.
pub fn slice_length() -> Ident {
    name("slice_length", 0)
}

/// Takes the run out of the body of a plain process's `while` or `for`, which is about to become a
/// `loop`, and so to have a place for it before its test.
pub fn take_from(body: &mut Block) -> Option<Stmt> {
    let Some(Stmt::Expr(Expr::Block(first), _)) = body.stmts.first() else { return None };
    (first.label.as_ref()?.name.ident == LABEL).then(|| body.stmts.remove(0))
}

impl Runs {
    /// Whether a turn may hold counted loops and `v <- ..items`. They are for a `#[pure]` process,
    /// whose runs need no proof that a turn is short.
    pub fn may_repeat_transfers(self) -> bool {
        self.is_plain && self.holding != Holding::Arithmetic
    }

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

    /// The run of `for pattern in source`. `buffer` holds its windows, if it has any, and `count` is
    /// given if it is enumerated.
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
        let mut turn: syn::ExprMatch = tree_at!(span=> match #item { #pattern => {} });
        *turn.arms[0].body = sugar::expression(body);
        transfers.add(source, Direction::In);
        let windows = buffer.map(|buffer| (source.port, buffer));
        self.run(label, sugar::statement(Expr::Match(turn)), &transfers, &outside, windows, None)
    }

    /// A `loop`, a `while`, or a `for` over an iterator, with runs of `turn` if it can have them.
    pub fn add_to(self, mut repeat: Expr, Turn { body: copy, transfers, outside }: Turn) -> Expr {
        // An `async` block keeps the iterator of a `for` in memory, so the run moves it to a local.
        let iterator = match &repeat {
            Expr::ForLoop(it) if !self.is_plain && !copy::continues(&copy, it.label.as_ref()) => {
                Some(name_at("items", 0, it.expr.span()))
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
        if self.is_plain && !plain::repeats_after_point(label.as_ref(), body) {
            return repeat;
        }
        let Some(run) = self.run(label, turn, &transfers, &outside, None, iterator) else {
            return repeat;
        };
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
    /// one if it has none. `windows` names a port that is read through a buffer, and `iterator` a
    /// variable that is moved into the run and back.
    fn run(
        self,
        label: &mut Option<Label>,
        turn: Stmt,
        transfers: &Transfers,
        outside: &OpenTypes,
        windows: Option<(usize, &Buffer)>,
        iterator: Option<Ident>,
    ) -> Option<Stmt> {
        let mut turn = sugar::braces(vec![turn]);
        let own = label.as_ref().map_or_else(|| generated::label("turns", 0), |it| it.name.clone());
        copy::label_breaks(&mut turn, &own);
        let Shortness { declarations, condition, checked_turn } =
            self.shortness(&turn, transfers, outside)?;
        let holds_back = Ident::new(HOLDS_BACK, Span::mixed_site());
        let decision = condition.as_ref().map(|it| code!(let #holds_back = #it;));
        let holds_back = if condition.is_some() { code!(#holds_back) } else { code!(false) };
        let ports = Vec::from_iter(transfers.ports().into_iter().map(|transfer| RunPort {
            is_plain: self.is_plain,
            holds_back: holds_back.clone(),
            per_turn: transfers.per_turn(transfer.port),
            buffer: windows.filter(|it| it.0 == transfer.port).map(|it| it.1),
            transfer,
        }));
        let turns = ports.iter().map(RunPort::ready).reduce(|a, b| code!(__kahn::fewer(#a, #b)))?;
        let input = ports.iter().find(|it| it.transfer.direction == Direction::In);
        // A process that gets a token at a time should find out quickly that there is no run.
        let mut may_run = match (self.is_plain, input) {
            (true, Some(_)) => code!(__kahn_has_many && #holds_back),
            (true, None) => holds_back,
            (false, Some(input)) => {
                let ready = input.ready();
                code!(__kahn::is_run(#ready))
            }
            (false, None) => code!(true),
        };
        may_run.extend(iterator.as_ref().map(|it| code!(&& __kahn::is_small(&#it))));
        let counts_slice = transfers.bases().iter().any(|it| matches!(it, Basis::Slice(_)));
        let slice_length = windows.filter(|_| counts_slice).map(|(_, Buffer { name, .. })| {
            let length = slice_length();
            code!(let #length = __kahn::Window::length(&#name);)
        });
        let marker = Lifetime::new(&format!("'{LABEL}"), Span::mixed_site());
        let mut run: Expr = tree_at!(Span::mixed_site()=> #marker: {
            #declarations
            #slice_length
            #decision
            if #may_run {
                let __kahn_turns = #turns;
                if __kahn::is_run(__kahn_turns) {}
            }
        });
        let any_width = self.counted_loop(&ports, checked_turn, None)?;
        let mut loops = self.by_width(&ports, transfers, &turn, any_width)?;
        if let Some(iterator) = iterator {
            let moved = tree_at!(iterator.span()=> let mut #iterator = #iterator;);
            let result = sugar::statement(tree_at!(iterator.span()=> #iterator));
            let mut restore: syn::ExprAssign = tree_at!(iterator.span()=> #iterator = ());
            let turns = sugar::statement(sugar::expression(loops));
            *restore.right = sugar::block(vec![moved, turns, result]);
            loops =
                sugar::braces(vec![Stmt::Expr(Expr::Assign(restore), Some(Default::default()))]);
        }
        *innermost_block(&mut run)? = loops;
        *label = Some(Label { name: own, colon_token: syn::Token![:](Span::mixed_site()) });
        Some(sugar::statement(run))
    }

    /// How a turn is known to be short. `None` if the loop can have no runs.
    fn shortness(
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

    /// If the turn has a sweep, chooses between `any_width` and a loop for each fixed width.
    fn by_width(
        self,
        ports: &[RunPort<'_>],
        transfers: &Transfers,
        turn: &Block,
        any_width: Block,
    ) -> Option<Block> {
        let bundles =
            Vec::from_iter(transfers.swept_bundles().into_iter().map(|it| name("port", it)));
        let widths = bundles.iter().map(|bundle| code!(#bundle.len()));
        let Some(width) = widths.reduce(|a, b| code!(__kahn::same_width(#a, #b))) else {
            return Some(any_width);
        };
        let literals = FIXED_WIDTHS.map(Literal::usize_unsuffixed);
        let mut choice: syn::ExprMatch =
            tree_at!(Span::mixed_site()=> match #width { #(#literals => {},)* _ => {}, });
        for (arm, width) in choice.arms.iter_mut().zip(FIXED_WIDTHS) {
            let mut fixed = self.counted_loop(ports, turn.clone(), Some(width))?;
            let width = Literal::usize_unsuffixed(width);
            let constant = |it| tree_at!(Span::mixed_site()=> let #it = #it.with_width(#width););
            fixed.stmts.splice(..0, bundles.iter().map(constant));
            *arm.body = sugar::expression(fixed);
        }
        *choice.arms.last_mut()?.body = sugar::expression(any_width);
        Some(sugar::braces(vec![sugar::statement(Expr::Match(choice))]))
    }

    /// Opens the ports' runs and takes the turns. `width` is that of the bundles, if it is fixed.
    fn counted_loop(
        self,
        ports: &[RunPort<'_>],
        turn: Block,
        width: Option<usize>,
    ) -> Option<Block> {
        let lend = (!self.is_plain).then(|| {
            code! {
                let mut __kahn_lent = __kahn::LentPorts::borrow();
                let mut __kahn_ports = __kahn::LentPorts::ports(&mut __kahn_lent);
            }
        });
        let runs = ports.iter().map(|port| port.open(width));
        let mut block: Block = tree_at!(Span::mixed_site()=> {
            let __kahn_turns = __kahn::counted(__kahn_turns);
            #lend
            #(#runs)*
            for _ in 0..__kahn_turns {}
        });
        let Stmt::Expr(Expr::ForLoop(repeat), _) = block.stmts.last_mut()? else { return None };
        repeat.body = turn;
        Some(block)
    }
}

/// The empty block that ends `expr`. The user's code is put there as a tree, since printing and
/// parsing it again would lose the groups that keep a macro's fragments whole.
fn innermost_block(expr: &mut Expr) -> Option<&mut Block> {
    let block = match expr {
        Expr::Block(it) => &mut it.block,
        Expr::If(it) => &mut it.then_branch,
        _ => return None,
    };
    if block.stmts.is_empty() {
        return Some(block);
    }
    let Stmt::Expr(last, _) = block.stmts.last_mut()? else { return None };
    innermost_block(last)
}
