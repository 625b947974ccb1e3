//! `#[durable]` and `#[rebuilt]`.

use super::{Checker, Symbol};
use crate::errors::Errors;
use crate::scopes::Found;
use crate::syntax::{Kind, Role, Signature};
use syn::{Expr, ExprCall, Pat};

pub fn attributes(signature: &Signature, errors: &mut Errors) {
    if let Some(attr) = &signature.durable {
        if !cfg!(feature = "snapshot") {
            let fix = "turn it on in Cargo.toml: `cargo add kpn-runtime --features snapshot`";
            errors.on(attr, "`#[durable]` needs the feature `snapshot`", fix);
        } else if signature.kind != Kind::Plain {
            let fix = "move its effects into a `ResumableSource` or a `ResumableSink`";
            errors.on(attr, "only a plain process can be `#[durable]`", fix);
        }
    }
    for parameter in &signature.parameters {
        let Some(attr) = parameter.rebuilt() else { continue };
        let (mistake, fix) = match &parameter.role {
            _ if signature.durable.is_none() => {
                ("only a durable process has rebuilt parameters", "mark the process `#[durable]`")
            }
            _ if attr.meta.require_path_only().is_err() => {
                ("`rebuilt` takes no arguments", "write `#[rebuilt]`")
            }
            Role::Port(_) => ("a channel cannot be rebuilt", "remove `#[rebuilt]`"),
            _ if parameter.name().is_none() => {
                ("a rebuilt parameter needs a name", "write `#[rebuilt] x: T`")
            }
            Role::Value { pattern, .. } if matches!(&**pattern, Pat::Ident(it) if it.mutability.is_some()) => {
                (
                    "a rebuilt parameter cannot be `mut`, since no change to it is saved",
                    "keep what changes in a variable of its own",
                )
            }
            _ => continue,
        };
        errors.on(attr, mistake, fix);
    }
}

impl Checker<'_> {
    /// Pairs of the callee's rebuilt parameters, and those of this process that they are given.
    pub(super) fn passed_on(&self, callee: &Signature, call: &ExprCall) -> Vec<(usize, usize)> {
        let arguments = callee.parameters.iter().zip(&call.args);
        let rebuilt = arguments.filter(|(parameter, _)| parameter.rebuilt().is_some());
        let source = |argument: &Expr| {
            let Found::Surely(Symbol::Value(value)) = self.scopes.find(variable(argument)?)? else {
                return None;
            };
            self.rebuilt.iter().position(|own| *own == value)
        };
        rebuilt.enumerate().filter_map(|(index, (_, it))| Some((index, source(it)?))).collect()
    }
}

/// `x`, in `x`, `x.clone()` or `Arc::clone(&x)`.
fn variable(argument: &Expr) -> Option<&syn::Ident> {
    match argument {
        Expr::Path(it) => it.path.get_ident(),
        Expr::Group(it) => variable(&it.expr),
        Expr::Paren(it) => variable(&it.expr),
        Expr::MethodCall(it) if it.method == "clone" && it.args.is_empty() => {
            variable(&it.receiver)
        }
        Expr::Call(ExprCall { func, args, .. }) if args.len() == 1 => match (&**func, &args[0]) {
            (Expr::Path(callee), Expr::Reference(borrow)) => {
                let mut names = callee.path.segments.iter().rev().map(|it| &it.ident);
                let is_clone = names.next()? == "clone"
                    && names.next().is_some_and(|it| it == "Arc" || it == "Clone");
                variable(&borrow.expr).filter(|_| is_clone)
            }
            _ => None,
        },
        _ => None,
    }
}
