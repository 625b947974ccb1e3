//! Walks the constructs of Rust in a body. It keeps track of scopes, and of whether a channel
//! statement may stand at each place.

use super::checker::Checker;
use super::places::{Barrier, Place};
use super::runs::Course;
use super::symbols::{Symbol, Typing, Value};
use crate::lower::ends::Shape;
use crate::lower::sugar;
use crate::scopes::item_names;
use crate::syntax::macros::{self, Arguments};
use crate::syntax::{select, statements};
use crate::visitors::visit_mut::{self, VisitMut};
use std::mem;
use syn::{Block, Expr, Item, Pat, Stmt};

impl Checker<'_> {
    pub(super) fn block(&mut self, block: &mut Block, place: Place) {
        let scope = self.scopes.enter();
        for statement in &block.stmts {
            if let Stmt::Item(item) = statement {
                item_names(item).iter().for_each(|name| self.declare_value(name, Value::ITEM));
            }
        }
        self.nothing_after_reconfigure(block);
        let count = block.stmts.len();
        for (index, statement) in mem::take(&mut block.stmts).into_iter().enumerate() {
            let is_tail = index + 1 == count && matches!(statement, Stmt::Expr(_, None));
            let place = if is_tail { place } else { Place::Statement };
            self.statement(statement, place, &mut block.stmts);
        }
        self.scopes.leave(scope);
    }

    /// Checks a statement, and adds what it becomes to `out`.
    fn statement(&mut self, mut statement: Stmt, place: Place, out: &mut Vec<Stmt>) {
        match &mut statement {
            Stmt::Local(local) => {
                if statements::channel(local).is_some() {
                    return out.extend(self.channel_declaration(local));
                }
                if let Some(receive) = self.let_receive(local) {
                    return out.extend(receive);
                }
                if let Some(init) = &mut local.init {
                    self.expression(&mut init.expr, Place::Value);
                    if let Some((_, otherwise)) = &mut init.diverge {
                        self.expression(otherwise, Place::Statement);
                    }
                }
                self.note_alias(local);
                let first = self.values.len();
                self.declare(&local.pat, Typing::settled_if(self.settles_type(local)));
                if local.init.is_none() {
                    self.values[first..].iter_mut().for_each(|value| value.is_constant = false);
                }
            }
            Stmt::Expr(expr, semicolon) => {
                if let Some(transfer) = self.arrow(expr, semicolon.is_some()) {
                    return out.extend(transfer);
                }
                self.expression(expr, place);
            }
            Stmt::Macro(call) => self.visit_macro_mut(&mut call.mac),
            Stmt::Item(item) => self.visit_item_mut(item),
        }
        out.push(statement);
    }

    /// Checks an expression whose blocks may hold channel statements, barriers permitting.
    pub(super) fn expression(&mut self, expr: &mut Expr, place: Place) {
        if let Some(transfer) = self.arrow(expr, false) {
            *expr = sugar::block(transfer);
            return;
        }
        match expr {
            Expr::Block(block) if statements::reconfigure(block).is_some() => {
                self.reconfigure(expr)
            }
            Expr::Block(block) => self.labelled(block, place),
            Expr::Group(fragment) => self.expression(&mut fragment.expr, place),
            Expr::If(branch) => self.branch(branch, place),
            Expr::Match(choice) if let Some(keyword) = select::keyword(choice) => {
                *expr = self.select(choice, keyword);
            }
            Expr::Match(choice) => self.choice(choice, place),
            Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_) => self.repetition(expr),
            Expr::Assign(syn::ExprAssign { left, right, .. }) => self.assignment(left, right),
            Expr::Binary(binary) if sugar::is_compound_assignment(binary.op) => {
                self.assignment(&mut binary.left, &mut binary.right);
            }
            Expr::Call(_) if place == Place::Statement && self.is_wiring() => self.instance(expr),
            Expr::Call(call) if self.subnet.is_none() && self.is_stray_instance(call) => {
                let fix = "put it in `reconfigure { ... }`, which replaces this process";
                self.errors.on(&call.func, "a process is started only by `reconfigure`", fix);
            }
            _ => self.behind(Barrier::Operand, |this| this.operation(expr)),
        }
    }

    /// Whether this passes a channel to one of the block's processes.
    fn is_stray_instance(&self, call: &syn::ExprCall) -> bool {
        let Expr::Path(callee) = &*call.func else { return false };
        self.is_in_process()
            && self.siblings.iter().any(|sibling| callee.path.is_ident(&sibling.name))
            && call.args.iter().any(|argument| self.sure_channel(argument).is_some())
    }

    /// Refuses a body whose value is `Ok(..)` or `Err(..)`.
    pub(super) fn no_result(&mut self, body: &Block) {
        if let Some(Stmt::Expr(tail, None)) = body.stmts.last() {
            self.no_result_in(tail);
        }
    }

    fn no_result_in(&mut self, tail: &Expr) {
        match tail {
            Expr::Block(inner) if inner.label.is_none() => self.no_result(&inner.block),
            Expr::If(branch) => {
                self.no_result(&branch.then_branch);
                branch.else_branch.iter().for_each(|(_, other)| self.no_result_in(other));
            }
            Expr::Match(choice) => choice.arms.iter().for_each(|arm| self.no_result_in(&arm.body)),
            _ if is_result(tail) => {
                let fix = "a body needs no `Ok(())`; write `Err(error)?;` to fail the network";
                self.errors.on(tail, "a process returns no value", fix);
            }
            _ => {}
        }
    }

    fn labelled(&mut self, block: &mut syn::ExprBlock, place: Place) {
        match block.label.clone() {
            Some(label) => {
                self.breakable(Some(&label), false, |it| it.block(&mut block.block, place))
            }
            None => self.block(&mut block.block, place),
        }
    }

    fn assignment(&mut self, left: &mut Expr, right: &mut Expr) {
        self.expression(right, Place::Value);
        self.visit_expr_mut(left);
    }

    fn branch(&mut self, branch: &mut syn::ExprIf, place: Place) {
        self.scoped(|this| {
            this.condition(&mut branch.cond);
            this.conditionally(|this| this.block(&mut branch.then_branch, place));
        });
        if let Some((_, otherwise)) = &mut branch.else_branch {
            self.conditionally(|this| this.expression(otherwise, place));
        }
    }

    fn choice(&mut self, choice: &mut syn::ExprMatch, place: Place) {
        self.visit_expr_mut(&mut choice.expr);
        for arm in &mut choice.arms {
            self.scoped(|this| {
                this.declare(&arm.pat, Typing::Open);
                if let Pat::Guard(guarded) = &mut arm.pat {
                    this.visit_expr_mut(&mut guarded.guard);
                }
                this.conditionally(|this| this.expression(&mut arm.body, place));
            });
            arm.comma.get_or_insert_default();
        }
    }

    /// Checks and lowers a `loop`, a `while` or a `for`.
    fn repetition(&mut self, expr: &mut Expr) {
        sugar::endless(expr);
        let scope = self.scopes.enter();
        let (mut stream, mut course) = (None, Course::Other(None));
        let values_before = self.values.len();
        let (label, body) = match expr {
            Expr::While(repeat) => {
                let label = repeat.label.as_ref();
                self.breakable(label, true, |this| this.condition(&mut repeat.cond));
                (label, &mut repeat.body)
            }
            Expr::ForLoop(repeat) => {
                stream = self.stream(&mut repeat.expr);
                if stream.is_some() {
                    course = Course::Channel;
                } else if let Some(bundle) = self.swept_bundle(repeat) {
                    self.lowerer.sweep_port(&mut repeat.expr, bundle);
                    // The loop's variable is the next to be declared.
                    course = Course::Lanes(bundle, Symbol::Value(self.values.len()));
                } else {
                    course = Course::Other(self.count(&repeat.expr));
                }
                let is_settled = stream.is_some() || self.has_settled_type(&repeat.expr);
                self.declare(&repeat.pat, Typing::settled_if(is_settled));
                if let Some(stream) = &stream
                    && !matches!(stream.shape, Shape::Tokens)
                {
                    self.note_slice(&repeat.pat, stream.is_enumerated);
                }
                (repeat.label.as_ref(), &mut repeat.body)
            }
            Expr::Loop(repeat) => (repeat.label.as_ref(), &mut repeat.body),
            _ => return,
        };
        let turn = self.loop_body(label, body, course, values_before);
        self.scopes.leave(scope);
        *expr = match (mem::replace(expr, Expr::PLACEHOLDER), stream) {
            (Expr::ForLoop(repeat), Some(stream)) => self.lowerer.for_each(repeat, stream, turn),
            (other, _) => self.lowerer.repetition(other, turn),
        };
    }

    /// Checks the condition of an `if`, a `while` or an arm of a `select`.
    pub(super) fn condition(&mut self, condition: &mut Expr) {
        let mut inner = &mut *condition;
        while let Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Group(syn::ExprGroup { expr, .. }) = inner
        {
            inner = expr;
        }
        if let Expr::Assign(assign) = inner
            && let Expr::Let(test) = &*assign.left
            && let Some(arrow) = statements::arrow_marker(&test.expr)
        {
            let fix = "loop with `for x in u { ... }`, or write `let x <- u else { ... };`";
            self.errors.at(arrow, "a receive cannot be a condition", fix);
            return self.declare(&test.pat, Typing::Open);
        }
        if let Expr::Assign(assign) = inner
            && statements::arrow(&mut assign.right).is_none()
        {
            self.errors.on(
                assign.eq_token,
                "`=` assigns, and gives no condition",
                "compare with `==`",
            );
        }
        self.visit_expr_mut(condition);
        if self.barrier < Some(Barrier::Item) {
            sugar::truth(condition);
        }
    }

    /// Checks an expression whose parts are all operands.
    fn operation(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Path(_) => self.value(expr),
            Expr::MethodCall(call) if self.is_bundle_size(call) => {}
            Expr::Let(test) => {
                self.visit_expr_mut(&mut test.expr);
                self.declare(&test.pat, Typing::Open);
            }
            Expr::Closure(closure) => self.scoped(|this| {
                closure.inputs.iter().for_each(|input| this.declare(input, Typing::Open));
                this.behind(Barrier::Closure, |this| this.visit_expr_mut(&mut closure.body));
            }),
            Expr::Async(it) => {
                self.behind(Barrier::Async, |this| this.visit_block_mut(&mut it.block))
            }
            Expr::Const(it) => {
                self.behind(Barrier::Item, |this| this.visit_block_mut(&mut it.block))
            }
            Expr::Unsafe(it) => {
                self.behind(Barrier::Unsafe, |this| this.visit_block_mut(&mut it.block));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        match expr {
            _ if !self.is_in_process() => {}
            Expr::Return(syn::ExprReturn { expr: Some(value), .. }) if is_result(value) => {
                self.errors.on(
                    value,
                    "a process returns no value",
                    "write `return;` to end it, or `Err(error)?;` to fail the network",
                )
            }
            Expr::Return(exit) => sugar::end(exit),
            Expr::Break(exit) => self.stays_in_reconfigure(exit.break_token.span, &exit.label),
            Expr::Continue(exit) => {
                self.stays_in_reconfigure(exit.continue_token.span, &exit.label)
            }
            Expr::Await(wait) => self.errors.on(
                wait.await_token,
                "a process cannot `await`",
                "run the future with an executor's `block_on`, in a `#[blocking]` process",
            ),
            _ => {}
        }
    }
}

