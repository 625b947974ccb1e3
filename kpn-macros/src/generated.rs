//! The names and spans of generated code.
//!
//! Generated tokens have mixed-site hygiene, as those of a `macro_rules!` do. So they neither
//! capture the user's variables and labels, nor draw most lints. Hygiene does not cover items, so
//! their names also start with [`PREFIX`]. Inside a process, `__kahn` names the runtime's
//! `__private` module.
//!
//! Generated code avoids `#[allow]`, which is an error under a user's `#![forbid]`. Where a lint
//! does look at generated code, that code is written so as not to trip it.

use crate::scopes::same_hygiene;
use proc_macro2::{Ident, Span};
use syn::punctuated::Punctuated;
use syn::{Expr, Lifetime, Token};

pub const PREFIX: &str = "__kahn";

/// Quotes generated code.
macro_rules! code {
    ($($tokens:tt)*) => { quote::quote_spanned!(proc_macro2::Span::mixed_site()=> $($tokens)*) };
}

/// Quotes generated code whose errors are reported at the user's tokens.
macro_rules! code_at {
    ($span:expr=> $($tokens:tt)*) => {
        quote::quote_spanned!($crate::generated::at($span)=> $($tokens)*)
    };
}

/// Like `code_at!`, for a syntax tree.
macro_rules! tree_at {
    ($span:expr=> $($tokens:tt)*) => {
        syn::parse_quote_spanned!($crate::generated::at($span)=> $($tokens)*)
    };
}

/// The span of a generated token that errors are to show at the user's `span`.
pub fn at(span: Span) -> Span {
    Span::mixed_site().located_at(span)
}

/// The generated name `__kahn_<stem>_<number>`.
pub fn name(stem: &str, number: usize) -> Ident {
    name_at(stem, number, Span::mixed_site())
}

pub fn name_at(stem: &str, number: usize, span: Span) -> Ident {
    Ident::new(&format!("{PREFIX}_{stem}_{number}"), at(span))
}

/// The inverse of [`name`].
pub fn number_of(stem: &str, name: &str) -> Option<usize> {
    let rest = name.strip_prefix(PREFIX)?.strip_prefix('_')?.strip_prefix(stem)?;
    rest.strip_prefix('_')?.parse().ok()
}

pub fn label(stem: &str, number: usize) -> Lifetime {
    Lifetime { apostrophe: Span::mixed_site(), ident: name(stem, number) }
}

pub fn is_generated(ident: &Ident) -> bool {
    ident.to_string().starts_with(PREFIX)
}

/// The function of the runtime that `expr` calls, if it does, and the arguments.
pub fn runtime_call(expr: &Expr) -> Option<(&Ident, &Punctuated<Expr, Token![,]>)> {
    let Expr::Call(call) = expr else { return None };
    let Expr::Path(callee) = &*call.func else { return None };
    let segments = &callee.path.segments;
    (segments.first()?.ident == PREFIX).then_some((&segments.last()?.ident, &call.args))
}

/// Whether `expr` is a plain process's receive from an open port.
pub fn is_receive(expr: &Expr) -> bool {
    runtime_call(expr).is_some_and(|(function, _)| function == "recv" || function == "lend")
}

/// A span that makes rustc's lints skip a token of the user's. Use it only for the names of items:
/// it has other hygiene, so a variable would no longer be found.
pub fn unlinted(span: Span) -> Span {
    // The tokens of a text have no hygiene yet. Among them, a token counts as generated if it has
    // no position.
    if same_hygiene(at(span), span) { Span::mixed_site() } else { at(span) }
}
