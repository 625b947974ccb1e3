//! Lets a plain process use the slice of a window or a chunk after a channel statement.
//!
//! A borrow cannot be part of the state. But the buffer is, so each region that mentions the slice
//! borrows it anew. And `for x in w.iter().rev()` becomes a loop over `(0..w.len()).rev()`, which
//! borrows each element anew.

use super::graph::Meaning;
use super::splitter::Splitter;
use crate::generated::{name_at, number_of, runtime_call};
use crate::lower::sugar;
use crate::scopes::{self, Found};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::ToTokens;
use std::mem;
use syn::spanned::Spanned;
use syn::{Expr, ExprForLoop, Local};

impl Splitter {
    /// Declares the variables of a generated `let` that borrows from a window, if `local` is one.
    pub fn window_borrow(&mut self, local: &Local) -> Option<()> {
        let borrow = &local.init.as_ref()?.expr;
        let (function, arguments) = runtime_call(borrow)?;
        let Expr::Reference(buffer) = arguments.first()? else { return None };
        let Expr::Path(buffer) = &*buffer.expr else { return None };
        number_of("window", &buffer.path.get_ident()?.to_string())?;
        let (pattern, bindings) = (&local.pat, scopes::bindings(&local.pat));
        if function == "cloning"
            || bindings.iter().any(|it| it.mutability.is_some() || it.by_ref.is_some())
        {
            return None;
        }
        let words = code!(#buffer).into_iter().chain(arguments.get(1).to_token_stream());
        let variable = |word| match word {
            TokenTree::Ident(word) => Some(self.scopes.find(&word)?.meaning()),
            _ => None,
        };
        let mentions: Vec<usize> = words.filter_map(variable).collect();
        let names: Vec<_> = bindings.into_iter().map(|binding| binding.ident).collect();
        for name in &names {
            // The borrows keep the lint on unused variables quiet.
            let definition = code! {
                let #name = match #borrow { #pattern => { #(let _ = &#names;)* #name } };
                let _ = &#name;
            };
            self.declare(
                name,
                Meaning::Repeated { definition, mentions: mentions.clone() },
                Vec::new(),
            );
        }
        Some(())
    }

    /// Makes a loop over a window's slice a loop over positions, if its adapters allow that, and
    /// returns whether they do.
    pub fn count_positions(&self, repeat: &mut ExprForLoop) -> bool {
        let span = repeat.expr.span();
        let Some((buffer, positions, adapters)) = self.positions(&repeat.expr) else {
            return false;
        };
        let position = name_at("position", self.graph.names.len(), span);
        let mut element = code_at!(span=> |__kahn_slice, __kahn_item| );
        element.extend(project(&adapters, code_at!(span=> __kahn_item)));
        let method = if adapters.contains(&Adapter::Clone) {
            code_at!(span=> cloning)
        } else {
            code_at!(span=> borrowing)
        };
        let pattern = mem::replace(&mut repeat.pat, Box::new(tree_at!(span=> #position)));
        let body = mem::replace(&mut repeat.body, sugar::braces(Vec::new()));
        let mut element: syn::Stmt =
            tree_at!(span=> let _ = __kahn::Window::#method(&#buffer, #position, #element););
        if let syn::Stmt::Local(local) = &mut element {
            local.pat = *pattern;
        }
        repeat.body.stmts = vec![element, sugar::statement(sugar::expression(body))];
        *repeat.expr = positions;
        true
    }

    /// For an iterator over a window's slice: the buffer, the same iterator over positions, and
    /// what it does to each item.
    fn positions(&self, items: &Expr) -> Option<(Ident, Expr, Vec<Adapter>)> {
        let Expr::MethodCall(call) = items else {
            let Expr::Path(slice) = items else { return None };
            let Found::Surely(slice) = self.scopes.find(slice.path.get_ident()?)? else {
                return None;
            };
            let Meaning::Repeated { mentions, .. } = &self.graph.names[slice].meaning else {
                return None;
            };
            let [buffer] = mentions[..] else { return None };
            let positions = tree_at!(items.span()=> __kahn::positions(#items));
            return Some((self.graph.names[buffer].ident.clone(), positions, Vec::new()));
        };
        let (buffer, positions, mut adapters) = self.positions(&call.receiver)?;
        let is_first = matches!(*call.receiver, Expr::Path(_));
        match call.method.to_string().as_str() {
            "iter" | "into_iter" if is_first => return Some((buffer, positions, adapters)),
            _ if is_first => return None,
            "copied" | "cloned" if adapters.is_empty() => {
                return Some((buffer, positions, vec![Adapter::Clone]));
            }
            "enumerate" => adapters.push(Adapter::Enumerate),
            "rev" | "skip" | "take" | "step_by" => {}
            _ => return None,
        }
        let call = syn::ExprMethodCall { receiver: Box::new(positions), ..call.clone() };
        Some((buffer, Expr::MethodCall(call), adapters))
    }
}

/// What an iterator's adapter does to each item.
#[derive(PartialEq)]
enum Adapter {
    Clone,
    Enumerate,
}

/// The item that `adapters` make of an element, given the one that they make of its position.
fn project(adapters: &[Adapter], item: TokenStream) -> TokenStream {
    match adapters {
        [] => code!(&__kahn_slice[#item]),
        [.., Adapter::Clone] => code!(::core::clone::Clone::clone(&__kahn_slice[#item])),
        [inner @ .., Adapter::Enumerate] => {
            let inner = project(inner, code!(#item.1));
            code!((#item.0, #inner))
        }
    }
}
