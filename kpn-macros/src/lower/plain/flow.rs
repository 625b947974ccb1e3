//! Follows control through expressions, to learn which variables a region reads before it assigns
//! them.
//!
//! Those are the ones whose old values it needs. The walk keeps the set of variables that every
//! path so far has assigned, as rustc does to find uninitialised ones.

use super::graph::{Meaning, Variable};
use super::sets::meet;
use super::splitter::{Next, Splitter};
use crate::lower::markers::{block_suspends, marker, suspends};
use crate::lower::repeats::halts;
use crate::lower::sugar;
use crate::scopes::item_names;
use crate::syntax::attributes;
use crate::visitors::visit_mut::{self, VisitMut};
use std::mem;
use syn::{BinOp, Block, Expr, Item, Pat, Stmt};

impl Splitter {
    /// Walks code that may not run.
    pub fn perhaps(&mut self, walk: impl FnOnce(&mut Self)) {
        let before = self.assigned.clone();
        walk(self);
        self.assigned = before;
    }

    /// Walks code that other code may follow in this region.
    pub fn branch(&mut self, walk: impl FnOnce(&mut Self)) {
        self.branches += 1;
        walk(self);
        self.branches -= 1;
    }

    /// Walks a block. `next` is given wherever a suspension point may stand. `bound` are the
    /// variables that a pattern has just bound for the block, as in `if let`.
    pub fn block(&mut self, block: &mut Block, next: Option<Next>, bound: &[usize]) {
        let scope = self.enter();
        for statement in &block.stmts {
            if let Stmt::Item(item) = statement {
                for name in item_names(item) {
                    self.declare(&name, Meaning::Item, Vec::new());
                }
            }
        }
        match next {
            Some(next) if block_suspends(block) => self.split_block(block, next, bound),
            _ => block.stmts.iter_mut().for_each(|statement| self.visit_stmt_mut(statement)),
        }
        self.leave(scope);
    }

    /// Walks a block whose construct has the same type whether or not the block diverges.
    pub fn unit_block(&mut self, block: &mut Block, next: Option<Next>, bound: &[usize]) {
        let outer = mem::replace(&mut self.is_in_value, false);
        self.block(block, next, bound);
        self.is_in_value = outer;
    }

