//! `v <- value;`, `v <- ..items;` and `v <- u;`.

use super::lowerer::Lowerer;
use super::point::Point;
use crate::generated::name_at;
use crate::lower::ends::End;
use crate::lower::runs::{self, Count, Holding};
use crate::lower::sugar;
use crate::syntax::Direction;
use proc_macro2::TokenStream;
use syn::{Expr, Stmt};

impl Lowerer {
    /// `target <- value;`
    pub fn send(&mut self, target: End, mut value: Expr) -> Vec<Stmt> {
        sugar::allow_parentheses(&mut value);
        let (span, port) = (target.span, name_at("port", target.port, target.span));
        let ty = if target.lane.is_some() { code_at!(span=> Outs) } else { code_at!(span=> Out) };
        // Passing the value through `token` gives it the channel's type, for inference and for
        // errors.
        let mut typed: syn::ExprCall = tree_at!(span=> __kahn::#ty::token(#port));
        typed.args.push(value);
        let value = Expr::Call(typed);
        if self.is_in_run {
            return vec![runs::send(&target, value)];
        }
        self.transfers.add(&target, Direction::Out);
        let mut out = Vec::new();
        let point = self.point("send", target, &mut out);
        self.deliver(&point, value, &mut out);
        out
    }

    /// `target <- ..items;`, with their `count` if the syntax shows it.
    pub fn send_all(&mut self, target: End, mut items: Expr, count: Option<Count>) -> Vec<Stmt> {
        sugar::allow_parentheses(&mut items);
        if self.is_in_run {
            let witness = count.is_none().then_some(self.witnesses);
            self.witnesses += usize::from(witness.is_some());
            return runs::send_all(&target, items, witness);
        } else if self.may_repeat_transfers() && target.lane.is_none() {
            self.transfers.add_items(&target, count);
        } else {
            self.forbid_runs();
        }
        let mut out = Vec::new();
        let point = self.point("send all", target, &mut out);
        let (span, index, number) = (point.span, point.index(), point.literal());
        let is_batched = match self.runs.map(|runs| runs.holding) {
            Some(Holding::Always) => code!(true),
            Some(Holding::InertTokens) => code!(#index.is_inert()),
            _ => code!(false),
        };
        if self.is_plain {
            let arguments = [items, Expr::Verbatim(is_batched)];
            self.deliver_now(&point, code_at!(span=> send_all), &arguments, &mut out);
        } else if self.runs.is_some() {
            out.push(tree_at!(span=> #index.send_each(#items, #is_batched, #number).await;));
        } else {
            out.push(tree_at!(span=> #index.send_each_locally(#items, #number).await;));
        }
        out
    }

    /// `target <- source;`
    pub fn forward(&mut self, target: End, source: End) -> Vec<Stmt> {
        let (mut out, span) = (Vec::new(), source.span);
        if self.is_in_run {
            let token = self.token(source, None, &mut out);
            return self.send(target, token);
        } else if target.lane.is_none() {
            let token = self.token(source, None, &mut out);
            out.push(tree_at!(span=> let __kahn_token = #token;));
            out.extend(self.send(target, tree_at!(span=> __kahn_token)));
            return out;
        }
        // The target's lane is evaluated first.
        self.transfers.add(&target, Direction::Out);
        let point = self.point("send", target, &mut out);
        let token = self.token(source, None, &mut out);
        out.push(tree_at!(span=> let __kahn_token = #token;));
        self.deliver(&point, tree_at!(span=> __kahn_token), &mut out);
        out
    }

    /// Sends `value`, and then waits if the channel is full.
    fn deliver(&self, point: &Point, value: Expr, out: &mut Vec<Stmt>) {
        let span = point.span;
        if self.is_plain {
            return self.deliver_now(point, code_at!(span=> send), &[value], out);
        }
        // The value's temporaries must be gone before the `await`.
        let (index, number) = (point.index(), point.literal());
        out.push(tree_at!(span=> let __kahn_sent = #index.send(#value);));
        out.push(tree_at!(span=> if __kahn_sent.must_wait() { __kahn_sent.wait(#number).await; }));
    }

    /// A plain process sends first, and then suspends if the port asks for that.
    fn deliver_now(
        &self,
        point: &Point,
        method: TokenStream,
        arguments: &[Expr],
        out: &mut Vec<Stmt>,
    ) {
        let (send, wait) = (point.call("Output", method, arguments), point.wait());
        out.push(tree_at!(point.span=> if !#send #wait));
        out.extend(self.resumption(point));
    }
}
