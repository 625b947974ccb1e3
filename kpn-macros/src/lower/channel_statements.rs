//! The Rust that each channel statement stands for.
//!
//! In an `async` body a suspension point is an `await`. In a plain one it is a pair of markers: the
//! statement `__kahn_point_N;` is where the process resumes, and `__kahn_wait_N` suspends it.

use super::runs::{self, Buffer, Count, Holding, Runs, Transfers, Turn};
use super::select::Selectors;
use super::sugar;
use crate::generated::{name, name_at};
use crate::scopes::spelling;
use crate::syntax::{Direction, Kind, Signature};
use proc_macro2::{Literal, Span, TokenStream};
use syn::spanned::Spanned;
use syn::{Block, Expr, ExprForLoop, Local, Pat, Stmt};

/// A body without the statements that Rust lacks.
pub struct Body {
    pub block: Block,
    /// The place of each suspension point.
    pub points: Vec<Span>,
    /// What each does, and at which port. Snapshots store these words.
    pub statements: Vec<String>,
    /// For each port, whether a channel statement or an instance names it.
    pub used_ports: Vec<bool>,
    pub reconfigures: bool,
    pub selects: bool,
}

/// A channel parameter, or one lane of it.
pub struct End {
    pub port: usize,
    pub lane: Option<Expr>,
    /// Whether the lane is the variable of the innermost `for i in 0..bundle.len()`.
    pub is_swept: bool,
    pub span: Span,
}

/// What a `for` receives.
pub struct Stream {
    pub source: End,
    pub shape: Shape,
    /// Whether the sizes in the shape are all constants.
    pub is_fixed: bool,
    pub is_enumerated: bool,
}

pub enum Shape {
    Tokens,
    /// With the length, and the step if there is one.
    Windows(Vec<Expr>),
    /// With the length, and the overlap if there is one.
    Chunks(Vec<Expr>),
}

/// Lowers the channel statements of one body, and numbers their suspension points.
pub struct Lowerer {
    pub(super) is_plain: bool,
    port_names: Vec<String>,
    points: Vec<(Span, String)>,
    pub selectors: Selectors,
    /// None in a blocking process, which publishes each token by itself.
    runs: Option<Runs>,
    /// What the innermost loop's body has done so far.
    transfers: Transfers,
    /// Whether statements are being lowered for a turn of a run, in which none suspends.
    is_in_run: bool,
    /// The witnesses that its `v <- ..items` have used so far.
    witnesses: usize,
}

/// A channel statement whose lane, if any, has been evaluated.
struct Point {
    /// From 1.
    number: usize,
    port: usize,
    lane: Option<syn::Ident>,
    span: Span,
}

