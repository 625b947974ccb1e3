//! Small questions about tokens, for the passes that run before parsing or that only look for a
//! word.

use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};

pub fn is_punct(tree: &TokenTree, symbol: char) -> bool {
    matches!(tree, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

pub fn is_word(tree: &TokenTree, word: &str) -> bool {
    matches!(tree, TokenTree::Ident(ident) if ident == word)
}

pub fn group(tree: &TokenTree, delimiter: Delimiter) -> Option<&Group> {
    match tree {
        TokenTree::Group(group) if group.delimiter() == delimiter => Some(group),
        _ => None,
    }
}

/// Whether `trees` start with the two-character operator `first` `second`.
pub fn starts_with_operator(trees: &[TokenTree], first: char, second: char) -> bool {
    matches!(trees, [TokenTree::Punct(a), b, ..]
        if a.as_char() == first && a.spacing() == Spacing::Joint && is_punct(b, second))
}

pub fn ends_with_operator(trees: &[TokenTree], first: char, second: char) -> bool {
    starts_with_operator(&trees[trees.len().saturating_sub(2)..], first, second)
}

/// Keywords that an expression can follow.
pub fn is_prefix_keyword(tree: &TokenTree) -> bool {
    let keywords = ["if", "while", "match", "in", "return", "break", "else", "mut", "move"];
    matches!(tree, TokenTree::Ident(word) if keywords.contains(&word.to_string().as_str()))
}

/// `group` with other contents.
pub fn refill(group: &Group, contents: TokenStream) -> Group {
    let mut filled = Group::new(group.delimiter(), contents);
    filled.set_span(group.span());
    filled
}

/// Whether some identifier, at any depth, passes `test`.
pub fn any_word(tokens: TokenStream, test: &dyn Fn(&str) -> bool) -> bool {
    tokens.into_iter().any(|tree| match tree {
        TokenTree::Ident(word) => test(&word.to_string()),
        TokenTree::Group(group) => any_word(group.stream(), test),
        _ => false,
    })
}
