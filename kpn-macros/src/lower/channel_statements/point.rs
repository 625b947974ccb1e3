//! One place at which a process may wait for a port, and the code that names that port.

use crate::generated::{name, name_at};
use proc_macro2::{Literal, Span, TokenStream};
use syn::Expr;

/// A suspension point at a port.
pub struct Point {
    /// Points are numbered from 1, since 0 stands for the start of the process.
    pub number: usize,
    pub port: usize,
    /// The variable that holds the index into a bundle. It is evaluated once, before any wait.
    pub lane: Option<syn::Ident>,
    pub span: Span,
}

impl Point {
    /// The port's index, which knows the token type.
    pub fn index(&self) -> TokenStream {
        let (port, lane) = (name_at("port", self.port, self.span), self.lane.iter());
        code_at!(self.span=> #port #(.at(#lane))*)
    }

    /// A call of `method` on the port that a plain step has opened. `one` is the name of the port's
    /// type, which gets an `s` for a bundle.
    pub fn call(&self, one: &str, method: TokenStream, arguments: &[Expr]) -> TokenStream {
        let (open, lane) = (name_at("open", self.port, self.span), self.lane.iter());
        let plural = if self.lane.is_some() { "s" } else { "" };
        let ty = syn::Ident::new(&format!("{one}{plural}"), crate::generated::at(self.span));
        code_at!(self.span=> __kahn::#ty::#method(&mut #open #(, #lane)* #(, #arguments)*))
    }

    pub fn literal(&self) -> Literal {
        Literal::usize_unsuffixed(self.number)
    }

    /// The block with which a plain process suspends here.
    pub fn wait(&self) -> TokenStream {
        let (index, number, wait) = (self.index(), self.literal(), name("wait", self.number));
        code_at!(self.span=> { __kahn::reserve(__kahn_cells, #index.index(), #number); #wait })
    }
}
