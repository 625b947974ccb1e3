//! Lets the runtime compare what a replay of a pure process sends with what the original sent, to
//! find a process that is not really pure.
//!
//! It compares hashes if the tokens' type has `Hash`. Generic code in the runtime cannot ask that,
//! so the question is put here, where the program names the type.

use crate::syntax::tokens::any_word;
use proc_macro2::TokenStream;
use quote::ToTokens;

/// An expression for the way to compare such tokens. `None` for `int`, which the runtime knows, and
/// for a type that is not named in full: whether that has `Hash` would be decided before it has
/// been inferred.
pub fn of(token: &impl ToTokens) -> Option<TokenStream> {
    let token = token.to_token_stream();
    let is_int = token.to_string() == code!(::core::primitive::i64).to_string();
    let is_named = !any_word(token.clone(), &|word| word == "_" || word == "impl");
    (is_named && !is_int).then(|| code!(__kahn::Probe::<#token>::NEW.__comparison()))
}