impl Point {
    /// The port's index, which knows the token type.
    fn index(&self) -> TokenStream {
        let (port, lane) = (name_at("port", self.port, self.span), self.lane.iter());
        code_at!(self.span=> #port #(.at(#lane))*)
    }

    /// A call on the port that a plain step has opened. `one` is its type, unless it is a bundle.
    fn call(&self, one: &str, method: TokenStream, arguments: &[Expr]) -> TokenStream {
        let (open, lane) = (name_at("open", self.port, self.span), self.lane.iter());
        let plural = if self.lane.is_some() { "s" } else { "" };
        let ty = syn::Ident::new(&format!("{one}{plural}"), crate::generated::at(self.span));
        code_at!(self.span=> __kahn::#ty::#method(&mut #open #(, #lane)* #(, #arguments)*))
    }

    fn literal(&self) -> Literal {
        Literal::usize_unsuffixed(self.number)
    }

    fn wait(&self) -> TokenStream {
        let (index, number, wait) = (self.index(), self.literal(), name("wait", self.number));
        code_at!(self.span=> { __kahn::reserve(__kahn_cells, #index.index(), #number); #wait })
    }
}

impl Lowerer {
    pub fn new(signature: &Signature) -> Self {
        let is_plain = signature.kind == Kind::Plain;
        let holding = match signature.batched {
            Some(_) => Holding::Always,
            None if signature.is_declared_pure() => Holding::InertTokens,
            None => Holding::Arithmetic,
        };
        let runs = (signature.kind != Kind::Blocking).then_some(Runs { is_plain, holding });
        let port_names = signature.ports().map(|port| spelling(&port.name)).collect();
        let (points, selectors, transfers) = Default::default();
        Lowerer {
            is_plain,
            port_names,
            points,
            selectors,
            runs,
            transfers,
            is_in_run: false,
            witnesses: 0,
        }
    }

    /// Starts a loop's body. The result is for [`Lowerer::leave_loop`].
    pub fn enter_loop(&mut self) -> Transfers {
        std::mem::take(&mut self.transfers)
    }

    /// The transfers of the body that has just been lowered, if its loop may have runs. With a
    /// `count`, they are also part of the turn around it.
    pub fn leave_loop(
        &mut self,
        outer: Transfers,
        receives: bool,
        count: Option<Count>,
    ) -> Option<Transfers> {
        let own = std::mem::replace(&mut self.transfers, outer);
        if own.is_empty() && !receives {
            return None;
        }
        match count.filter(|_| self.may_repeat_transfers()) {
            Some(count) => self.transfers.add_counted(&own, count),
            None => self.forbid_runs(),
        }
        (self.runs.is_some() && own.is_bounded()).then_some(own)
    }

    /// Ends the body of `for i in 0..bundle.len()`, which counts as part of the turn around it.
    pub fn leave_sweep(&mut self, outer: Transfers, bundle: usize) {
        let own = std::mem::replace(&mut self.transfers, outer);
        self.transfers.add_sweep(own, bundle);
    }

    /// Keeps the loops around this place from having runs.
    pub fn forbid_runs(&mut self) {
        self.transfers.make_unbounded();
    }

    pub fn set_in_run(&mut self, is_in_run: bool) {
        (self.is_in_run, self.witnesses) = (is_in_run, 0);
    }

    fn may_repeat_transfers(&self) -> bool {
        self.runs.is_some_and(Runs::may_repeat_transfers)
    }

    /// In a turn of a run, has `0..bundle.len()` name the port, whose width may be a constant there.
    pub fn sweep_port(&self, range: &mut Expr, bundle: usize) {
        if let (Expr::Range(syn::ExprRange { end: Some(end), .. }), true) = (range, self.is_in_run)
        {
            let port = name_at("port", bundle, end.span());
            **end = tree_at!(end.span()=> #port.len());
        }
    }

    /// A loop that is not over a channel, with runs of `turn` if it can have them.
    pub fn repetition(&self, repeat: Expr, turn: Option<Turn>) -> Expr {
        match self.runs.zip(turn) {
            Some((runs, turn)) => runs.add_to(repeat, turn),
            None => repeat,
        }
    }

    pub fn into_points(self) -> (Vec<Span>, Vec<String>) {
        self.points.into_iter().unzip()
    }

    /// The words by which snapshots know a statement.
    pub(super) fn describe(&self, verb: &str, port: usize) -> String {
        format!("{verb} {}", self.port_names[port])
    }

    /// Returns the number of the new suspension point.
    pub(super) fn add_point(&mut self, span: Span, description: String) -> usize {
        self.points.push((span, description));
        self.points.len()
    }

    fn point(
        &mut self,
        verb: &'static str,
        End { port, lane, span, .. }: End,
        out: &mut Vec<Stmt>,
    ) -> Point {
        let number = self.add_point(span, self.describe(verb, port));
        let lane = lane.map(|index| {
            let (lane, port) = (name_at("lane", number, span), name_at("port", port, span));
            out.push(tree_at!(span=> let #lane = __kahn::lane(#index, #port.len());));
            lane
        });
        Point { number, port, lane, span }
    }

    fn resumption(&self, point: &Point) -> Option<Stmt> {
        let marker =
            Expr::Verbatim(quote::ToTokens::into_token_stream(name("point", point.number)));
        self.is_plain.then(|| Stmt::Expr(marker, Some(Default::default())))
    }

    /// A `match` on the next token, or on whether `buffer` could be filled. Its first arm has the
    /// token, and its second the end of the stream.
    fn receive(
        &self,
        point: &Point,
        buffer: Option<&syn::Ident>,
        pattern: Pat,
        [token, end]: [Expr; 2],
    ) -> Expr {
        let span = point.span;
        let mut choice: syn::ExprMatch = if self.is_plain {
            let (mut next, wait) = (point.call("Input", code_at!(span=> recv), &[]), point.wait());
            if let Some(buffer) = buffer {
                let fill = code_at!(span=> |__kahn_input| __kahn::Window::fill(&mut #buffer, __kahn_input));
                next = point.call("Input", code_at!(span=> lend), &[Expr::Verbatim(fill)]);
            }
            tree_at!(span=> match #next {
                __kahn::Recv::Token(#pattern) => {},
                __kahn::Recv::End => {},
                __kahn::Recv::Wait => #wait,
            })
        } else {
            let (index, number) = (point.index(), point.literal());
            let next = match buffer {
                Some(buffer) => {
                    code_at!(span=> __kahn::Window::fill_from(&mut #buffer, #index, #number))
                }
                None => code_at!(span=> #index.recv(#number)),
            };
            tree_at!(span=> match #next.await { __kahn::Some(#pattern) => {}, __kahn::None => {}, })
        };
        (*choice.arms[0].body, *choice.arms[1].body) = (token, end);
        Expr::Match(choice)
    }

    /// The next token of `source`, as an expression that follows `out`.
    fn token(&mut self, source: End, otherwise: Option<Expr>, out: &mut Vec<Stmt>) -> Expr {
        if let Some(runs) = self.runs.filter(|_| self.is_in_run) {
            return runs.receive(&source, otherwise);
        }
        self.transfers.add(&source, Direction::In);
        let point = self.point("receive", source, out);
        out.extend(self.resumption(&point));
        let span = point.span;
        let end = match otherwise {
            Some(otherwise) => sugar::diverging(otherwise),
            None => tree_at!(span=> return __kahn::end(())),
        };
        self.receive(
            &point,
            None,
            Pat::Verbatim(code_at!(span=> __kahn_token)),
            [tree_at!(span=> __kahn_token), end],
        )
    }

    /// `let pattern <- source [else { ... }];`
    pub fn receive_let(&mut self, local: &mut Local, source: End) -> Vec<Stmt> {
        let mut out = Vec::new();
        let Some(mut init) = local.init.take() else { return out };
        let otherwise = init.diverge.take().map(|(_, otherwise)| *otherwise);
        *init.expr = self.token(source, otherwise, &mut out);
        let mut local = local.clone();
        local.init = Some(init);
        out.push(Stmt::Local(local));
        out
    }

    /// `place <- source;`
    pub fn receive_into(&mut self, place: &Expr, source: End) -> Vec<Stmt> {
        let (mut out, span) = (Vec::new(), source.span);
        let token = self.token(source, None, &mut out);
        out.push(tree_at!(span=> let __kahn_token = #token;));
        let right = Box::new(tree_at!(span=> __kahn_token));
        let eq_token = syn::Token![=](crate::generated::at(span));
        let assign =
            syn::ExprAssign { attrs: Vec::new(), left: Box::new(place.clone()), eq_token, right };
        out.push(Stmt::Expr(Expr::Assign(assign), Some(syn::Token![;](eq_token.span))));
        out
    }

    /// `target <- value;`
    pub fn send(&mut self, target: End, mut value: Expr) -> Vec<Stmt> {
        sugar::allow_parentheses(&mut value);
        let (span, port) = (target.span, name_at("port", target.port, target.span));
        let ty = if target.lane.is_some() { code_at!(span=> Outs) } else { code_at!(span=> Out) };
        let mut typed: syn::ExprCall = tree_at!(span=> __kahn::#ty::token(#port));
        typed.args.push(value);
        let value = Expr::Call(typed);
        if self.is_in_run {
            return vec![runs::send(&target, value)];
        }
        self.transfers.add(&target, Direction::Out);
        let mut out = Vec::new();
        let point = self.point("send", target, &mut out);
        self.deliver(&point, value, &mut out);
        out
    }

    /// `target <- ..items;`, with their `count` if the syntax shows it.
    pub fn send_all(&mut self, target: End, mut items: Expr, count: Option<Count>) -> Vec<Stmt> {
        sugar::allow_parentheses(&mut items);
        if self.is_in_run {
            let witness = count.is_none().then_some(self.witnesses);
            self.witnesses += usize::from(witness.is_some());
            return runs::send_all(&target, items, witness);
        } else if self.may_repeat_transfers() && target.lane.is_none() {
            self.transfers.add_items(&target, count);
        } else {
            self.forbid_runs();
        }
        let mut out = Vec::new();
        let point = self.point("send all", target, &mut out);
        let (span, index, number) = (point.span, point.index(), point.literal());
        let is_batched = match self.runs.map(|runs| runs.holding) {
            Some(Holding::Always) => code!(true),
            Some(Holding::InertTokens) => code!(#index.is_inert()),
            _ => code!(false),
        };
        if self.is_plain {
            let arguments = [items, Expr::Verbatim(is_batched)];
            self.deliver_now(&point, code_at!(span=> send_all), &arguments, &mut out);
        } else if self.runs.is_some() {
            out.push(tree_at!(span=> #index.send_each(#items, #is_batched, #number).await;));
        } else {
            out.push(tree_at!(span=> #index.send_each_locally(#items, #number).await;));
        }
        out
    }

    /// `target <- source;`
    pub fn forward(&mut self, target: End, source: End) -> Vec<Stmt> {
        let (mut out, span) = (Vec::new(), source.span);
        if self.is_in_run {
            let token = self.token(source, None, &mut out);
            return self.send(target, token);
        } else if target.lane.is_none() {
            let token = self.token(source, None, &mut out);
            out.push(tree_at!(span=> let __kahn_token = #token;));
            out.extend(self.send(target, tree_at!(span=> __kahn_token)));
            return out;
        }
        // The target's lane is evaluated first.
        self.transfers.add(&target, Direction::Out);
        let point = self.point("send", target, &mut out);
        let token = self.token(source, None, &mut out);
        out.push(tree_at!(span=> let __kahn_token = #token;));
        self.deliver(&point, tree_at!(span=> __kahn_token), &mut out);
        out
    }

    fn deliver(&self, point: &Point, value: Expr, out: &mut Vec<Stmt>) {
        let span = point.span;
        if self.is_plain {
            return self.deliver_now(point, code_at!(span=> send), &[value], out);
        }
        // The value's temporaries must be gone before the `await`.
        let (index, number) = (point.index(), point.literal());
        out.push(tree_at!(span=> let __kahn_sent = #index.send(#value);));
        out.push(tree_at!(span=> if __kahn_sent.must_wait() { __kahn_sent.wait(#number).await; }));
    }

    /// A plain process sends first, and then suspends if the port asks for that.
    fn deliver_now(
        &self,
        point: &Point,
        method: TokenStream,
        arguments: &[Expr],
        out: &mut Vec<Stmt>,
    ) {
        let (send, wait) = (point.call("Output", method, arguments), point.wait());
        out.push(tree_at!(point.span=> if !#send #wait));
        out.extend(self.resumption(point));
    }

    /// `for pattern in stream { ... }`
    pub fn for_each(&mut self, repeat: ExprForLoop, stream: Stream, turn: Option<Turn>) -> Expr {
        let ExprForLoop { mut label, pat, mut body, attrs, .. } = repeat;
        let (mut out, span) = (Vec::new(), stream.source.span);
        let source = End { lane: None, ..stream.source };
        let verb = match stream.shape {
            Shape::Tokens => "for",
            Shape::Windows(_) => "windows",
            Shape::Chunks(_) => "chunks",
        };
        let point = self.point(verb, stream.source, &mut out);
        let buffer = new_window(&point, &stream.shape, stream.is_fixed, &mut out);
        let count = name_at("count", point.number, span);
        let has_runs = point.lane.is_none();
        let run = self.runs.zip(turn).filter(|_| has_runs).and_then(|(runs, turn)| {
            let count = stream.is_enumerated.then_some(&count);
            runs.over_channel(&mut label, &pat, &source, buffer.as_ref(), count, turn)
        });
        let buffer = buffer.map(|it| it.name);
        let (pattern, mut bindings) = match &buffer {
            Some(buffer) => {
                (Pat::Verbatim(code!(())), show_window(buffer, &pat, stream.is_enumerated))
            }
            None if stream.is_enumerated => {
                out.push(tree_at!(span=> let mut #count = 0;));
                let pair = code_at!(span=> (__kahn::count(&mut #count), __kahn_token));
                if self.is_plain {
                    (tree_at!(span=> __kahn_token), vec![tree_at!(span=> let #pat = #pair;)])
                } else {
                    // As in Rust's `for`, what the pattern leaves is dropped after the body.
                    let mut turn: syn::ExprMatch = tree_at!(span=> match #pair { #pat => {} });
                    *turn.arms[0].body = sugar::expression(body);
                    body = sugar::braces(vec![sugar::statement(Expr::Match(turn))]);
                    (tree_at!(span=> __kahn_token), Vec::new())
                }
            }
            None => (*pat, Vec::new()),
        };
        if !bindings.is_empty() {
            bindings.push(sugar::statement(sugar::expression(body)));
            body = sugar::braces(bindings);
        }
        let next = self.receive(
            &point,
            buffer.as_ref(),
            pattern,
            [sugar::expression(body), tree_at!(span=> break)],
        );
        let turn = self.resumption(&point).into_iter().chain(run);
        let turn = turn.chain([sugar::statement(next)]).collect();
        out.push(sugar::statement(sugar::repeat(label, span, sugar::braces(turn))));
        sugar::with_attributes(attrs, out)
    }
}

/// Declares the buffer that a loop needs for its slices, if it needs one.
fn new_window(point: &Point, shape: &Shape, is_fixed: bool, out: &mut Vec<Stmt>) -> Option<Buffer> {
    let span = point.span;
    let (new, sizes, default) = match shape {
        Shape::Tokens => return None,
        Shape::Windows(sizes) => (code_at!(span=> sliding), sizes, code!(1)),
        Shape::Chunks(sizes) => (code_at!(span=> chunked), sizes, code!(0)),
    };
    let (buffer, index) = (name_at("window", point.number, span), point.index());
    let default = (sizes.len() == 1).then_some(default);
    out.push(tree_at! {sizes[0].span()=>
        let mut #buffer = __kahn::Window::#new(#index, #(#sizes,)* #default);
    });
    let fixed_shape = is_fixed.then(|| (new, code!(#(#sizes,)* #default)));
    Some(Buffer { name: buffer, fixed_shape })
}

/// Binds a loop's pattern to the current slice of `buffer`.
fn show_window(buffer: &syn::Ident, pattern: &Pat, is_enumerated: bool) -> Vec<Stmt> {
    let span = buffer.span();
    let bind = |pattern: &Pat, method: &str| {
        let method = syn::Ident::new(method, span);
        tree_at!(span=> let #pattern = __kahn::Window::#method(&#buffer);)
    };
    match pattern {
        _ if !is_enumerated => vec![bind(pattern, "view")],
        // Bound apart, the slice can be borrowed anew after a wait even if the number is `mut`.
        Pat::Tuple(syn::PatTuple { elems, .. })
            if elems.len() == 2 && !elems.iter().any(|it| matches!(it, Pat::Rest(_))) =>
        {
            vec![bind(&elems[0], "number"), bind(&elems[1], "view")]
        }
        _ => vec![bind(pattern, "numbered")],
    }
}
