//! Checking: names, directions, the places where channel statements stand, and wiring.
//!
//! As it goes, the checker reduces each statement of the language to the core forms of
//! [`crate::lower::forms`].

mod channels;
mod reconfigure;
mod walk;
mod wiring;

use crate::emit::Context;
use crate::errors::Errors;
use crate::lower::forms::{Body, Forms};
use crate::scopes::{self, Scopes};
use crate::syntax::{Port, Process, Role, Signature};
use syn::visit_mut::VisitMut;
use syn::{Block, Pat};

/// The signatures of a program, without the repeated definitions, which are reported.
pub fn signatures<'a>(processes: &'a [Process], errors: &mut Errors) -> Vec<&'a Signature> {
    let mut seen = std::collections::HashSet::new();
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

/// The body in core forms, unless it has mistakes. `siblings` are the processes of the program.
pub fn body(
    signature: &Signature,
    mut block: Block,
    siblings: &[&Signature],
    context: &Context,
    errors: &mut Errors,
) -> Option<Body> {
    let before = errors.count();
    let mut checker = Checker {
        signature,
        ports: signature.ports().collect(),
        siblings,
        context,
        errors,
        scopes: Scopes::new(),
        forms: Forms::new(signature.kind),
        barrier: None,
        subnet: None,
    };
    for (index, port) in signature.ports().enumerate() {
        checker.scopes.declare(&port.name, Name::Port(index));
    }
    for parameter in &signature.parameters {
        if let Role::Value { pattern, .. } = &parameter.role {
            checker.declare(pattern);
        }
    }
    checker.no_result(&block);
    checker.visit_block_mut(&mut block);
    let body = checker.forms.finish(block);
    (errors.count() == before).then_some(body)
}

struct Checker<'a> {
    signature: &'a Signature,
    ports: Vec<&'a Port>,
    siblings: &'a [&'a Signature],
    context: &'a Context,
    errors: &'a mut Errors,
    scopes: Scopes<Name>,
    forms: Forms,
    /// What keeps channel statements from standing here.
    barrier: Option<Barrier>,
    /// The wiring so far, inside `reconfigure`.
    subnet: Option<wiring::Subnet>,
}

#[derive(Clone, Copy, PartialEq)]
enum Name {
    /// A variable or an item.
    Value,
    /// A channel parameter.
    Port(usize),
    /// A channel declared in `reconfigure`.
    Declared(usize),
}

/// From the weakest to the strongest: those from `Closure` on start another function.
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
        for binding in scopes::bindings(pattern) {
            self.scopes.declare(&binding.ident, Name::Value);
        }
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
