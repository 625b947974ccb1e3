//! The compiler behind `kpn_runtime::kahn!`. Depend on `kpn-runtime`, not on this crate.
//!
//! It turns each `process` into a function that returns a `Process`. `compile` takes a program
//! through these phases, and `text` feeds it from a string or a file.
//!
//! | Module | Does |
//! |---|---|
//! | `syntax` | Parses signatures and bodies. |
//! | `purity` | Finds the unmarked processes that may be replayed. |
//! | `check` | Resolves names, reports mistakes, and has each channel statement lowered. |
//! | `lower` | Writes the Rust that the statements and the control flow stand for. |
//! | `emit` | Puts the function together. |
//!
//! Some words are used throughout.
//!
//! - A *port* is a channel parameter, and a *lane* is one channel of a bundle.
//! - A *plain* process is a pure or a durable one. It becomes a step function over a state that can
//!   be cloned. Any other becomes an `async` block.
//! - A *turn* is one pass through a loop's body, and a *run* is many turns taken at once.
//!
//! A macro sees tokens and no types. Much of the generated code is there to let rustc work out or
//! check what the macro cannot, and never runs. `snapshots/` shows whole expansions; start with
//! `stage.rs`.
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
