//! Parameters that borrow. rustc would refuse them too, but would name no way out.

use crate::errors::Errors;
use crate::syntax::{Role, Signature};
use crate::visitors::visit::{self, Visit};
use proc_macro2::Span;
use syn::{Generics, Lifetime, Type};

pub fn refuse_borrows(signature: &Signature, errors: &mut Errors) {
    for parameter in &signature.parameters {
        let (ty, what) = match &parameter.role {
            Role::Port(port) => (&port.token, "a token"),
            Role::Value { ty, .. } => (ty, "a parameter"),
            Role::Malformed => continue,
        };
        if let Some(span) = first_borrow(ty, &signature.generics) {
            errors.at(
                span,
                format!("{what} cannot borrow, since a process outlives the call that makes it"),
                "pass an owned value such as a `String` or a `Vec`, share one in an `Arc`, or write `&'static`",
            );
        }
    }
}

/// The first lifetime in `ty` that is surely not `'static`.
pub fn first_borrow(ty: &Type, generics: &Generics) -> Option<Span> {
    let mut finder = BorrowFinder { generics, found: None };
    finder.visit_type(ty);
    finder.found
}

struct BorrowFinder<'a> {
    generics: &'a Generics,
    found: Option<Span>,
}

impl Visit for BorrowFinder<'_> {
    fn visit_type(&mut self, ty: &Type) {
        match ty {
            Type::Reference(it) if it.lifetime.is_none() => {
                self.found.get_or_insert(it.and_token.span);
            }
            // A function's lifetimes are its own, and a projection may leave them out.
            Type::FnPtr(_) | Type::Path(syn::TypePath { qself: Some(_), .. }) => {}
            _ => visit::visit_type(self, ty),
        }
    }

    fn visit_lifetime(&mut self, lifetime: &Lifetime) {
        // Any bound, the macro's own included, could make a named lifetime `'static`.
        let Generics { params, where_clause, .. } = self.generics;
        let is_unbounded = where_clause.is_none()
            && self.generics.lifetimes().filter(|it| it.bounds.is_empty()).count() == params.len();
        let is_named = self.generics.lifetimes().any(|it| it.lifetime == *lifetime);
        if lifetime.ident == "_" || is_named && is_unbounded {
            self.found.get_or_insert(lifetime.span());
        }
    }

    fn visit_path_arguments(&mut self, arguments: &syn::PathArguments) {
        if !matches!(arguments, syn::PathArguments::Parenthesized(_)) {
            visit::visit_path_arguments(self, arguments);
        }
    }

    fn visit_expr(&mut self, _: &syn::Expr) {}
}
