//! Names and spans of generated code.
//!
//! Generated tokens have mixed-site hygiene, so they neither capture the user's variables and
//! labels nor draw the user's lints. Their names also start with [`PREFIX`], because hygiene does
//! not cover items. Inside a process, `__kahn` names the runtime's `__private` module.

use proc_macro2::{Ident, Span};
use syn::Lifetime;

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

/// A generated span that is shown at `span`.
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

/// Whether `expr` is a plain process's call on an open port or a window.
pub fn is_receive(expr: &syn::Expr) -> bool {
    matches!(expr, syn::Expr::MethodCall(call)
        if matches!(&*call.receiver, syn::Expr::Path(it) if it.path.get_ident().is_some_and(is_generated)))
}
