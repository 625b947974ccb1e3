//! The compiler behind `kpn_runtime::kahn!`. Depend on `kpn-runtime`, not on this crate.
//!
//! A program passes through `syntax` (parsing), `purity` (which processes may be replayed), `check`
//! (names, directions, wiring), `lower` (control flow, saved variables) and `emit`. `text` feeds them
//! from a string or a file.
#![forbid(unsafe_code)]

#[macro_use]
mod generated;

mod check;
mod compile;
mod context;
mod emit;
mod errors;
mod expand;
mod lower;
mod purity;
mod scopes;
mod syntax;
#[cfg(test)]
mod tests;
mod text;
mod visitors;

use expand::Entry;
use proc_macro::TokenStream;

/// Compiles processes. The input starts with the path of the runtime crate and a `;`.
#[proc_macro]
pub fn kahn(input: TokenStream) -> TokenStream {
    text::in_turn(|| expand::expand(Entry::Inline, input.into()).into())
}

/// Compiles the processes of a file. The input starts with the path of the runtime crate and a `;`.
#[proc_macro]
pub fn include_kahn(input: TokenStream) -> TokenStream {
    text::in_turn(|| expand::expand(Entry::File, input.into()).into())
}
