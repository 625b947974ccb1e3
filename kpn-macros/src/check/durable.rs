//! Checks `#[durable]` and `#[rebuilt]`, and finds the rebuilt parameters that a process passes on
//! to its children.
//!
//! A child's rebuilt argument is not saved, so on resuming it must come from somewhere. If it is
//! just the parent's parameter or a clone of it, the runtime can skip the ancestors in between.
//! That must be certain, so anything that could make the name mean another value counts against it.

use super::checker::Checker;
use super::symbols::Symbol;
use crate::errors::Errors;
use crate::scopes::{Found, is_binding, may_import};
use crate::syntax::tokens::any_word;
use crate::syntax::{Kind, Role, Signature, macros};
use crate::visitors::visit::Visit;
use syn::{Block, Expr, ExprCall, Ident, Local, Pat};

/// Reports the two attributes where they do not fit.
pub fn attributes(signature: &Signature, errors: &mut Errors) {
    if let Some(attr) = &signature.durable {
        if !cfg!(feature = "snapshot") {
            let fix = "turn it on in Cargo.toml: `cargo add kpn-runtime --features snapshot`";
            errors.on(attr, "`#[durable]` needs the feature `snapshot`", fix);
        } else if signature.kind != Kind::Plain {
            let (mistake, fix) = match signature.kind {
                Kind::Blocking => (
                    "a `#[blocking]` process cannot be `#[durable]`",
                    "move its input and output into a `ResumableSource` or a `ResumableSink`",
                ),
                _ => (
                    "an `#[exclusive]` process cannot be `#[durable]`",
                    "remove `#[exclusive]`: a durable process runs once too, unless it is pure",
                ),
            };
            errors.on(attr, mistake, fix);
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

/// Whether an import in `body`, or a macro that it calls or defines, could bind this name anew,
/// unseen.
pub fn may_be_rebound(name: &Ident, body: &Block) -> bool {
    struct Search<'a>(&'a Ident, bool);
    impl Visit for Search<'_> {
        fn visit_macro(&mut self, call: &syn::Macro) {
            let is_named = || any_word(call.tokens.clone(), &|word| self.0 == word);
            self.1 |= !macros::is_understood(call) && is_named();
        }

        fn visit_item_use(&mut self, import: &syn::ItemUse) {
            self.1 |= may_import(&import.tree, self.0);
        }
    }
    let mut search = Search(name, false);
    search.visit_block(body);
    search.1
}

impl Checker<'_> {
    /// The rebuilt parameter that `expr` is, or is a clone of.
    fn rebuilt_source(&self, expr: &Expr) -> Option<usize> {
        let Found::Surely(Symbol::Value(value)) = self.scopes.find(variable(expr)?)? else {
            return None;
        };
        self.rebuilt.iter().find(|(own, _)| *own == value).map(|(_, parameter)| *parameter)
    }

    /// If `local` is `let x = parameter.clone();` or the like, notes that `x` is that rebuilt
    /// parameter too. Call it just before `x` is declared.
    pub(super) fn note_alias(&mut self, local: &Local) {
        if let (Pat::Ident(it), Some(init)) = (&local.pat, &local.init)
            && is_binding(it)
            && it.mutability.is_none()
            && it.by_ref.is_none()
            && let Some(parameter) = self.rebuilt_source(&init.expr)
            && self.original.is_some_and(|body| !may_be_rebound(&it.ident, body))
        {
            self.rebuilt.push((self.values.len(), parameter));
        }
    }

    /// The places among the arguments that are rebuilt parameters of this process, and which.
    pub(super) fn passed_on(&self, call: &ExprCall) -> Vec<(usize, usize)> {
        // Only a process's own function surely takes its arguments as they are. It has a capital.
        let Expr::Path(syn::ExprPath { path, .. }) = &*call.func else { return Vec::new() };
        let is_local = path.get_ident().is_some_and(|name| self.scopes.find(name).is_some());
        let has_capital = |name: &Ident| name.to_string().starts_with(char::is_uppercase);
        if is_local || !path.segments.last().is_some_and(|last| has_capital(&last.ident)) {
            return Vec::new();
        }
        let arguments = call.args.iter().enumerate();
        arguments.filter_map(|(place, it)| Some((place, self.rebuilt_source(it)?))).collect()
    }
}

/// `x`, in `x`, `x.clone()` or `Arc::clone(&x)`.
fn variable(argument: &Expr) -> Option<&Ident> {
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
