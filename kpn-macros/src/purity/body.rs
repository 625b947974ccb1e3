//! The whitelist. Each function returns `None` as soon as it meets something that is not on it.
//!
//! This file has the names, types and patterns.

mod flow;
mod values;

use super::types::Known;
use crate::scopes::{Found, Scopes, is_binding};
use crate::syntax::{Role, Signature, scalars};
use proc_macro2::{Ident, Span, TokenStream};
use quote::ToTokens;
use std::collections::HashSet;
use syn::{Block, Expr, Pat, Path, Type};

/// What a name stands for.
#[derive(Clone)]
enum Meaning {
    Value(Known),
    /// A channel parameter or a declared channel, with the type of its tokens.
    Channel(Known),
    /// The slice of a loop over `windows` or `chunks`. It may only be indexed and measured, since a
    /// plain process could not keep another borrow of it.
    Slice(Known),
    /// A capitalised name in a pattern, which may be a constant or a new variable.
    Doubtful,
}

struct Proof<'a> {
    name: &'a Ident,
    /// The processes that `reconfigure` may start.
    children: &'a [Ident],
    /// Indices into `meanings`.
    scopes: Scopes<usize>,
    meanings: Vec<Meaning>,
    /// What must hold of the types, and the same as text, so that each is asked once.
    conditions: Vec<TokenStream>,
    asked: HashSet<String>,
    is_durable: bool,
    is_reconfiguring: bool,
}

