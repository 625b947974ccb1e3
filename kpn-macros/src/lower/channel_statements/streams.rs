//! `for pattern in u`, and its forms over windows and chunks.
//!
//! Each becomes a `loop` that receives at the top of each turn, and breaks at the end of the
//! stream. For windows and chunks it fills a buffer, the runtime's `Window`, and the body borrows a
//! slice of that.

use super::lowerer::Lowerer;
use super::point::Point;
use crate::generated::name_at;
use crate::lower::ends::{End, Shape, Stream};
use crate::lower::runs::{Buffer, Turn};
use crate::lower::sugar;
use syn::spanned::Spanned;
use syn::{Expr, ExprForLoop, Pat, Stmt};

impl Lowerer {
    /// `for pattern in stream { ... }`
    pub fn for_each(&mut self, repeat: ExprForLoop, stream: Stream, turn: Option<Turn>) -> Expr {
        let ExprForLoop { mut label, pat, mut body, attrs, .. } = repeat;
        let (mut out, span) = (Vec::new(), stream.source.span);
        let source = End { lane: None, ..stream.source };
        let verb = match stream.shape {
            Shape::Tokens => "for",
            Shape::Windows(_) => "windows",
            Shape::Chunks(_) => "chunks",
        };
        let point = self.point(verb, stream.source, &mut out);
        let buffer = new_window(&point, &stream.shape, stream.is_fixed, &mut out);
        let count = name_at("count", point.number, span);
        let has_runs = point.lane.is_none();
        let run = self.runs.zip(turn).filter(|_| has_runs).and_then(|(runs, turn)| {
            let count = stream.is_enumerated.then_some(&count);
            runs.over_channel(&mut label, &pat, &source, buffer.as_ref(), count, turn)
        });
        let buffer = buffer.map(|it| it.name);
        let (pattern, mut bindings) = match &buffer {
            Some(buffer) => {
                (Pat::Verbatim(code!(())), show_window(buffer, &pat, stream.is_enumerated))
            }
            None if stream.is_enumerated => {
                out.push(tree_at!(span=> let mut #count = 0;));
                let pair = code_at!(span=> (__kahn::count(&mut #count), __kahn_token));
                if self.is_plain {
                    (tree_at!(span=> __kahn_token), vec![tree_at!(span=> let #pat = #pair;)])
                } else {
                    // As in Rust's `for`, what the pattern leaves is dropped after the body.
                    let mut turn: syn::ExprMatch = tree_at!(span=> match #pair { #pat => {} });
                    *turn.arms[0].body = sugar::expression(body);
                    body = sugar::braces(vec![sugar::statement(Expr::Match(turn))]);
                    (tree_at!(span=> __kahn_token), Vec::new())
                }
            }
            None => (*pat, Vec::new()),
        };
        if !bindings.is_empty() {
            bindings.push(sugar::statement(sugar::expression(body)));
            body = sugar::braces(bindings);
        }
        let next = self.receive(
            &point,
            buffer.as_ref(),
            pattern,
            [sugar::expression(body), tree_at!(span=> break)],
        );
        let turn = self.resumption(&point).into_iter().chain(run);
        let turn = turn.chain([sugar::statement(next)]).collect();
        out.push(sugar::statement(sugar::repeat(label, span, sugar::braces(turn))));
        sugar::with_attributes(attrs, out)
    }
}

/// Declares the buffer that a loop needs for its slices, if it needs one.
fn new_window(point: &Point, shape: &Shape, is_fixed: bool, out: &mut Vec<Stmt>) -> Option<Buffer> {
    let span = point.span;
    let (new, sizes, default) = match shape {
        Shape::Tokens => return None,
        Shape::Windows(sizes) => (code_at!(span=> sliding), sizes, code!(1)),
        Shape::Chunks(sizes) => (code_at!(span=> chunked), sizes, code!(0)),
    };
    let (buffer, index) = (name_at("window", point.number, span), point.index());
    let default = (sizes.len() == 1).then_some(default);
    out.push(tree_at! {sizes[0].span()=>
        let mut #buffer = __kahn::Window::#new(#index, #(#sizes,)* #default);
    });
    let fixed_shape = is_fixed.then(|| (new, code!(#(#sizes,)* #default)));
    Some(Buffer { name: buffer, fixed_shape })
}

/// Binds a loop's pattern to the current slice of `buffer`.
fn show_window(buffer: &syn::Ident, pattern: &Pat, is_enumerated: bool) -> Vec<Stmt> {
    let span = buffer.span();
    let bind = |pattern: &Pat, method: &str| {
        let method = syn::Ident::new(method, span);
        tree_at!(span=> let #pattern = __kahn::Window::#method(&#buffer);)
    };
    match pattern {
        _ if !is_enumerated => vec![bind(pattern, "view")],
        // Bound apart, the slice can be borrowed anew after a wait even if the number is `mut`.
        Pat::Tuple(syn::PatTuple { elems, .. })
            if elems.len() == 2 && !elems.iter().any(|it| matches!(it, Pat::Rest(_))) =>
        {
            vec![bind(&elems[0], "number"), bind(&elems[1], "view")]
        }
        _ => vec![bind(pattern, "numbered")],
    }
}
