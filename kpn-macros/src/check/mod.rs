//! Checking: names, directions, the places where channel statements stand, and wiring.
//!
//! As it goes, the checker reduces each statement of the language to the Rust of
//! [`crate::lower::channel_statements`].

mod channels;
mod durable;
mod parameters;
mod reconfigure;
mod runs;
mod select;
mod walk;
mod wiring;

pub use parameters::first_borrow;

use crate::emit::Context;
use crate::errors::Errors;
use crate::lower::channel_statements::{Body, Lowerer};
use crate::scopes::{self, Scopes};
use crate::syntax::{Kind, Port, Process, Role, Signature};
use crate::visitors::visit_mut::VisitMut;
use std::collections::HashSet;
use syn::{Block, Pat};

/// The signatures of a program, without the repeated definitions, which are reported.
pub fn signatures<'a>(processes: &'a [Process], errors: &mut Errors) -> Vec<&'a Signature> {
    let mut seen = HashSet::new();
    let mut is_first = |signature: &&Signature| {
        let name = &signature.name;
        let is_first = seen.insert(name.to_string());
        if !is_first {
            errors.on(name, format!("process `{name}` is defined twice"), "rename one");
        }
        is_first
    };
    processes.iter().map(|process| &process.signature).filter(&mut is_first).collect()
}

/// The body as Rust, unless it has mistakes. `siblings` are the processes of the program.
pub fn body(
    signature: &Signature,
    mut block: Block,
    siblings: &[&Signature],
    context: &Context,
    errors: &mut Errors,
) -> Option<Body> {
    let before = errors.count();
    parameters::refuse_borrows(signature, errors);
    durable::attributes(signature, errors);
    if let Some(attr) = signature.batched.as_ref().filter(|_| signature.kind == Kind::Blocking) {
        let fix = "it may block after any token; remove one of the two attributes";
        errors.on(attr, "a `#[blocking]` process cannot be `#[batched]`", fix);
    }
    let original = signature.durable.as_ref().map(|_| block.clone());
    let mut checker = Checker {
        original: original.as_ref(),
        signature,
        ports: signature.ports().collect(),
        siblings,
        context,
        errors,
        scopes: Scopes::new(),
        lowerer: Lowerer::new(signature),
        barrier: None,
        subnet: None,
        values: Vec::new(),
        rebuilt: Vec::new(),
        used_ports: vec![false; signature.ports().count()],
        reconfigures: false,
        swept: None,
        loops: 0,
    };
    for (index, port) in signature.ports().enumerate() {
        checker.scopes.declare(&port.name, Symbol::Port(index));
    }
    for parameter in &signature.parameters {
        if let Role::Value { pattern, .. } = &parameter.role {
            let ordinal = signature.rebuilt().position(|it| std::ptr::eq(it, parameter));
            let is_sure =
                |_: &usize| parameter.name().is_some_and(|it| !durable::may_be_rebound(it, &block));
            checker.rebuilt.extend(ordinal.filter(is_sure).map(|it| (checker.values.len(), it)));
            checker.declare(pattern, Typing::Settled);
        }
    }
    checker.no_result(&block);
    checker.visit_block_mut(&mut block);
    let Checker { lowerer, used_ports, reconfigures, .. } = checker;
    let selects = lowerer.selectors.declare_in(&mut block);
    let (points, statements) = lowerer.into_points();
    let body = Body { block, points, statements, used_ports, reconfigures, selects };
    (errors.count() == before).then_some(body)
}