/// The condition under which the process is pure, if its syntax is on the whitelist.
pub fn prove(signature: &Signature, body: &mut Block, children: &[Ident]) -> Option<TokenStream> {
    let generics = &signature.generics;
    require(generics.const_params().count() == generics.params.len())?;
    let mut proof = Proof {
        name: &signature.name,
        children,
        scopes: Scopes::default(),
        meanings: Vec::new(),
        conditions: Vec::new(),
        asked: HashSet::new(),
        is_durable: signature.durable.is_some(),
        is_reconfiguring: false,
    };
    for parameter in &signature.parameters {
        match &parameter.role {
            Role::Port(port) => {
                let token = proof.ty(&port.token)?;
                proof.declare(&port.name, Meaning::Channel(token));
            }
            Role::Value { pattern, ty, .. } => {
                let known = proof.ty(ty)?;
                proof.bind(pattern, known)?;
            }
            Role::Malformed => return None,
        }
    }
    proof.block(body)?;
    let conditions = proof.conditions;
    Some(code!(true #(&& #conditions)*))
}

/// With `?`, gives up the proof unless something `holds`.
fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}

impl Proof<'_> {
    /// Adds to the condition that the process's function evaluates.
    fn ask(&mut self, condition: TokenStream) {
        // Two paths that start with `$crate` may be spelt alike and still differ.
        let text = condition.to_string();
        if text.contains('$') || self.asked.insert(text) {
            self.conditions.push(condition);
        }
    }

    /// Asks that a constant be primitive, and in one of the runtime's classes of types.
    fn ask_about_constant(&mut self, path: &Path, class: &str) {
        let class = Ident::new(class, Span::mixed_site());
        self.ask(code!(({
            let __kahn_constant = __kahn::witness();
            if false { __kahn::witnessed(&__kahn_constant, &#path); }
            __kahn_constant.__kahn_is_primitive(__kahn::TypeClass::#class)
        })));
    }

    fn declare(&mut self, name: &Ident, meaning: Meaning) {
        self.scopes.declare(name, self.meanings.len());
        self.meanings.push(meaning);
    }

    /// What `expr` means, if it is a name from this process.
    fn meaning(&mut self, expr: &Expr) -> Option<&mut Meaning> {
        match expr {
            Expr::Group(fragment) => self.meaning(&fragment.expr),
            Expr::Path(path) if path.qself.is_none() => {
                let Found::Surely(index) = self.scopes.find(path.path.get_ident()?)? else {
                    return None;
                };
                Some(&mut self.meanings[index])
            }
            _ => None,
        }
    }

    fn scoped<T>(&mut self, prove: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let scope = self.scopes.enter();
        let result = prove(self);
        self.scopes.leave(scope);
        result
    }

    /// What is known of a type, if it is on the whitelist.
    fn ty(&mut self, ty: &Type) -> Option<Known> {
        match ty {
            Type::Group(syn::TypeGroup { elem, .. }) | Type::Paren(syn::TypeParen { elem, .. }) => {
                self.ty(elem)
            }
            Type::Array(it) => Some(Known::Array(Box::new(self.ty(&it.elem)?))),
            Type::Tuple(it) => {
                it.elems.iter().map(|it| self.ty(it)).collect::<Option<_>>().map(Known::Tuple)
            }
            Type::Path(it) if it.qself.is_none() && scalars::is_type(ty) => self.scalar(&it.path),
            _ => None,
        }
    }

    /// The type that `path` seems to name. The condition asks whether it really does.
    fn scalar(&mut self, path: &Path) -> Option<Known> {
        let last = &path.segments.last()?.ident;
        let name = if last == "int" { "i64".to_owned() } else { last.to_string() };
        let meant = Ident::new(&name, Span::mixed_site());
        let meant = code!(::core::primitive::#meant);
        if path.to_token_stream().to_string() != meant.to_string() {
            self.ask(code!(__kahn::is_same::<#path, #meant>()));
        }
        Some(Known::Scalar(name))
    }

    /// Declares the variables of a pattern that matches a value of the `known` type.
    fn bind(&mut self, pattern: &Pat, known: Known) -> Option<()> {
        match pattern {
            Pat::Ident(it) => {
                require(it.by_ref.is_none() && it.attrs.is_empty())?;
                it.subpat.iter().try_for_each(|(_, inner)| self.bind(inner, known.clone()))?;
                let meaning =
                    if is_binding(it) { Meaning::Value(known) } else { Meaning::Doubtful };
                self.declare(&it.ident, meaning);
            }
            Pat::Type(it) => {
                let known = self.ty(&it.ty)?;
                self.bind(&it.pat, known)?;
            }
            Pat::Paren(it) => self.bind(&it.pat, known)?,
            Pat::Guard(it) => {
                self.bind(&it.pat, known)?;
                self.expr(&mut it.guard.clone())?;
            }
            Pat::Or(it) => it.cases.iter().try_for_each(|case| self.bind(case, Known::Nothing))?,
            Pat::Tuple(it) => {
                let is_whole = !it.elems.iter().any(|part| matches!(part, Pat::Rest(_)));
                for (index, part) in it.elems.iter().enumerate() {
                    self.bind(part, if is_whole { known.field(index) } else { Known::Nothing })?;
                }
            }
            Pat::Slice(it) => {
                for part in &it.elems {
                    // `rest @ ..` is an array.
                    let is_one = matches!(part, Pat::Ident(it) if it.subpat.is_none());
                    self.bind(part, if is_one { known.clone().item() } else { Known::Nothing })?;
                }
            }
            // Matching a primitive value against a constant runs no code.
            Pat::Lit(_) | Pat::Range(_) | Pat::Path(_) | Pat::Wild(_) | Pat::Rest(_) => {}
            _ => return None,
        }
        Some(())
    }

    fn is_channel(&mut self, expr: &Expr) -> bool {
        match expr {
            Expr::Index(lane) => self.is_channel(&lane.expr),
            Expr::Group(fragment) => self.is_channel(&fragment.expr),
            _ => matches!(self.meaning(expr), Some(Meaning::Channel(_))),
        }
    }

    /// The token type of a channel, or of some lanes of one.
    fn channel(&mut self, expr: &mut Expr) -> Option<Known> {
        match expr {
            Expr::Index(lane) => {
                self.expr(&mut lane.index).and_then(|_| self.channel(&mut lane.expr))
            }
            Expr::Group(fragment) => self.channel(&mut fragment.expr),
            _ => match self.meaning(expr)? {
                Meaning::Channel(token) => Some(token.clone()),
                _ => None,
            },
        }
    }
}
