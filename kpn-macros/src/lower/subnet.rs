//! The Rust that `reconfigure` and its statements stand for.

use super::{comparison, sugar};
use crate::generated::{at, name_at};
use crate::scopes::spelling;
use crate::syntax::Direction;
use proc_macro2::{Ident, Literal, Span, TokenStream};
use syn::spanned::Spanned;
use syn::{Expr, ExprCall, Stmt};

/// Where a channel that is passed to an instance comes from.
#[derive(Clone, Copy)]
pub enum Origin {
    Declared,
    Port(usize, Direction),
}

/// A block that runs `statements`, which add channels and instances to `__kahn_subnet`, and then
/// returns that subnetwork from the process. The statements stay where they were written, so they
/// borrow, move and drop the process's variables as in any block.
pub fn reconfigure(span: Span, statements: Vec<Stmt>) -> Expr {
    // The statements may all return, or end in a call that never does.
    let guard = sugar::may_diverge(code!({}));
    let mut guard: syn::ExprIf = tree_at!(span=> #guard);
    if let Some((_, branch)) = &mut guard.else_branch {
        let semicolon = Some(syn::Token![;](at(span)));
        **branch = sugar::block(vec![Stmt::Expr(sugar::block(statements), semicolon)]);
    }
    let wiring = sugar::statement(Expr::If(guard));
    let start = tree_at!(span=> let __kahn_subnet = &mut __kahn::Subnet::new(&__kahn_io););
    let leave = sugar::statement(tree_at!(span=> return __kahn::replace(__kahn_subnet)));
    sugar::block(vec![start, wiring, leave])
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

/// The range, if `index` picks a slice of a bundle.
pub fn range(index: &Expr) -> Option<&syn::ExprRange> {
    match index {
        Expr::Range(range) => Some(range),
        Expr::Group(fragment) => range(&fragment.expr),
        _ => None,
    }
}

/// The call that picks a lane or a slice of `channel`.
fn pick(channel: &Ident, index: &Expr) -> TokenStream {
    let span = channel.span();
    let Some(syn::ExprRange { start, limits, end, .. }) = range(index) else {
        return code_at!(span=> .lane(#index)?);
    };
    let start = start.as_ref().map_or_else(|| code!(0), |start| code!(#start));
    let end = end.as_ref().map_or_else(|| code_at!(span=> #channel.len()), |end| code!(#end));
    let is_closed = matches!(limits, syn::RangeLimits::Closed(_));
    code_at!(span=> .lanes(#start, #end, #is_closed)?)
}

/// The end of `name` or of `name[lane]` that an instance takes.
pub fn end(name: &Ident, origin: Origin, is_bundle: bool, lane: Option<Expr>) -> Expr {
    let span = name.span();
    let (channel, one, many) = match origin {
        Origin::Declared => (name.clone(), "end", "ends"),
        Origin::Port(port, Direction::In) => (name_at("port", port, span), "input", "inputs"),
        Origin::Port(port, Direction::Out) => (name_at("port", port, span), "output", "outputs"),
    };
    let method =
        if is_bundle && lane.as_ref().is_none_or(|it| range(it).is_some()) { many } else { one };
    let (method, lane) = (Ident::new(method, at(span)), lane.map(|it| pick(&channel, &it)));
    // With `?`, a wrong token type would be blamed on that operator.
    tree_at! {span=>
        match __kahn_subnet.#method(#channel #lane) {
            __kahn::Ok(__kahn_end) => __kahn_end,
            __kahn::Err(__kahn_failure) => return __kahn::Err(__kahn_failure),
        }
    }
}

/// Adds what the call `expr` returns, if that is a process. `passed_on` pairs places among its
/// arguments with the parent's rebuilt parameters.
pub fn instance(expr: &mut Expr, passed_on: &[(usize, usize)]) {
    let Expr::Call(call) = expr else { return };
    let attrs = std::mem::take(&mut call.attrs);
    let pairs = passed_on.iter().map(|(own, parents)| code!((#own, #parents)));
    let span = call.func.span();
    let add = if passed_on.is_empty() {
        tree_at!(span=> __kahn::Called(#call).__kahn_add_to(__kahn_subnet);)
    } else {
        let callee = std::mem::replace(&mut *call.func, tree_at!(span=> __kahn_callee));
        tree_at!(span=> {
            let __kahn_callee = #callee;
            __kahn::Called(#call).__kahn_passing_on(__kahn_callee, &[#(#pairs),*]).__kahn_add_to(__kahn_subnet);
        })
    };
    let check = tree_at! {call.func.span()=>
        if let __kahn::Some(__kahn_failure) = __kahn::Subnet::refusal(__kahn_subnet) {
            return __kahn::Err(__kahn_failure);
        }
    };
    *expr = sugar::with_attributes(attrs, vec![add, check]);
}
