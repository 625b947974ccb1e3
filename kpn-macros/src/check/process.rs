//! Checks a process as a whole: its name, attributes and parameters, and then its body.

use super::checker::Checker;
use super::symbols::{Symbol, Typing};
use super::{durable, parameters};
use crate::context::Context;
use crate::errors::Errors;
use crate::lower::channel_statements::Body;
use crate::syntax::{Kind, Process, Role, Signature};
use crate::visitors::visit_mut::VisitMut;
use std::collections::HashSet;
use syn::Block;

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
    let mut checker = Checker::new(signature, original.as_ref(), siblings, context, errors);
    for (index, port) in signature.ports().enumerate() {
        checker.scopes.declare(&port.name, Symbol::Port(index));
    }
    for parameter in &signature.parameters {
        if let Role::Value { pattern, .. } = &parameter.role {
            // Which of the rebuilt parameters it is, if it is one.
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
    let selects = lowerer.declare_selectors(&mut block);
    let (points, statements) = lowerer.into_points();
    let body = Body { block, points, statements, used_ports, reconfigures, selects };
    (errors.count() == before).then_some(body)
}