struct Checker<'a> {
    signature: &'a Signature,
    ports: Vec<&'a Port>,
    siblings: &'a [&'a Signature],
    context: &'a Context,
    errors: &'a mut Errors,
    scopes: Scopes<Symbol>,
    lowerer: Lowerer,
    /// What keeps channel statements from standing here.
    barrier: Option<Barrier>,
    /// The wiring so far, inside `reconfigure`.
    subnet: Option<wiring::Subnet>,
    /// The variables and items, in the order of their declarations.
    values: Vec<Value>,
    /// The values that are surely rebuilt parameters or clones of them, each with the parameter's
    /// place among those.
    rebuilt: Vec<(usize, usize)>,
    /// The body as it was written, if the process is durable.
    original: Option<&'a Block>,
    used_ports: Vec<bool>,
    reconfigures: bool,
    /// The variable of the innermost `for i in 0..bundle.len()`.
    swept: Option<Symbol>,
    /// The number of other loops around this place.
    loops: usize,
}

/// What is known of a variable or an item. It decides which loops may have runs.
#[derive(Clone, Copy)]
struct Value {
    is_item: bool,
    typing: Typing,
    /// Whether it keeps the value that it was declared with.
    is_constant: bool,
    /// Whether it is the slice of a loop over windows or chunks, and is never assigned.
    is_slice: bool,
}

impl Value {
    const ITEM: Value =
        Value { is_item: true, typing: Typing::Settled, is_constant: true, is_slice: false };
}

/// Whether later code can still decide a variable's type, as `list.push(1)` does after
/// `let mut list = Vec::new();`.
#[derive(Clone, Copy, PartialEq)]
enum Typing {
    Settled,
    Open,
}

impl Typing {
    fn settled_if(is_settled: bool) -> Typing {
        if is_settled { Typing::Settled } else { Typing::Open }
    }
}

/// What a name in a body stands for.
#[derive(Clone, Copy, PartialEq)]
enum Symbol {
    /// An index into [`Checker::values`].
    Value(usize),
    /// A channel parameter.
    Port(usize),
    /// A channel declared in `reconfigure`.
    Declared(usize),
}

/// A construct in which no channel statement may stand. The order matters: `Closure` and those
/// after it start another function, so `return` and `?` in them do not leave the process.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Barrier {
    Operand,
    Unsafe,
    MacroArgument,
    Closure,
    Async,
    Item,
}

impl Checker<'_> {
    /// Declares the variables that `pattern` binds.
    fn declare(&mut self, pattern: &Pat, typing: Typing) {
        for binding in scopes::bindings(pattern) {
            let is_constant = binding.mutability.is_none();
            let value = Value { is_item: false, typing, is_constant, is_slice: false };
            self.declare_value(&binding.ident, value);
        }
    }

    fn declare_value(&mut self, name: &syn::Ident, value: Value) {
        self.scopes.declare(name, Symbol::Value(self.values.len()));
        self.values.push(value);
    }

    fn scoped(&mut self, check: impl FnOnce(&mut Self)) {
        let scope = self.scopes.enter();
        check(self);
        self.scopes.leave(scope);
    }

    fn behind(&mut self, barrier: Barrier, check: impl FnOnce(&mut Self)) {
        let outer = self.barrier;
        if outer < Some(barrier) {
            self.barrier = Some(barrier);
        }
        check(self);
        self.barrier = outer;
    }

    /// Whether `return` and `?` here leave the process.
    fn is_in_process(&self) -> bool {
        self.barrier < Some(Barrier::Closure)
    }
}

impl Barrier {
    /// The place, and the way out of it.
    fn explain(self) -> (&'static str, &'static str) {
        match self {
            Barrier::Operand => (
                "inside an operand",
                "make it a statement of its own, or part of the whole right side of a `let`",
            ),
            Barrier::Unsafe => ("in an `unsafe` block", "move it before or after the block"),
            Barrier::MacroArgument => {
                ("in a macro's argument", "move it before or after the macro call")
            }
            Barrier::Closure => ("in a closure", "use a `for` loop in the process's own body"),
            Barrier::Async => ("in an async block", "move it into the process's own body"),
            Barrier::Item => (
                "in a nested function or constant",
                "return the value, and use the channel in the process's own body",
            ),
        }
    }
}
