//! Checks a `reconfigure` block: its channel declarations, and the arguments of its instances. Each
//! channel that is passed is recorded in [`wiring`](super::wiring), which finds the ends that are
//! bound twice or never.

use super::channels::split_lane;
use super::checker::Checker;
use super::places::Place;
use super::symbols::{Symbol, Typing};
use super::wiring::{Binding, Channel, Count, Lane, Subnet};
use crate::errors::nearest;
use crate::lower::subnet::{self, Origin};
use crate::scopes::spelling;
use crate::syntax::macros::{self, Arguments};
use crate::syntax::{Direction, Parameter, Role, Signature, statements};
use crate::visitors::visit_mut::VisitMut;
use proc_macro2::Span;
use std::mem;
use syn::{Block, Expr, ExprCall, Label, Lifetime, Local, Pat, Stmt};

impl<'a> Checker<'a> {
    pub(super) fn reconfigure(&mut self, expr: &mut Expr) {
        let Expr::Block(block) = expr else { return };
        let Some(span) = statements::reconfigure(block) else { return };
        if let Some(barrier) = self.barrier.filter(|_| !self.is_in_process()) {
            let mistake = format!("`reconfigure` cannot stand {}", barrier.explain().0);
            return self.errors.at(span, mistake, "move it into the process's own body");
        }
        if let Some(outer) = &mut self.subnet {
            outer.is_incomplete = true;
            let fix = "list these instances in the outer one";
            return self.errors.at(span, "`reconfigure` cannot stand in `reconfigure`", fix);
        }
        self.lowerer.forbid_runs();
        (self.subnet, self.reconfigures) = (Some(Subnet::default()), true);
        self.block(&mut block.block, Place::Statement);
        self.subnet.take().into_iter().for_each(|subnet| subnet.finish(self.errors));
        *expr = subnet::reconfigure(span, mem::take(&mut block.block.stmts));
    }

    pub(super) fn nothing_after_reconfigure(&mut self, block: &Block) {
        let mut rest = block.stmts.iter().skip_while(|statement| {
            !matches!(statement, Stmt::Expr(Expr::Block(it), _) if statements::reconfigure(it).is_some())
        });
        let runs = |statement: &&Stmt| match statement {
            Stmt::Expr(Expr::Verbatim(tokens), _) => !tokens.is_empty(),
            other => !matches!(other, Stmt::Item(_)),
        };
        if rest.next().is_some()
            && let Some(next) = rest.find(runs)
        {
            let mistake = "this never runs: `reconfigure` replaces the process";
            self.errors.on(next, mistake, "move it before `reconfigure`, or into a new process");
        }
    }

    /// Whether a call here, as a statement, adds an instance.
    pub(super) fn is_wiring(&self) -> bool {
        self.subnet.is_some() && self.is_in_process()
    }

    pub(super) fn is_bundle(&self, name: Symbol) -> bool {
        match (name, &self.subnet) {
            (Symbol::Port(index), _) => self.ports[index].is_bundle,
            (Symbol::Declared(index), Some(subnet)) => {
                subnet.channels[index].count != Count::Single
            }
            _ => false,
        }
    }

    /// Checks code that may not run.
    pub(super) fn conditionally(&mut self, check: impl FnOnce(&mut Self)) {
        let outer = self.subnet.as_mut().map(|subnet| {
            subnet.branches += 1;
            mem::replace(&mut subnet.branch, subnet.branches)
        });
        check(self);
        if let (Some(subnet), Some(outer)) = (&mut self.subnet, outer) {
            subnet.branch = outer;
        }
    }

    /// Checks the body of a loop or a labelled block.
    pub(super) fn breakable(
        &mut self,
        label: Option<&Label>,
        is_loop: bool,
        check: impl FnOnce(&mut Self),
    ) {
        let label = label.map(|label| label.name.ident.clone());
        self.subnet.iter_mut().for_each(|subnet| subnet.breakable.push((label.clone(), is_loop)));
        self.conditionally(check);
        self.subnet.as_mut().and_then(|subnet| subnet.breakable.pop());
    }

    /// Reports a `break` or a `continue` that would leave the `reconfigure` block.
    pub(super) fn stays_in_reconfigure(&mut self, span: Span, label: &Option<Lifetime>) {
        let Some(subnet) = &self.subnet else { return };
        let stays = subnet.breakable.iter().any(|(name, is_loop)| match label {
            Some(label) => name.as_ref() == Some(&label.ident),
            None => *is_loop,
        });
        if !stays {
            let fix = "decide before `reconfigure`, which never returns";
            self.errors.at(span, "cannot jump out of `reconfigure`", fix);
        }
    }

