//! The state of the walk over one body. The files beside this one add the methods that check each
//! construct.

use super::places::Barrier;
use super::symbols::{Symbol, Typing, Value};
use super::wiring;
use crate::context::Context;
use crate::errors::Errors;
use crate::lower::channel_statements::Lowerer;
use crate::scopes::{self, Scopes};
use crate::syntax::{Port, Signature};
use syn::{Block, Pat};

pub struct Checker<'a> {
    pub signature: &'a Signature,
    pub ports: Vec<&'a Port>,
    /// The processes of the same `kahn!`, whose calls can be checked here.
    pub siblings: &'a [&'a Signature],
    pub context: &'a Context,
    pub errors: &'a mut Errors,
    pub scopes: Scopes<Symbol>,
    pub lowerer: Lowerer,
    /// What keeps channel statements from standing here.
    pub barrier: Option<Barrier>,
    /// The wiring so far, inside `reconfigure`.
    pub subnet: Option<wiring::Subnet>,
    /// The variables and items, in the order of their declarations.
    pub values: Vec<Value>,
    /// The values that are surely rebuilt parameters or clones of them, each with the parameter's
    /// place among those.
    pub rebuilt: Vec<(usize, usize)>,
    /// The body as it was written, if the process is durable.
    pub original: Option<&'a Block>,
    /// For each port, whether a channel statement or an instance has named it.
    pub used_ports: Vec<bool>,
    pub reconfigures: bool,
    /// The variable of the innermost `for i in 0..bundle.len()`.
    pub swept: Option<Symbol>,
    /// The number of other loops around this place.
    pub loops: usize,
}

impl<'a> Checker<'a> {
    pub fn new(
        signature: &'a Signature,
        original: Option<&'a Block>,
        siblings: &'a [&'a Signature],
        context: &'a Context,
        errors: &'a mut Errors,
    ) -> Self {
        Checker {
            original,
            signature,
            ports: signature.ports().collect(),
            siblings,
            context,
            errors,
            scopes: Scopes::default(),
            lowerer: Lowerer::new(signature),
            barrier: None,
            subnet: None,
            values: Vec::new(),
            rebuilt: Vec::new(),
            used_ports: vec![false; signature.ports().count()],
            reconfigures: false,
            swept: None,
            loops: 0,
        }
    }

    /// Declares the variables that `pattern` binds.
    pub fn declare(&mut self, pattern: &Pat, typing: Typing) {
        for binding in scopes::bindings(pattern) {
            let is_constant = binding.mutability.is_none();
            let value = Value { is_item: false, typing, is_constant, is_slice: false };
            self.declare_value(&binding.ident, value);
        }
    }

    pub fn declare_value(&mut self, name: &syn::Ident, value: Value) {
        self.scopes.declare(name, Symbol::Value(self.values.len()));
        self.values.push(value);
    }

    /// Runs `check` in a scope of its own.
    pub fn scoped(&mut self, check: impl FnOnce(&mut Self)) {
        let scope = self.scopes.enter();
        check(self);
        self.scopes.leave(scope);
    }

    /// Runs `check` inside a construct that allows no channel statement.
    pub fn behind(&mut self, barrier: Barrier, check: impl FnOnce(&mut Self)) {
        let outer = self.barrier;
        if outer < Some(barrier) {
            self.barrier = Some(barrier);
        }
        check(self);
        self.barrier = outer;
    }

    /// Whether `return` and `?` here leave the process.
    pub fn is_in_process(&self) -> bool {
        self.barrier < Some(Barrier::Closure)
    }
}
