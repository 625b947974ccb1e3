//! Finds out whether the type of a closure in a turn may reach a variable outside it.
//!
//! A run has a copy of the turn, and a copy of a closure has another type. That is harmless while
//! the closure stays in its turn. But in `last = Some(|x| ...)` it decides the type of `last`, and
//! a copy of the turn would give that variable two types.
//!
//! The macro sees no types. So it follows each closure through the turn's variables, and looks for
//! a call or an assignment in which one meets a value whose type is *open*: as far as its
//! declaration shows, still to be inferred. If there is one, the loop has no runs.

use crate::generated::{is_generated, runtime_call};
use crate::scopes::{self, Scopes};
use crate::syntax::macros::Arguments;
use crate::syntax::tokens::any_word;
use crate::visitors::visit::{self, Visit};
use quote::ToTokens;
use std::collections::HashMap;
use syn::{Block, Expr, Ident, Local, Pat, Stmt};

/// For each variable that is declared outside a turn, whether its type is open.
pub type OpenTypes = HashMap<String, bool>;

/// The standard methods that are done with every closure in their chain when they return, by the
/// first words of their names.
#[rustfmt::skip]
const CONSUMERS: &[&str] = &[
    "all", "any", "binary_search", "collect", "count", "find", "fold", "for_each", "is", "map_err",
    "map_or", "max", "min", "ok_or", "or_default", "or_insert", "partition", "position", "product",
    "reduce", "retain", "sort", "sum", "try_fold", "try_for_each", "unwrap", "unzip",
];

/// Whether a closure's type may leave `turn`. In doubt it says yes, but it gives more benefit of
/// the doubt to a process that `is_batched`, which has asked for runs.
pub fn may_escape(turn: &Block, outside: &OpenTypes, is_batched: bool) -> bool {
    let mut tracer =
        Tracer { outside, trusts_methods: is_batched, locals: Scopes::default(), escapes: false };
    tracer.block(turn);
    tracer.escapes
}

/// What is known of the type of a value.
#[derive(Clone, Copy, Default)]
struct Value {
    has_closure: bool,
    is_open: bool,
}

const OPEN: Value = Value { has_closure: false, is_open: true };

impl Value {
    fn or(self, other: Value) -> Value {
        let has_closure = self.has_closure || other.has_closure;
        Value { has_closure, is_open: self.is_open || other.is_open }
    }
}

/// A variable that is declared in the turn.
#[derive(Clone, Copy)]
struct Variable {
    value: Value,
    /// What a call of it gives.
    result: Value,
}

struct Tracer<'a> {
    outside: &'a OpenTypes,
    /// Whether a method is taken not to keep a closure that is written as its argument, unless its
    /// name says that it does.
    trusts_methods: bool,
    locals: Scopes<Variable>,
    escapes: bool,
}

