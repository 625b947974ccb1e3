//! Converts `proc_macro2`'s own tokens to rustc's.
//!
//! Only one kind can be made at a time, so the tokens are first copied to plain data. Each
//! remembers whether the user wrote it, so that generated ones can be given their hygiene
//! afterwards.

use crate::generated::{self, PREFIX};
use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, Span, TokenStream, TokenTree};

const RUNTIME: &str = "__kahn_runtime";

/// Stands for the path of the runtime crate, which exists only as the compiler's tokens.
pub fn runtime_placeholder() -> TokenStream {
    TokenTree::from(Ident::new(RUNTIME, Span::call_site())).into()
}

/// Tokens in neither representation, each with whether the user wrote it.
pub struct Portable(Vec<(Token, bool)>);

enum Token {
    Group(Delimiter, Portable),
    Punct(char, Spacing),
    Word(String),
    Literal(String),
}

impl Portable {
    pub fn new(tokens: TokenStream) -> Self {
        let portable = |tree: TokenTree| {
            // A generated token may borrow the user's position, but never has the user's text.
            let written = tree.span().source_text().unwrap_or_default();
            match tree {
                TokenTree::Group(group) => {
                    let is_written = written.starts_with(['(', '[', '{']);
                    (Token::Group(group.delimiter(), Portable::new(group.stream())), is_written)
                }
                TokenTree::Punct(punct) => {
                    let is_written = written.starts_with(punct.as_char());
                    (Token::Punct(punct.as_char(), punct.spacing()), is_written)
                }
                TokenTree::Ident(word) => {
                    // A variable may be shown at another place, and must keep the user's hygiene.
                    let word = word.to_string();
                    let is_keyword = syn::parse_str::<syn::Ident>(&word).is_err();
                    let is_written = !word.starts_with(PREFIX)
                        && !written.is_empty()
                        && (written.trim_start_matches('\'') == word || !is_keyword);
                    (Token::Word(word), is_written)
                }
                TokenTree::Literal(literal) => (Token::Literal(literal.to_string()), true),
            }
        };
        Portable(tokens.into_iter().map(portable).collect())
    }

    /// The user's tokens get the span `user`, and generated ones are shown there.
    pub fn into_tokens(self, user: Span, runtime: &TokenStream) -> TokenStream {
        let generated = generated::at(user);
        let mut out: Vec<TokenTree> = Vec::new();
        for (token, is_written) in self.0 {
            let span = if is_written { user } else { generated };
            let mut tree: TokenTree = match token {
                Token::Word(word) if word == RUNTIME => {
                    out.extend(runtime.clone());
                    continue;
                }
                Token::Word(word) => match word.strip_prefix("r#") {
                    Some(raw) => Ident::new_raw(raw, span).into(),
                    None => Ident::new(&word, span).into(),
                },
                Token::Group(delimiter, inner) => {
                    Group::new(delimiter, inner.into_tokens(user, runtime)).into()
                }
                Token::Punct(symbol, spacing) => Punct::new(symbol, spacing).into(),
                Token::Literal(text) => {
                    text.parse::<proc_macro2::Literal>().expect("it was a literal").into()
                }
            };
            tree.set_span(span);
            out.push(tree);
        }
        out.into_iter().collect()
    }
}
