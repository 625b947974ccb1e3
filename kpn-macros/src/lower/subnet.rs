//! The Rust that `reconfigure` and its statements stand for.

use super::{comparison, sugar};
use crate::generated::name_at;
use crate::scopes::spelling;
use crate::syntax::Direction;
use proc_macro2::{Ident, Literal, Span};
use syn::spanned::Spanned;
use syn::{Expr, ExprCall, Stmt};

/// Where a channel that is passed to an instance comes from.
#[derive(Clone, Copy)]
pub enum Source {
    Declared,
    Port(usize, Direction),
}

pub fn reconfigure(span: Span, statements: Vec<Stmt>) -> Expr {
    let semicolon = Some(syn::Token![;](crate::generated::at(span)));
    sugar::block(vec![
        tree_at!(span=> let __kahn_subnet = &mut __kahn::Subnet::new();),
        Stmt::Expr(sugar::block(statements), semicolon),
        sugar::statement(tree_at!(span=> return __kahn::replace(__kahn_subnet))),
    ])
}

/// `channel name[..]`, whose sizes and token type are those of `call`.
pub fn declare(name: &Ident, call: &ExprCall, line: Literal) -> Stmt {
    let (span, text, sizes) = (name.span(), spelling(name), &call.args);
    let token = match &*call.func {
        Expr::Path(callee) => callee.path.segments.first().map(|segment| &segment.arguments),
        _ => None,
    };
    let (declare, ty) = match sizes.len() {
        1 => (code_at!(span=> channel), code_at!(span=> Declared)),
        _ => (code_at!(span=> channels), code_at!(span=> Bundle)),
    };
    let compare = match token {
        Some(syn::PathArguments::AngleBracketed(token)) => comparison::of(&token.args),
        _ => None,
    };
    let compare = compare.iter();
    tree_at! {span=>
        let #name: __kahn::#ty #token =
            __kahn_subnet #(.compare_by(#compare))*.#declare(&__kahn::Site { name: #text, line: #line }, #sizes)?;
    }
}

/// The end of `name` or of `name[lane]` that an instance takes.
pub fn end(name: &Ident, source: Source, is_bundle: bool, lane: Option<Expr>) -> Expr {
    let span = name.span();
    let (channel, one, many) = match source {
        Source::Declared => (name.clone(), "end", "ends"),
        Source::Port(port, Direction::In) => (name_at("port", port, span), "input", "inputs"),
        Source::Port(port, Direction::Out) => (name_at("port", port, span), "output", "outputs"),
    };
    let method = if is_bundle && lane.is_none() { many } else { one };
    let (method, lane) = (Ident::new(method, crate::generated::at(span)), lane.iter());
    // With `?`, a wrong token type would be blamed on that operator.
    tree_at! {span=>
        match __kahn_subnet.#method(#channel #(.lane(#lane)?)*) {
            __kahn::Ok(__kahn_end) => __kahn_end,
            __kahn::Err(__kahn_failure) => return __kahn::Err(__kahn_failure),
        }
    }
}

/// Adds what the call `expr` returns, if that is a process.
pub fn instance(expr: &mut Expr) {
    let Expr::Call(call) = expr else { return };
    let attrs = std::mem::take(&mut call.attrs);
    let statements = vec![
        tree_at!(call.func.span()=> use __kahn::NoProcess as _;),
        tree_at!(call.func.span()=> __kahn::Called(#call).add_to(__kahn_subnet);),
    ];
    *expr = sugar::with_attributes(attrs, statements);
}
