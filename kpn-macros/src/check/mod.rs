//! Checking: names, directions, the places where channel statements stand, and wiring.
//!
//! As it goes, the checker reduces each statement of the language to the Rust of
//! [`crate::lower::channel_statements`].

mod captures;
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
use crate::syntax::{Kind, Port, Process, Role, Signature, scalars};
use std::collections::HashSet;
use syn::visit_mut::VisitMut;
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
        settled: HashSet::new(),
        constant: HashSet::new(),
        slices: HashSet::new(),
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
        if let Role::Value { pattern, ty, .. } = &parameter.role {
            let ordinal = signature.rebuilt().position(|it| std::ptr::eq(it, parameter));
            let is_sure =
                |_: &usize| parameter.name().is_some_and(|it| !durable::may_be_rebound(it, &block));
            checker.rebuilt.extend(ordinal.filter(is_sure).map(|it| (checker.values.len(), it)));
            checker.declare_as(
                pattern,
                if scalars::is_type(ty) { Holds::Number } else { Holds::Static },
            );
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
    /// For each variable or item, what is known of its type.
    values: Vec<Holds>,
    /// The values whose declarations leave nothing of their types to be inferred.
    settled: HashSet<usize>,
    /// The variables that keep the values that they were declared with.
    constant: HashSet<usize>,
    /// Those of them that are the slices of loops over windows or chunks.
    slices: HashSet<usize>,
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

/// What a declaration shows of a value's type.
#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Item,
    /// A number, a `bool` or a `char`.
    Number,
    /// A parameter or a token, which borrows no local.
    Static,
    Anything,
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
    fn declare(&mut self, pattern: &Pat) {
        self.declare_as(pattern, Holds::Anything);
    }

    fn declare_as(&mut self, pattern: &Pat, holds: Holds) {
        for binding in scopes::bindings(pattern) {
            // `ref` makes a borrow, and a `mut` variable can be given one later.
            let may_borrow =
                binding.by_ref.is_some() || binding.mutability.is_some() && holds == Holds::Static;
            self.settled.extend((holds != Holds::Anything).then_some(self.values.len()));
            self.constant.extend(binding.mutability.is_none().then_some(self.values.len()));
            self.declare_value(&binding.ident, if may_borrow { Holds::Anything } else { holds });
        }
    }

    fn declare_value(&mut self, name: &syn::Ident, holds: Holds) {
        self.scopes.declare(name, Symbol::Value(self.values.len()));
        self.values.push(holds);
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
