//! The Rust that draws a warning about replay. The runtime's `language::warnings` says how.

use super::sugar;
use proc_macro2::Span;
use quote::ToTokens;
use std::mem;
use syn::{Expr, Stmt};

/// What the type of a value may show.
#[derive(Clone, Copy)]
pub enum Hazard {
    RandomOrder,
    SharedState,
    ReferenceCount,
}

/// Gives `value` back, and warns at `span` if its type shows the hazard.
pub fn by_type(hazard: Hazard, span: Span, value: impl ToTokens) -> Expr {
    let (suspects, warn) = match hazard {
        Hazard::RandomOrder => (code!(RandomOrder), code_at!(span=> __kahn_random_order)),
        Hazard::SharedState => (code!(SharedState), code_at!(span=> __kahn_shared_state)),
        Hazard::ReferenceCount => (code!(ReferenceCount), code_at!(span=> __kahn_reference_count)),
    };
    let ask = code_at!(span=> ask(!__kahn::peek(__kahn::None)));
    tree_at!(span=> __kahn::Query::<__kahn::#suspects, _>::of(#value).#ask.__kahn_narrow().#ask.#warn())
}

/// Like [`by_type`] for a `borrow` that is never evaluated. Later passes do not look into it.
pub fn by_type_of_place(hazard: Hazard, span: Span, borrow: impl ToTokens) -> Expr {
    let query = by_type(hazard, span, borrow);
    // Diverging keeps an index that is moved here from counting as moved afterwards.
    Expr::Verbatim(code!(if false { #query; __kahn::unreachable(); }))
}

pub fn print(span: Span) -> Expr {
    tree_at!(span=> __kahn::print_in_a_plain_process())
}

pub fn reference_count(span: Span) -> Expr {
    tree_at!(span=> __kahn::reference_count_in_a_plain_process())
}

/// The warnings as statements.
pub fn statements(warnings: Vec<Expr>) -> impl Iterator<Item = Stmt> {
    warnings.into_iter().map(|warning| match warning {
        Expr::Verbatim(_) => sugar::statement(warning),
        _ => Stmt::Expr(warning, Some(syn::Token![;](Span::mixed_site()))),
    })
}

/// Puts `warning` before `expr`, whose temporaries live as long as they did.
pub fn precede(warning: Expr, expr: &mut Expr) {
    let mut call: syn::ExprCall = tree_at!(Span::mixed_site()=> __kahn::after());
    call.attrs = crate::syntax::attributes::take(expr);
    call.args.extend([warning, mem::replace(expr, Expr::PLACEHOLDER)]);
    *expr = Expr::Call(call);
}