    /// Walks an expression. `next` is as for a block.
    pub fn expr(&mut self, expr: &mut Expr, next: Option<Next>) {
        let lints = self.lints.len();
        if next.is_some() {
            self.lints.extend(
                attributes::of_expression(expr)
                    .map_or(Vec::new(), |it| attributes::lint_levels(it)),
            );
        }
        match expr {
            Expr::Group(fragment) => self.expr(&mut fragment.expr, next),
            Expr::Block(it) if it.label.is_none() => self.block(&mut it.block, next, &[]),
            Expr::Block(_) | Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_) => {
                self.breakable(expr, next)
            }
            Expr::If(it) => self.condition(it, next),
            Expr::Match(it) => self.choice(it, next),
            Expr::Assign(_) | Expr::Binary(_) if next.is_some() && suspends(expr) => {
                let semicolon = Some(syn::Token![;](proc_macro2::Span::mixed_site()));
                *expr = sugar::block(vec![Stmt::Expr(
                    mem::replace(expr, Expr::PLACEHOLDER),
                    semicolon,
                )]);
                self.expr(expr, next);
            }
            _ => self.operation(expr),
        }
        self.lints.truncate(lints);
    }

    /// Walks an `if`.
    fn condition(&mut self, it: &mut syn::ExprIf, next: Option<Next>) {
        let scope = self.enter();
        self.visit_expr_mut(&mut it.cond);
        let (bound, before) = (self.declared_since(scope), self.assigned.clone());
        let is_followed = usize::from(it.else_branch.is_some());
        self.branches += is_followed;
        match it.else_branch {
            Some(_) => self.block(&mut it.then_branch, next, &bound),
            None => self.unit_block(&mut it.then_branch, next, &bound),
        }
        self.branches -= is_followed;
        self.leave(scope);
        let after = mem::replace(&mut self.assigned, before);
        if let Some((_, otherwise)) = &mut it.else_branch {
            self.expr(otherwise, next);
        }
        self.assigned = meet(after, self.assigned.take());
    }

    /// Walks a `match`.
    fn choice(&mut self, it: &mut syn::ExprMatch, next: Option<Next>) {
        self.visit_expr_mut(&mut it.expr);
        let (before, mut after) = (self.assigned.take(), None);
        // The other arms of a receive have none of the user's code.
        let is_followed = usize::from(!crate::generated::is_receive(&it.expr));
        self.branches += is_followed;
        for arm in &mut it.arms {
            self.assigned = before.clone();
            let (scope, lints) = (self.enter(), self.lints.len());
            self.lints.extend(attributes::lint_levels(&arm.attrs));
            self.pattern(&arm.pat, Variable::default(), &[]);
            if let Pat::Guard(guarded) = &mut arm.pat {
                self.visit_expr_mut(&mut guarded.guard);
            }
            if next.is_some() && suspends(&arm.body) {
                let mut body = match mem::replace(&mut *arm.body, Expr::PLACEHOLDER) {
                    Expr::Block(it) if it.label.is_none() && it.attrs.is_empty() => it.block,
                    other => sugar::braces(vec![sugar::statement(other)]),
                };
                self.block(&mut body, next, &self.declared_since(scope));
                *arm.body = sugar::expression(body);
            } else {
                self.visit_expr_mut(&mut arm.body);
            }
            self.leave(scope);
            self.lints.truncate(lints);
            after = meet(after, self.assigned.take());
        }
        self.branches -= is_followed;
        self.assigned = after;
    }

    /// Walks an expression that holds no suspension point.
    fn operation(&mut self, expr: &mut Expr) {
        if let Some(point) = marker("wait", expr) {
            let region = self.point(point);
            *expr = self.exit(region, true);
            return;
        }
        match expr {
            // Only a hint has a point here.
            Expr::Verbatim(_) if marker("point", expr).is_some() => {
                *expr = sugar::block(Vec::new())
            }
            Expr::Path(path) => self.path(path, false),
            Expr::Assign(it) => {
                self.visit_expr_mut(&mut it.right);
                self.write(&mut it.left);
            }
            Expr::Binary(it) if matches!(it.op, BinOp::And(_) | BinOp::Or(_)) => {
                self.visit_expr_mut(&mut it.left);
                self.perhaps(|this| this.visit_expr_mut(&mut it.right));
            }
            Expr::Let(it) => {
                self.visit_expr_mut(&mut it.expr);
                self.pattern(&it.pat, Variable::default(), &[]);
            }
            Expr::Closure(it) => self.closure(|this| {
                it.inputs.iter().for_each(|input| this.pattern(input, Variable::default(), &[]));
                this.visit_expr_mut(&mut it.body);
            }),
            Expr::Async(it) => self.closure(|this| this.visit_block_mut(&mut it.block)),
            Expr::Const(_) => {}
            Expr::Break(_) | Expr::Continue(_) => self.jump(expr),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        self.trusts_names |= halts(expr);
        if matches!(expr, Expr::Return(_)) || halts(expr) {
            self.assigned = None;
        }
    }

    /// Walks the body of a closure or an `async` block, which may run at any time or never, and
    /// which no jump leaves.
    fn closure(&mut self, walk: impl FnOnce(&mut Self)) {
        let (scope, targets) = (self.enter(), mem::take(&mut self.targets));
        let outer = mem::replace(&mut self.in_closure, true);
        self.perhaps(walk);
        (self.targets, self.in_closure) = (targets, outer);
        self.leave(scope);
    }

    /// Walks the left side of an assignment.
    pub fn write(&mut self, place: &mut Expr) {
        match place {
            Expr::Path(path) => self.path(path, true),
            Expr::Group(it) => self.write(&mut it.expr),
            Expr::Paren(it) => self.write(&mut it.expr),
            Expr::Tuple(it) => it.elems.iter_mut().for_each(|part| self.write(part)),
            Expr::Array(it) => it.elems.iter_mut().for_each(|part| self.write(part)),
            Expr::Call(it) => it.args.iter_mut().for_each(|part| self.write(part)),
            Expr::Struct(it) => it.fields.iter_mut().for_each(|field| self.write(&mut field.expr)),
            _ => self.visit_expr_mut(place),
        }
    }
}

impl VisitMut for Splitter {
    fn visit_block_mut(&mut self, block: &mut Block) {
        self.block(block, None, &[]);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.expr(expr, None);
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        if let Some(init) = &mut local.init {
            self.visit_expr_mut(&mut init.expr);
            if let Some((_, otherwise)) = &mut init.diverge {
                self.perhaps(|this| this.visit_expr_mut(otherwise));
            }
        }
        self.local(local);
    }

    fn visit_item_mut(&mut self, item: &mut Item) {
        if let Item::Macro(definition) = item {
            self.define_macro(definition);
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        self.call_macro(call);
    }

    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}

    fn visit_type_mut(&mut self, _: &mut syn::Type) {}
}