    pub(super) fn channel_declaration(&mut self, local: &mut Local) -> Option<Stmt> {
        let Pat::Ident(syn::PatIdent { ident: name, .. }) = local.pat.clone() else { return None };
        let call = statements::channel(local)?;
        call.args.iter_mut().for_each(|size| self.visit_expr_mut(size));
        if !self.is_wiring() {
            let mistake = format!("channel `{name}` is declared outside `reconfigure`");
            self.errors.on(&name, mistake, "move the declaration into `reconfigure { ... }`");
            self.declare(&local.pat, Typing::Open);
            return None;
        }
        let subnet = self.subnet.as_mut()?;
        let count = match call.args.len() {
            1 => Count::Single,
            _ => Count::Bundle(literal(&call.args[0])),
        };
        self.scopes.declare(&name, Symbol::Declared(subnet.channels.len()));
        let declaration = subnet::declare(&name, call, self.context.line(name.span()));
        subnet.channels.push(Channel { name, count, loops: subnet.loops() });
        Some(declaration)
    }

    /// Checks and reduces `Name(arguments)`.
    pub(super) fn instance(&mut self, expr: &mut Expr) {
        let Expr::Call(call) = expr else { return };
        let before = self.errors.count();
        self.visit_expr_mut(&mut call.func);
        let callee = self.callee(call);
        let passed_on = self.passed_on(call);
        for (position, argument) in call.args.iter_mut().enumerate() {
            let expected = callee.map(|callee| (callee, &callee.parameters[position]));
            self.argument(argument, expected);
        }
        if let Some(subnet) = &mut self.subnet {
            subnet.is_incomplete |= self.errors.count() > before;
        }
        subnet::instance(expr, &passed_on);
    }

