//! Checks sends, receives and loops over channels, and reports a channel that is used as a value.

use super::checker::Checker;
use super::places::{Barrier, Place};
use super::symbols::{Symbol, Typing};
use crate::errors::nearest;
use crate::lower::ends::{End, Shape, Stream};
use crate::lower::sugar;
use crate::scopes::{Found, spelling};
use crate::syntax::tokens::{group, is_punct, starts_with_operator};
use crate::syntax::{Direction, attributes, statements};
use crate::visitors::visit_mut::VisitMut;
use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use std::mem;
use syn::{Expr, ExprMethodCall, Local, Pat, Stmt};

/// `name` or `name[lane]`.
pub fn split_lane(expr: &Expr) -> Option<(&Ident, Option<&Expr>)> {
    match expr {
        Expr::Path(path) if path.qself.is_none() => Some((path.path.get_ident()?, None)),
        Expr::Group(fragment) => split_lane(&fragment.expr),
        Expr::Index(index) => match split_lane(&index.expr)? {
            (name, None) => Some((name, Some(&index.index))),
            _ => None,
        },
        _ => None,
    }
}

impl Checker<'_> {
    /// What `expr` names, if it is a channel or a lane of one.
    pub(super) fn channel(&self, expr: &Expr) -> Option<Symbol> {
        let found = self.scopes.find(split_lane(expr)?.0)?;
        Some(found.meaning()).filter(|name| !matches!(name, Symbol::Value(_)))
    }

    /// Like [`Checker::channel`], for a place where a value could stand too. There a name is a
    /// channel only if its hygiene matches as well.
    pub(super) fn sure_channel(&self, expr: &Expr) -> Option<Symbol> {
        let is_sure = matches!(self.scopes.find(split_lane(expr)?.0)?, Found::Surely(_));
        self.channel(expr).filter(|_| is_sure)
    }

    /// Checks and reduces `left <- right`, if that is what `expr` is.
    pub(super) fn arrow(&mut self, expr: &mut Expr, is_statement: bool) -> Option<Vec<Stmt>> {
        let Expr::Assign(syn::ExprAssign { left, right, .. }) = expr else { return None };
        let (span, right) = statements::arrow(right)?;
        let (sends, receives) = (self.channel(left).is_some(), self.channel(right).is_some());
        if !sends && !receives && !is_statement {
            let comparison = syn::parse2(quote::quote_spanned!(span=> #left < - #right));
            if let Ok(comparison) = comparison {
                *expr = comparison;
                return None;
            }
        }
        let attrs = attributes::take(left);
        let transfer = if !sends && !receives {
            self.no_channel(left, right);
            None
        } else if !self.may_stand(code!(#left #right)) {
            None
        } else if sends {
            self.send(left, right)
        } else {
            self.visit_expr_mut(left);
            let source = self.end(right, Direction::In);
            source.map(|source| self.lowerer.receive_into(left, source))
        };
        let transfer = transfer.unwrap_or_default();
        if attrs.is_empty() {
            return Some(transfer);
        }
        Some(vec![sugar::statement(sugar::with_attributes(attrs, transfer))])
    }

    fn send(&mut self, left: &Expr, right: &mut Expr) -> Option<Vec<Stmt>> {
        let target = self.end(left, Direction::Out);
        if let Some(items) = statements::items(right) {
            self.visit_expr_mut(items);
            let (count, items) = (self.count(items), mem::replace(items, Expr::PLACEHOLDER));
            return Some(self.lowerer.send_all(target?, items, count));
        }
        if self.sure_channel(right).is_some() {
            // Two channels the wrong way round are one mistake.
            let (target, source) = (target?, self.end(right, Direction::In)?);
            return Some(self.lowerer.forward(target, source));
        }
        self.visit_expr_mut(right);
        Some(self.lowerer.send(target?, mem::replace(right, Expr::PLACEHOLDER)))
    }

    /// Checks and reduces `let pattern <- u [else { ... }];`, if that is what `local` is.
    pub(super) fn let_receive(&mut self, local: &mut Local) -> Option<Vec<Stmt>> {
        let init = local.init.as_mut()?;
        let (_, right) = statements::arrow(&mut init.expr)?;
        let let_token = local.let_token;
        self.refuse_refutable(&local.pat);
        let source = if self.channel(right).is_none() {
            self.unknown_channel(right, Direction::In);
            None
        } else if self.may_stand(code!(#let_token #right)) {
            self.end(right, Direction::In)
        } else {
            None
        };
        if let Some((_, otherwise)) = &mut init.diverge {
            self.expression(otherwise, Place::Statement);
        }
        self.declare(&local.pat, Typing::Settled);
        Some(source.map(|source| self.lowerer.receive_let(local, source)).unwrap_or_default())
    }

    pub(super) fn refuse_refutable(&mut self, pattern: &Pat) {
        if let Pat::TupleStruct(variant) = pattern
            && ["Some", "Ok", "Err"].iter().any(|name| variant.path.is_ident(name))
        {
            let fix = "receive the whole token, and then match it; an `else` here is for the end of the stream";
            self.errors.on(variant, "the pattern of a receive must match every token", fix);
        }
    }

    /// Checks what a `for` runs over, and returns it if it is a channel.
    pub(super) fn stream(&mut self, expr: &mut Expr) -> Option<Stream> {
        let (mut source, mut calls) = (&*expr, Vec::new());
        while let Expr::MethodCall(call) = source {
            calls.insert(0, call);
            source = &call.receiver;
        }
        let is_known = |call: &&ExprMethodCall| {
            ["windows", "chunks", "enumerate"].iter().any(|name| call.method == name)
        };
        if self.sure_channel(source).is_none() || !calls.first().is_none_or(is_known) {
            self.visit_expr_mut(expr);
            return None;
        }
        let is_enumerated =
            calls.pop_if(|call| call.method == "enumerate" && call.args.is_empty()).is_some();
        let shape = self.shape(&calls)?;
        let may_stand = self.may_stand(code!(#expr));
        let source = may_stand.then(|| self.end(source, Direction::In))??;
        let is_fixed = match &shape {
            Shape::Tokens => true,
            Shape::Windows(sizes) | Shape::Chunks(sizes) => {
                sizes.iter().all(|it| self.is_constant(it))
            }
        };
        Some(Stream { source, shape, is_fixed, is_enumerated })
    }

    /// Checks the methods that a `for` calls on its channel, other than a last `enumerate`.
    fn shape(&mut self, calls: &[&ExprMethodCall]) -> Option<Shape> {
        let Some(first) = calls.first() else { return Some(Shape::Tokens) };
        let slides = first.method == "windows";
        let expected = if slides { ["windows", "step_by"] } else { ["chunks", "overlap"] };
        let mut sizes = Vec::new();
        for (position, ExprMethodCall { method, args, .. }) in calls.iter().enumerate() {
            if expected.get(position).is_none_or(|name| method != name) {
                let fix = "a loop runs over `u`, `u.windows(n)`, `u.windows(n).step_by(k)`, \
                           `u.chunks(n)` or `u.chunks(n).overlap(k)`, and then may `.enumerate()`";
                self.errors.on(method, format!("`{method}` cannot stand here on a channel"), fix);
                return None;
            }
            if args.len() != 1 {
                let mistake = format!("`{method}` takes one argument");
                let fix = format!("give a number of tokens: `{method}(n)`");
                self.errors.on(calls[position], mistake, fix);
                return None;
            }
            let mut size = args[0].clone();
            self.visit_expr_mut(&mut size);
            sizes.push(size);
        }
        Some(if slides { Shape::Windows(sizes) } else { Shape::Chunks(sizes) })
    }

    /// Whether a channel statement may stand here. If not, reports this one.
    pub(super) fn may_stand(&mut self, statement: TokenStream) -> bool {
        let (place, fix) = match self.barrier {
            Some(barrier) => barrier.explain(),
            None if self.subnet.is_some() => (
                "in `reconfigure`",
                "move it before `reconfigure`, or into one of the new processes",
            ),
            None => return true,
        };
        self.errors.on(statement, format!("a channel statement cannot stand {place}"), fix);
        false
    }

    /// Checks that `expr`, which names a channel, is one end that goes in `direction`.
    pub(super) fn end(&mut self, expr: &Expr, direction: Direction) -> Option<End> {
        let (name, lane) = split_lane(expr)?;
        let Symbol::Port(index) = self.channel(expr)? else { return None };
        let port = self.ports[index];
        self.used_ports[index] = true;
        if port.direction != direction {
            let (mistake, fix) = match direction {
                Direction::Out => (
                    format!("cannot send on `{name}`, which is an `in` parameter"),
                    format!("receive with `x <- {name};`, or declare it `out {name}`"),
                ),
                Direction::In if port.is_bundle && lane.is_none() => (
                    format!("cannot receive from `{name}`, which is a bundle of outputs"),
                    format!(
                        "send on each lane with `for i in 0..{name}.len() {{ {name}[i] <- value; }}`"
                    ),
                ),
                Direction::In => (
                    format!("cannot receive from `{name}`, which is an `out` parameter"),
                    format!("send with `{name} <- value;`, or declare it `in {name}`"),
                ),
            };
            self.errors.on(name, mistake, fix);
            return None;
        }
        if port.is_bundle && lane.is_none() {
            let mistake = format!("`{name}` is a bundle of channels");
            self.errors.on(name, mistake, format!("pick one: `{name}[i]`"));
            return None;
        }
        let lane = self.lane(expr, port.is_bundle)?;
        let is_swept = lane.as_ref().is_some_and(|lane| self.is_swept(lane));
        Some(End { port: index, lane, is_swept, span: name.span() })
    }

    /// The checked index of `expr`, if it has one. Fails if it indexes a single channel.
    pub(super) fn lane(&mut self, expr: &Expr, is_bundle: bool) -> Option<Option<Expr>> {
        let (name, lane) = split_lane(expr)?;
        if lane.is_some() && !is_bundle {
            let mistake = format!("`{name}` is one channel, not a bundle");
            self.errors.on(expr, mistake, "remove the index");
            return None;
        }
        let mut lane = lane.cloned();
        lane.iter_mut().for_each(|lane| self.visit_expr_mut(lane));
        Some(lane)
    }

    /// Blames the side of an arrow that was more likely meant to be a channel.
    fn no_channel(&mut self, left: &Expr, right: &Expr) {
        let is_unknown = |side| split_lane(side).is_some_and(|it| self.scopes.find(it.0).is_none());
        let is_hidden = |side| split_lane(side).is_some_and(|it| self.is_port_name(it.0));
        if is_unknown(left) || is_hidden(left) {
            self.unknown_channel(left, Direction::Out);
        } else if is_unknown(right) || is_hidden(right) {
            self.unknown_channel(right, Direction::In);
        } else {
            let fix = "to assign, write `=` or `:=`";
            self.errors.on(code!(#left #right), "neither side of `<-` is a channel", fix);
        }
    }

    fn is_port_name(&self, name: &Ident) -> bool {
        self.ports.iter().any(|port| port.name == *name)
    }

    pub(super) fn unknown_channel(&mut self, expr: &Expr, direction: Direction) {
        let Some((name, _)) = split_lane(expr) else {
            let fix = "name an `in` parameter here, or bind a value with `=`";
            return self.errors.on(expr, "expected a channel to receive from", fix);
        };
        if self.is_port_name(name) {
            let mistake = format!("`{name}` is a variable here, which hides the channel");
            return self.errors.on(name, mistake, "rename the variable");
        }
        let fitting = self.ports.iter().filter(|port| port.direction == direction);
        let fix = match nearest(&spelling(name), fitting.map(|port| port.name.to_string())) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("add the parameter `{} {name}`", direction.keyword()),
        };
        let process = &self.signature.name;
        self.errors.on(name, format!("process `{process}` has no channel named `{name}`"), fix);
    }

    /// `bundle.len()` and `bundle.is_empty()` are ordinary values.
    pub(super) fn is_bundle_size(&self, call: &ExprMethodCall) -> bool {
        (call.method == "len" || call.method == "is_empty")
            && call.args.is_empty()
            && split_lane(&call.receiver).is_some_and(|(_, lane)| lane.is_none())
            && self.channel(&call.receiver).is_some_and(|name| self.is_bundle(name))
    }

    /// Checks a path that is used as a value.
    pub(super) fn value(&mut self, path: &Expr) {
        if let Some(arrow) = statements::arrow_marker(path) {
            let (place, fix) = Barrier::Operand.explain();
            self.errors.at(arrow, format!("a channel statement cannot stand {place}"), fix);
        } else if let Some((name, _)) = split_lane(path) {
            self.named_value(&spelling(name), name.span());
        }
    }

    pub(super) fn named_value(&mut self, name: &str, span: Span) {
        let Some(Found::Surely(meaning)) = self.scopes.find_text(name, span) else { return };
        let one = if self.is_bundle(meaning) { format!("{name}[i]") } else { name.to_owned() };
        let fix = match meaning {
            Symbol::Value(_) => return,
            _ if self.barrier == Some(Barrier::Item) => return,
            Symbol::Port(index) if self.subnet.is_none() => match self.ports[index].direction {
                Direction::In => {
                    format!("receive from it with `let x <- {one};` or `for x in {one} {{ ... }}`")
                }
                Direction::Out => format!("send on it with `{one} <- value;`"),
            },
            _ => format!("pass it straight to a process, in a statement `Name({name});`"),
        };
        self.errors.at(span, format!("channel `{name}` is used as a value"), fix);
    }

    /// Whether there is a channel statement among a macro's tokens. Reports the first.
    pub(super) fn has_arrow(&mut self, tokens: TokenStream) -> bool {
        let trees = Vec::from_iter(tokens);
        let is_port = |tree: Option<&TokenTree>| match tree {
            Some(TokenTree::Ident(name)) => {
                matches!(self.scopes.find(name), Some(Found::Surely(Symbol::Port(_))))
            }
            _ => false,
        };
        let arrow = (0..trees.len()).find(|&at| {
            let left = trees[..at].iter().rfind(|it| group(it, Delimiter::Bracket).is_none());
            let is_member = trees.get(at + 3).is_some_and(|next| is_punct(next, '.'));
            starts_with_operator(&trees[at..], '<', '-')
                && (is_port(left) || is_port(trees.get(at + 2)) && !is_member)
        });
        if let Some(arrow) = arrow.map(|at| &trees[at..at + 2]) {
            let (place, fix) = Barrier::MacroArgument.explain();
            let mistake = format!("a channel statement cannot stand {place}");
            self.errors.on(code!(#(#arrow)*), mistake, fix);
            return true;
        }
        trees
            .iter()
            .any(|it| matches!(it, TokenTree::Group(inner) if self.has_arrow(inner.stream())))
    }
}
