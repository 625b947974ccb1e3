//! Refuses input that is nested so deeply that the recursive passes would overflow rustc's stack.
//!
//! It runs before anything is parsed, so it estimates the depth of the syntax tree from the tokens.
//! Brackets add to that, and so do chains: `a + b + c` is a tree two deep.

use super::tokens::{is_prefix_keyword, is_punct, is_word};
use crate::errors::message;
use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The most brackets of any kind around a token.
const MAX_BRACKETS: usize = 64;
/// The most operators, calls and `else`s that lead to a token within its enclosing expressions.
const MAX_CHAIN: usize = 512;

pub fn check(tokens: TokenStream) -> syn::Result<()> {
    within(tokens, 0, 0)
}

fn within(tokens: TokenStream, brackets: usize, outer_chain: usize) -> syn::Result<()> {
    let trees = Vec::from_iter(tokens);
    let mut counted = Chain::default();
    for (at, tree) in trees.iter().enumerate() {
        counted.advance(&trees[..at], tree);
        let depth = brackets + counted.angles + usize::from(matches!(tree, TokenTree::Group(_)));
        let chain = outer_chain + counted.links;
        let mistake = if depth > MAX_BRACKETS {
            format!("this is nested more than {MAX_BRACKETS} levels deep")
        } else if chain > MAX_CHAIN {
            format!("this expression chains more than {MAX_CHAIN} operations")
        } else {
            if let TokenTree::Group(group) = tree {
                within(group.stream(), depth, chain)?;
            }
            continue;
        };
        let fix = "move a part of it into a `let`, a function or another process";
        return Err(syn::Error::new(tree.span(), message(mistake, fix)));
    }
    Ok(())
}

/// What has been counted in the expression or type that is being read.
#[derive(Default)]
struct Chain {
    /// The operators, calls and `else`s so far.
    links: usize,
    /// The links before the condition of the latest `if`. An `else` goes on from there.
    at_branch: usize,
    /// The number of generic argument lists that are open.
    angles: usize,
    in_closure_parameters: bool,
}

impl Chain {
    fn advance(&mut self, before: &[TokenTree], tree: &TokenTree) {
        let previous = before.last();
        let after_operator = previous.is_none_or(|previous| {
            matches!(previous, TokenTree::Punct(_)) || is_prefix_keyword(previous)
        });
        let after_block = matches!(previous, Some(TokenTree::Group(group))
            if matches!(group.delimiter(), Delimiter::Brace | Delimiter::None));
        let in_attribute = matches!(before, [.., hash, TokenTree::Group(_)] if is_punct(hash, '#'));
        let starts_anew = match tree {
            TokenTree::Punct(punct) => matches!(punct.as_char(), '#' | '\''),
            _ => !is_word(tree, "else") && !is_word(tree, "as"),
        };
        if after_block && starts_anew {
            *self = Chain::default();
        } else if in_attribute {
            self.links = self.links.saturating_sub(1);
        }
        let TokenTree::Punct(punct) = tree else {
            let is_call = matches!(tree, TokenTree::Group(_))
                && matches!(previous, Some(TokenTree::Group(_)));
            let is_link = is_call || is_word(tree, "as") || is_prefix_keyword(tree);
            // `else if` is one link.
            let is_counted = previous.is_some_and(|previous| is_word(previous, "else"));
            self.links += usize::from(is_link && !is_counted);
            if is_word(tree, "else") && self.at_branch > 0 {
                self.links = self.at_branch + 1;
            }
            if is_word(tree, "if") {
                self.at_branch = self.links;
            }
            return;
        };
        match punct.as_char() {
            ';' => *self = Chain::default(),
            ',' if self.angles == 0 && !self.in_closure_parameters => *self = Chain::default(),
            ',' | ':' | '\'' => {}
            '<' if opens_arguments(previous) => self.angles += 1,
            '>' if self.angles > 0 => self.angles -= 1,
            '|' if self.in_closure_parameters => self.in_closure_parameters = false,
            // The second half of an operator, and the comparisons, which do not chain.
            '=' | '>' if after_operator => {}
            symbol => {
                self.in_closure_parameters |= symbol == '|' && after_operator;
                self.links += 1;
            }
        }
    }
}

/// Whether a `<` after `previous` looks like the start of generic arguments.
fn opens_arguments(previous: Option<&TokenTree>) -> bool {
    previous.is_some_and(|previous| match previous {
        TokenTree::Ident(name) => {
            let name = name.to_string();
            name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase)
        }
        _ => is_punct(previous, ':'),
    })
}