impl Tracer<'_> {
    fn block(&mut self, block: &Block) -> Value {
        let scope = self.locals.enter();
        let mut last = Value::default();
        for statement in &block.stmts {
            last = Value::default();
            match statement {
                Stmt::Local(local) => self.local(local),
                Stmt::Expr(tail, None) => last = self.value(tail),
                Stmt::Expr(expr, Some(_)) => _ = self.value(expr),
                Stmt::Macro(call) => _ = self.parts(|parts| parts.visit_macro(&call.mac)),
                Stmt::Item(_) => {}
            }
        }
        self.locals.leave(scope);
        last
    }

    fn local(&mut self, local: &Local) {
        let Some(init) = &local.init else { return self.declare(&local.pat, OPEN) };
        if let (Pat::Ident(name), Expr::Closure(closure)) = (&local.pat, &*init.expr) {
            let result = self.result_of(closure);
            let value = Value { has_closure: true, is_open: false };
            return self.locals.declare(&name.ident, Variable { value, result });
        }
        let value = self.value(&init.expr);
        if let Some((_, otherwise)) = &init.diverge {
            self.value(otherwise);
        }
        match &local.pat {
            Pat::Type(typed) if is_whole(&typed.ty) => self.declare(&local.pat, Value::default()),
            // It may be an empty collection that is given a closure later.
            Pat::Ident(name) if name.mutability.is_some() && may_be_empty(&init.expr) => {
                self.declare(&local.pat, value.or(OPEN));
            }
            _ => self.declare(&local.pat, value),
        }
    }

    fn declare(&mut self, pattern: &Pat, value: Value) {
        for binding in scopes::bindings(pattern) {
            self.locals.declare(&binding.ident, Variable { value, result: value });
        }
    }

    /// The value of `body`, in which `pattern` binds parts of `matched`.
    fn with(
        &mut self,
        pattern: &Pat,
        matched: Value,
        body: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let scope = self.locals.enter();
        self.declare(pattern, matched);
        if let Pat::Guard(guarded) = pattern {
            self.value(&guarded.guard);
        }
        let value = body(self);
        self.locals.leave(scope);
        value
    }

    /// Traces a closure's body, and returns what a call of it gives.
    fn result_of(&mut self, closure: &syn::ExprClosure) -> Value {
        let scope = self.locals.enter();
        for input in &closure.inputs {
            let is_typed = matches!(input, Pat::Type(typed) if is_whole(&typed.ty));
            self.declare(input, Value { has_closure: false, is_open: !is_typed });
        }
        let result = self.value(&closure.body);
        self.locals.leave(scope);
        result
    }

    fn variable(&self, name: &Ident) -> Option<Variable> {
        let outer = || {
            let value =
                Value { has_closure: false, is_open: *self.outside.get(&scopes::spelling(name))? };
            Some(Variable { value, result: value })
        };
        self.locals.find(name).map(|found| found.meaning()).or_else(outer)
    }

    /// Combines the operands of one call or assignment, whose types may decide each other. A
    /// closure escapes if it meets an open type there.
    fn meet(&mut self, operands: impl IntoIterator<Item = Value>) -> Value {
        operands.into_iter().fold(Value::default(), |so_far, next| {
            self.escapes |=
                so_far.has_closure && next.is_open || so_far.is_open && next.has_closure;
            so_far.or(next)
        })
    }

    /// The values of the expressions that `visit` finds.
    fn parts(&mut self, visit: impl FnOnce(&mut Parts<'_, '_>)) -> Vec<Value> {
        let mut parts = Parts { tracer: self, values: Vec::new() };
        visit(&mut parts);
        parts.values
    }

    fn value(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Path(path) => {
                path.path.get_ident().map_or_else(Value::default, |it| self.named(it))
            }
            Expr::Closure(closure) => {
                self.result_of(closure);
                Value { has_closure: true, is_open: false }
            }
            Expr::Block(it) => self.block(&it.block),
            Expr::Let(test) => {
                let matched = self.value(&test.expr);
                self.declare(&test.pat, matched);
                Value::default()
            }
            Expr::If(branch) => {
                let scope = self.locals.enter();
                self.value(&branch.cond);
                let first = self.block(&branch.then_branch);
                self.locals.leave(scope);
                let second = branch.else_branch.as_ref().map(|(_, other)| self.value(other));
                self.meet([first].into_iter().chain(second))
            }
            Expr::Match(choice) => {
                let matched = self.value(&choice.expr);
                let arm = |arm: &syn::Arm| self.with(&arm.pat, matched, |it| it.value(&arm.body));
                let arms = Vec::from_iter(choice.arms.iter().map(arm));
                self.meet(arms)
            }
            Expr::ForLoop(repeat) => {
                let items = self.consumed(&repeat.expr);
                self.with(&repeat.pat, items, |it| it.block(&repeat.body))
            }
            // What is given to `break` or `return` goes where this does not follow it.
            Expr::Break(syn::ExprBreak { expr: Some(given), .. })
            | Expr::Return(syn::ExprReturn { expr: Some(given), .. }) => {
                self.escapes |= self.value(given).has_closure;
                Value::default()
            }
            Expr::Call(call) => self.call(expr, call),
            Expr::MethodCall(call) if consumes(call) || self.trusts_methods && !stores(call) => {
                self.consumed(expr)
            }
            _ => {
                let operands = self.parts(|parts| visit::visit_expr(parts, expr));
                let value = self.meet(operands);
                match expr {
                    Expr::Assign(_) | Expr::Binary(_) | Expr::Cast(_) => Value::default(),
                    _ => value,
                }
            }
        }
    }

    fn named(&self, name: &Ident) -> Value {
        // A name that nothing is seen to declare may be a variable that a macro has made.
        let is_item = is_generated(name) || name.to_string().starts_with(char::is_uppercase);
        let unknown = if is_item && name != "None" { Value::default() } else { OPEN };
        self.variable(name).map_or(unknown, |it| it.value)
    }

    fn call(&mut self, expr: &Expr, call: &syn::ExprCall) -> Value {
        if let Some((function, arguments)) = runtime_call(expr) {
            // A token has the type that the signature names, so no closure leaves in it.
            let trusted_before = self.trusts_methods;
            self.trusts_methods |= function == "token";
            arguments.iter().for_each(|argument| _ = self.consumed(argument));
            self.trusts_methods = trusted_before;
            return Value::default();
        }
        let arguments = Vec::from_iter(call.args.iter().map(|argument| self.value(argument)));
        let variable = match &*call.func {
            Expr::Path(callee) => callee.path.get_ident().and_then(|name| self.variable(name)),
            other => {
                let value = self.value(other);
                Some(Variable { value, result: value })
            }
        };
        let Some(callee) = variable else {
            return if arguments.is_empty() { OPEN } else { self.meet(arguments) };
        };
        // Its body was traced as if its parameters held no closures.
        self.escapes |= arguments.iter().any(|argument| argument.has_closure);
        callee.result
    }

    /// The value of a chain of methods whose own closures end with it. Those that they return, or
    /// that it is given, may not.
    fn consumed(&mut self, chain: &Expr) -> Value {
        let Expr::MethodCall(call) = chain else { return self.value(chain) };
        let mut operands = vec![self.consumed(&call.receiver)];
        for argument in &call.args {
            operands.push(match argument {
                Expr::Closure(closure) if !stores(call) => self.result_of(closure),
                other => self.value(other),
            });
        }
        self.meet(operands)
    }
}