    /// The process that `call` names, if this program defines it and the arguments are as many.
    fn callee(&mut self, call: &ExprCall) -> Option<&'a Signature> {
        let Expr::Path(path) = &*call.func else { return None };
        let name = &path.path.segments.first()?.ident;
        let is_bare = path.path.segments.len() == 1 && path.path.leading_colon.is_none();
        if !is_bare || self.scopes.find(name).is_some() {
            return None;
        }
        let callee = *self.siblings.iter().find(|sibling| sibling.name == *name)?;
        let (expected, given) = (callee.parameters.len(), call.args.len());
        if expected != given {
            let plural = if expected == 1 { "" } else { "s" };
            let mistake = format!("`{name}` takes {expected} argument{plural}, not {given}");
            let parameters: Vec<String> = callee.parameters.iter().map(describe).collect();
            self.errors.on(call, mistake, format!("it is `{name}({})`", parameters.join(", ")));
        }
        (expected == given).then_some(callee)
    }

    /// Checks one argument of an instance. `expected` is the callee and its parameter, if this
    /// `kahn!` defines it.
    fn argument(&mut self, argument: &mut Expr, expected: Option<(&Signature, &Parameter)>) {
        let port = expected.and_then(|(_, parameter)| match &parameter.role {
            Role::Port(port) => Some(port),
            _ => None,
        });
        let wanted = expected
            .filter(|(_, parameter)| !matches!(parameter.role, Role::Malformed))
            .map(|(callee, parameter)| {
                format!("`{}` takes `{}` here", callee.name, describe(parameter))
            });
        let Some(channel) = self.sure_channel(argument) else {
            if !self.bundle_of(argument, port.map(|port| port.direction)) {
                self.value_argument(argument, wanted.filter(|_| port.is_some()));
            }
            return;
        };
        let Some((name, lane)) = split_lane(argument) else { return };
        let is_bundle =
            self.is_bundle(channel) && lane.is_none_or(|it| subnet::range(it).is_some());
        match (port, wanted) {
            (None, Some(wanted)) => {
                self.errors.on(&argument, format!("channel `{name}` is passed as a value"), wanted);
            }
            (Some(port), Some(wanted)) if port.is_bundle && !is_bundle => {
                let fix = format!("{wanted}; pass a bundle, or list channels in `vec![...]`");
                self.errors.on(&argument, "expected a bundle, found one channel", fix);
            }
            (Some(port), Some(wanted)) if !port.is_bundle && is_bundle => {
                let fix = format!("{wanted}; pick one: `{name}[i]`");
                self.errors.on(&argument, "expected one channel, found a bundle", fix);
            }
            _ => self.bind(argument, channel, port.map(|port| port.direction)),
        }
    }

    /// Checks an argument that is not a channel. `wanted` describes the parameter if that takes a
    /// channel. A variable may still be right there, since it may hold a `Sender` or a `Receiver`.
    fn value_argument(&mut self, argument: &mut Expr, wanted: Option<String>) {
        let unknown = split_lane(argument).filter(|(name, _)| self.scopes.find(name).is_none());
        let near = unknown.and_then(|(name, _)| {
            let names = self.scopes.innermost().filter_map(|meaning| match meaning {
                Symbol::Value(_) => None,
                Symbol::Port(index) => Some(self.ports[index].name.to_string()),
                Symbol::Declared(index) => {
                    Some(self.subnet.as_ref()?.channels[index].name.to_string())
                }
            });
            nearest(&spelling(name), names)
        });
        match (wanted, unknown) {
            (Some(_), Some((name, _))) => {
                let fix = near.map_or_else(
                    || format!("declare it: `channel {name}[capacity];`"),
                    |near| format!("did you mean `{near}`?"),
                );
                self.errors.on(name, format!("there is no channel named `{name}`"), fix);
            }
            (Some(wanted), None) if matches!(argument, Expr::Lit(_)) => {
                self.errors.on(&argument, "expected a channel, found a value", wanted);
            }
            _ => {
                // The compiler will report the name, if it is a misspelt channel.
                self.subnet.iter_mut().for_each(|subnet| subnet.is_incomplete |= near.is_some());
                self.visit_expr_mut(argument);
            }
        }
    }

    /// Binds `vec![a, b]`, if that is what `argument` is and it lists channels.
    fn bundle_of(&mut self, argument: &mut Expr, direction: Option<Direction>) -> bool {
        let Expr::Macro(list) = argument else { return false };
        let is_vec = macros::standard_name(&list.mac).is_some_and(|name| name == "vec");
        let Some(mut elements) = Arguments::parse(&list.mac).filter(|_| is_vec) else {
            return false;
        };
        let is_repeat = list.mac.tokens.clone().into_iter().any(|it| it.to_string() == ";");
        if is_repeat || !elements.values().any(|element| self.sure_channel(element).is_some()) {
            return false;
        }
        for element in elements.values() {
            match self.sure_channel(element) {
                Some(channel) => self.bind(element, channel, direction),
                None => self.visit_expr_mut(element),
            }
        }
        let elements = elements.values();
        list.mac.tokens = code!(#(#elements),*);
        true
    }

    /// Records that an instance takes `channel`, and replaces the argument with the code that gets
    /// its end.
    fn bind(&mut self, argument: &mut Expr, channel: Symbol, mut direction: Option<Direction>) {
        let is_bundle = self.is_bundle(channel);
        let Some(index) = self.lane(argument, is_bundle) else { return };
        let Some(name) = split_lane(argument).map(|(name, _)| name.clone()) else { return };
        let mut origin = Origin::Declared;
        if let Symbol::Port(port) = channel {
            let own = self.ports[port].direction;
            self.used_ports[port] = true;
            if let Some(wanted) = direction.filter(|wanted| *wanted != own) {
                let (own, wanted) = (own.keyword(), wanted.keyword());
                let mistake =
                    format!("`{name}` is an `{own}` parameter, but is bound as `{wanted}`");
                let fix = "a parameter keeps its direction; check the order of the arguments";
                return self.errors.on(&argument, mistake, fix);
            }
            (direction, origin) = (Some(own), Origin::Port(port, own));
        }
        let Some(subnet) = &mut self.subnet else { return };
        let lane = index.as_ref().map_or(Lane::All, lanes);
        let (branch, loops) = (subnet.branch, subnet.loops());
        let binding = Binding { channel, lane, direction, branch, loops };
        subnet.bind(binding, &name, code!(#argument), self.errors);
        *argument = subnet::end(&name, origin, is_bundle, index);
    }
}

/// What an index shows of the lanes that it picks.
fn lanes(index: &Expr) -> Lane {
    let Some(range) = subnet::range(index) else {
        return literal(index).map_or(Lane::Computed, |it| Lane::Literal(it, it.saturating_add(1)));
    };
    let is_closed = matches!(range.limits, syn::RangeLimits::Closed(_));
    let start = range.start.as_deref().map_or(Some(0), literal);
    let end =
        range.end.as_deref().and_then(literal).and_then(|it| it.checked_add(is_closed.into()));
    match start.zip(end) {
        Some((start, end)) if start < end => Lane::Literal(start, end),
        _ => Lane::PerhapsNone,
    }
}

fn literal(expr: &Expr) -> Option<usize> {
    match expr {
        Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(number), .. }) => number.base10_parse().ok(),
        _ => None,
    }
}

/// A parameter, in short.
fn describe(parameter: &Parameter) -> String {
    let name = parameter.name().map_or_else(|| "_".to_owned(), ToString::to_string);
    match &parameter.role {
        Role::Port(port) if port.is_bundle => format!("{} {name}: [_]", port.direction.keyword()),
        Role::Port(port) => format!("{} {name}", port.direction.keyword()),
        Role::Value { is_int: true, .. } => format!("int {name}"),
        _ => name,
    }
}
