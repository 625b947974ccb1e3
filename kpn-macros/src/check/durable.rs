//! `#[durable]` and `#[rebuilt]`.

use super::checker::Checker;
use super::symbols::Symbol;
use crate::errors::Errors;
use crate::scopes::{Found, is_binding, may_import};
use crate::syntax::tokens::any_word;
use crate::syntax::{Kind, Role, Signature, macros};
use crate::visitors::visit::Visit;
use syn::{Block, Expr, ExprCall, Ident, Local, Pat};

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

/// Whether an import in `body`, or a macro that it calls or defines, could bind this name anew, unseen.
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

    /// Is called just before the variable of `local` is declared.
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
        let is_local =
            |path: &syn::Path| path.get_ident().and_then(|it| self.scopes.find(it)).is_some();
        let is_function = matches!(&*call.func, Expr::Path(it) if !is_local(&it.path)
            && it.path.segments.last().is_some_and(|it| it.ident.to_string().starts_with(char::is_uppercase)));
        let arguments = call.args.iter().enumerate().filter(|_| is_function);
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
