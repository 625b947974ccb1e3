//! Checks a `select`, which the parser has respelt as a `match`, and takes it apart for
//! [`lower::select`](crate::lower::select).

use super::channels::split_lane;
use super::checker::Checker;
use super::places::Place;
use super::symbols::{Symbol, Typing};
use crate::lower::select::{ArmBody, Head, Select, Source, Trigger};
use crate::lower::sugar;
use crate::scopes;
use crate::syntax::select::{ArmKind, arm_kind};
use crate::syntax::{Direction, statements};
use crate::visitors::visit::{self, Visit};
use crate::visitors::visit_mut::VisitMut;
use proc_macro2::{Ident, Span};
use std::mem;
use syn::{Arm, Block, Expr, ExprMatch, Local, Pat, Stmt};

/// An arm, taken out of the form that the parser gave it.
struct Parts {
    attrs: Vec<syn::Attribute>,
    kind: ArmKind,
    span: Span,
    guard: Option<Expr>,
    /// The `let` that holds its input or its duration.
    operand: Option<Local>,
    body: Block,
}

fn take_apart(arm: Arm) -> Option<Parts> {
    let (kind, span) = arm_kind(&arm.pat)?;
    let Expr::Block(syn::ExprBlock { block: mut body, .. }) = *arm.body else { return None };
    let guard = if let Pat::Guard(guarded) = arm.pat { Some(*guarded.guard) } else { None };
    let operand = match (kind != ArmKind::Else).then(|| body.stmts.remove(0)) {
        Some(Stmt::Local(local)) => Some(local),
        _ => None,
    };
    Some(Parts { attrs: arm.attrs, kind, span, guard, operand, body })
}

impl Checker<'_> {
    /// Checks a `select`, whose keyword is at `span`, and reduces it.
    pub(super) fn select(&mut self, choice: &mut ExprMatch, span: Span) -> Expr {
        let (keyword, nothing) = (Ident::new("select", span), sugar::block(Vec::new()));
        if !self.may_stand(code!(#keyword)) {
            return nothing;
        }
        if self.signature.is_declared_pure() {
            let fix = "its choice depends on timing, so a replay could differ; remove `#[pure]`";
            self.errors.at(span, "a `#[pure]` process cannot `select`", fix);
        }
        let errors = self.errors.count();
        let mut arms =
            Vec::from_iter(mem::take(&mut choice.arms).into_iter().filter_map(take_apart));
        if let Some(second) = arms.iter().filter(|arm| arm.kind == ArmKind::Else).nth(1) {
            self.errors.at(second.span, "a `select` has at most one `else`", "remove one");
        }
        let heads = arms.iter_mut().filter(|arm| arm.kind != ArmKind::Else);
        let heads = Vec::from_iter(heads.filter_map(|arm| self.head(arm)));
        // Its suspension point comes before those in its arms.
        let select = Select::new(&mut self.lowerer, span, heads);
        let mut bodies = Vec::new();
        for Parts { attrs, kind, operand, mut body, .. } in arms {
            let pattern = operand.filter(|_| kind == ArmKind::Receive).map(|local| local.pat);
            self.scoped(|this| {
                pattern.iter().for_each(|pattern| this.declare(pattern, Typing::Settled));
                this.block(&mut body, Place::Statement);
            });
            bodies.push(ArmBody { attrs, kind, pattern, body });
        }
        if self.errors.count() > errors {
            return nothing;
        }
        sugar::with_attributes(mem::take(&mut choice.attrs), select.lower(bodies))
    }

    /// Checks what an arm waits for, and its guard.
    fn head(&mut self, arm: &mut Parts) -> Option<Head> {
        let Local { pat: pattern, init, .. } = arm.operand.as_mut()?;
        let init = init.as_mut()?;
        if let Some((keyword, _)) = &init.diverge {
            let fix = "add an arm `end u => ...`";
            self.errors.on(keyword, "a receive in a `select` has no `else` of its own", fix);
            return None;
        }
        if let Some(guard) = &mut arm.guard {
            self.sees_no_binding(guard, pattern);
            self.condition(guard);
        }
        let trigger = match arm.kind {
            ArmKind::Receive => {
                self.refuse_refutable(pattern);
                let (_, source) = statements::arrow(&mut init.expr).or_else(|| {
                    self.errors.on(
                        &*pattern,
                        "expected `<-` after this",
                        "write `let x <- u => ...`",
                    );
                    None
                })?;
                Trigger::Receive(self.selected(source)?)
            }
            ArmKind::End => Trigger::End(self.selected(&init.expr)?),
            ArmKind::After | ArmKind::Else => {
                self.visit_expr_mut(&mut init.expr);
                Trigger::After(mem::replace(&mut *init.expr, Expr::PLACEHOLDER))
            }
        };
        Some(Head { trigger, guard: arm.guard.take() })
    }

    /// Checks the input of an arm, which may also be a whole bundle.
    fn selected(&mut self, source: &Expr) -> Option<Source> {
        let Some(Symbol::Port(index)) = self.channel(source) else {
            self.unknown_channel(source, Direction::In);
            return None;
        };
        let (port, (name, lane)) = (self.ports[index], split_lane(source)?);
        if port.is_bundle && port.direction == Direction::In && lane.is_none() {
            self.used_ports[index] = true;
            return Some(Source { port: index, is_bundle: true, lane: None, span: name.span() });
        }
        let end = self.end(source, Direction::In)?;
        Some(Source { port: index, is_bundle: port.is_bundle, lane: end.lane, span: end.span })
    }

    /// Reports a guard that names a variable which only its arm's pattern binds.
    fn sees_no_binding(&mut self, guard: &Expr, pattern: &Pat) {
        let mut search = Search { names: Vec::new(), found: None };
        let bindings = scopes::bindings(pattern).into_iter().map(|binding| binding.ident);
        search.names.extend(bindings.filter(|name| self.scopes.find(name).is_none()));
        search.visit_expr(guard);
        if let Some(name) = search.found {
            let mistake =
                format!("a guard cannot see `{name}`, since it is evaluated before the wait");
            self.errors.on(name, mistake, "test the token inside the arm");
        }
    }
}

/// Looks for a use of one of `names` as a variable.
struct Search {
    names: Vec<Ident>,
    found: Option<Ident>,
}

impl Visit for Search {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.names.retain(|name| *name != binding.ident);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            // The callee may be a function of that name.
            Expr::Call(call) => call.args.iter().for_each(|argument| self.visit_expr(argument)),
            Expr::Path(it) => {
                let name = it.path.get_ident().filter(|name| self.names.contains(name));
                self.found = self.found.take().or(name.cloned());
            }
            _ => visit::visit_expr(self, expr),
        }
    }
}
