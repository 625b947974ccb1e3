//! One place at which a process may wait for a port, and the code that names that port.

use crate::generated::{name, name_at};
use proc_macro2::{Literal, Span, TokenStream};
use syn::Expr;

/// A channel statement whose lane, if any, has been evaluated.
pub struct Point {
    /// From 1.
    pub number: usize,
    pub port: usize,
    pub lane: Option<syn::Ident>,
    pub span: Span,
}

impl Point {
    /// The port's index, which knows the token type.
    pub fn index(&self) -> TokenStream {
        let (port, lane) = (name_at("port", self.port, self.span), self.lane.iter());
        code_at!(self.span=> #port #(.at(#lane))*)
    }

    /// A call on the port that a plain step has opened. `one` is its type, unless it is a bundle.
    pub fn call(&self, one: &str, method: TokenStream, arguments: &[Expr]) -> TokenStream {
        let (open, lane) = (name_at("open", self.port, self.span), self.lane.iter());
        let plural = if self.lane.is_some() { "s" } else { "" };
        let ty = syn::Ident::new(&format!("{one}{plural}"), crate::generated::at(self.span));
        code_at!(self.span=> __kahn::#ty::#method(&mut #open #(, #lane)* #(, #arguments)*))
    }

    pub fn literal(&self) -> Literal {
        Literal::usize_unsuffixed(self.number)
    }

    pub fn wait(&self) -> TokenStream {
        let (index, number, wait) = (self.index(), self.literal(), name("wait", self.number));
        code_at!(self.span=> { __kahn::reserve(__kahn_cells, #index.index(), #number); #wait })
    }
}
