//! `let pattern <- u;` and `place <- u;`.

use super::lowerer::Lowerer;
use super::point::Point;
use crate::lower::ends::End;
use crate::lower::sugar;
use crate::syntax::Direction;
use syn::{Expr, Local, Pat, Stmt};

impl Lowerer {
    /// A `match` on the next token, or on whether `buffer` could be filled. Its first arm has the
    /// token, and its second the end of the stream.
    pub(super) fn receive(
        &self,
        point: &Point,
        buffer: Option<&syn::Ident>,
        pattern: Pat,
        [token, end]: [Expr; 2],
    ) -> Expr {
        let span = point.span;
        let mut choice: syn::ExprMatch = if self.is_plain {
            let (mut next, wait) = (point.call("Input", code_at!(span=> recv), &[]), point.wait());
            if let Some(buffer) = buffer {
                let fill = code_at!(span=> |__kahn_input| __kahn::Window::fill(&mut #buffer, __kahn_input));
                next = point.call("Input", code_at!(span=> lend), &[Expr::Verbatim(fill)]);
            }
            tree_at!(span=> match #next {
                __kahn::Recv::Token(#pattern) => {},
                __kahn::Recv::End => {},
                __kahn::Recv::Wait => #wait,
            })
        } else {
            let (index, number) = (point.index(), point.literal());
            let next = match buffer {
                Some(buffer) => {
                    code_at!(span=> __kahn::Window::fill_from(&mut #buffer, #index, #number))
                }
                None => code_at!(span=> #index.recv(#number)),
            };
            tree_at!(span=> match #next.await { __kahn::Some(#pattern) => {}, __kahn::None => {}, })
        };
        (*choice.arms[0].body, *choice.arms[1].body) = (token, end);
        Expr::Match(choice)
    }

    /// An expression for the next token of `source`. `out` gets the statements that must come
    /// before it. `otherwise` runs at the end of the stream; without it, the process ends.
    pub(super) fn token(
        &mut self,
        source: End,
        otherwise: Option<Expr>,
        out: &mut Vec<Stmt>,
    ) -> Expr {
        if let Some(runs) = self.runs.filter(|_| self.is_in_run) {
            return runs.receive(&source, otherwise);
        }
        self.transfers.add(&source, Direction::In);
        let point = self.point("receive", source, out);
        out.extend(self.resumption(&point));
        let span = point.span;
        let end = match otherwise {
            Some(otherwise) => sugar::diverging(otherwise),
            None => tree_at!(span=> return __kahn::end(())),
        };
        self.receive(
            &point,
            None,
            Pat::Verbatim(code_at!(span=> __kahn_token)),
            [tree_at!(span=> __kahn_token), end],
        )
    }

    /// `let pattern <- source [else { ... }];`
    pub fn receive_let(&mut self, local: &mut Local, source: End) -> Vec<Stmt> {
        let mut out = Vec::new();
        let Some(mut init) = local.init.take() else { return out };
        let otherwise = init.diverge.take().map(|(_, otherwise)| *otherwise);
        *init.expr = self.token(source, otherwise, &mut out);
        let mut local = local.clone();
        local.init = Some(init);
        out.push(Stmt::Local(local));
        out
    }

    /// `place <- source;`
    pub fn receive_into(&mut self, place: &Expr, source: End) -> Vec<Stmt> {
        let (mut out, span) = (Vec::new(), source.span);
        let token = self.token(source, None, &mut out);
        out.push(tree_at!(span=> let __kahn_token = #token;));
        let right = Box::new(tree_at!(span=> __kahn_token));
        let eq_token = syn::Token![=](crate::generated::at(span));
        let assign =
            syn::ExprAssign { attrs: Vec::new(), left: Box::new(place.clone()), eq_token, right };
        out.push(Stmt::Expr(Expr::Assign(assign), Some(syn::Token![;](eq_token.span))));
        out
    }
}