/// Traces the outermost expressions and blocks in a piece of syntax.
struct Parts<'a, 'b> {
    tracer: &'a mut Tracer<'b>,
    values: Vec<Value>,
}

impl Visit for Parts<'_, '_> {
    fn visit_expr(&mut self, expr: &Expr) {
        self.values.push(self.tracer.value(expr));
    }

    fn visit_block(&mut self, block: &Block) {
        self.values.push(self.tracer.block(block));
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        if let Some(mut arguments) = Arguments::parse(call) {
            arguments.values().for_each(|value| self.visit_expr(value));
        }
    }
}

/// Whether a type leaves nothing to be inferred.
pub fn is_whole(ty: &syn::Type) -> bool {
    let is_gap = |word: &str| word == "_";
    !any_word(ty.to_token_stream(), &is_gap)
}

/// Whether `expr` is a macro, or a constructor such as `Vec::with_capacity(n)`.
fn may_be_empty(expr: &Expr) -> bool {
    match expr {
        Expr::Call(call) if runtime_call(expr).is_none() => {
            matches!(&*call.func, Expr::Path(callee) if callee.path.segments.len() > 1)
        }
        other => matches!(other, Expr::Macro(_)),
    }
}

fn consumes(call: &syn::ExprMethodCall) -> bool {
    let name = format!("{}_", call.method);
    CONSUMERS.iter().any(|start| name.starts_with(&format!("{start}_")))
}

fn stores(call: &syn::ExprMethodCall) -> bool {
    let name = call.method.to_string();
    name.starts_with("push") || name.ends_with("insert") || name == "replace"
}
