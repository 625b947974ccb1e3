//! Tells the runtime how to compare a token type that the program names.

use crate::syntax::tokens::any_word;
use proc_macro2::TokenStream;
use quote::ToTokens;

/// `None` for `int`, which the runtime knows, and for a type that is not named in full: whether
/// that has `Hash` would be decided before it has been inferred.
pub fn of(token: &impl ToTokens) -> Option<TokenStream> {
    let token = token.to_token_stream();
    let is_int = token.to_string() == code!(::core::primitive::i64).to_string();
    let is_named = !any_word(token.clone(), &|word| word == "_" || word == "impl");
    (is_named && !is_int).then(|| code!(__kahn::Probe::<#token>::NEW.__comparison()))
}