/// Whether `expr` is `Ok(..)` or `Err(..)`.
fn is_result(expr: &Expr) -> bool {
    let Expr::Call(call) = expr else { return false };
    matches!(&*call.func, Expr::Path(it) if it.path.is_ident("Ok") || it.path.is_ident("Err"))
}

impl VisitMut for Checker<'_> {
    fn visit_block_mut(&mut self, block: &mut Block) {
        self.block(block, Place::Value);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.behind(Barrier::Operand, |this| this.expression(expr, Place::Value));
    }

    fn visit_item_mut(&mut self, item: &mut Item) {
        self.scoped(|this| {
            this.behind(Barrier::Item, |this| visit_mut::visit_item_mut(this, item))
        });
    }

    fn visit_fn_arg_mut(&mut self, argument: &mut syn::FnArg) {
        if let syn::FnArg::Typed(typed) = argument {
            self.declare(&typed.pat, Typing::Open);
        }
    }

    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        let is_nested_program = call.path.segments.last().is_some_and(|it| it.ident == "kahn");
        if macros::is_inert(call) || is_nested_program || self.has_arrow(call.tokens.clone()) {
            return;
        }
        if macros::is_understood(call)
            && let Some(mut arguments) = Arguments::parse(call)
        {
            for (name, span) in arguments.captures(call) {
                self.named_value(&name, span);
            }
            self.behind(Barrier::MacroArgument, |this| {
                arguments.values().for_each(|value| this.visit_expr_mut(value));
            });
            arguments.write_back(call);
        }
    }
}
