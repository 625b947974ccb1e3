//! Makes the fragments of a `macro_rules!` that calls `kahn!` keep their meaning.
//!
//! With `$e` as `1 + 2`, the body `$e * 3` arrives with `1 + 2` in an invisible group. rustc
//! ignores such groups in a procedural macro's output, and would compute `1 + 2 * 3`. So a group
//! gets real parentheses where they matter. It is removed where it would hide a name or a statement
//! from the parser.

use super::tokens::{ends_with_operator, group, is_punct, is_word, refill, starts_with_operator};
use crate::generated;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::Expr;

pub fn regroup(tokens: TokenStream) -> Vec<TokenTree> {
    let trees = Vec::from_iter(tokens);
    let mut out = Vec::with_capacity(trees.len());
    for (at, tree) in trees.iter().enumerate() {
        let TokenTree::Group(original) = tree else {
            out.push(tree.clone());
            continue;
        };
        let contents = regroup(original.stream());
        let (before, after) = (&trees[..at], &trees[at + 1..]);
        let invisible = original.delimiter() == Delimiter::None;
        if invisible && is_transparent(&contents, after) {
            out.extend(contents);
            continue;
        }
        let contents: TokenStream = contents.into_iter().collect();
        if invisible && touches_operator(before, after) && is_compound(contents.clone(), after) {
            let mut parentheses = Group::new(Delimiter::Parenthesis, contents);
            parentheses.set_span(generated::at(original.span()));
            out.push(parentheses.into());
        } else {
            out.push(refill(original, contents).into());
        }
    }
    out
}

/// Whether the group should be removed: it holds a name, a block, a `let` or a channel statement.
fn is_transparent(contents: &[TokenTree], after: &[TokenTree]) -> bool {
    match contents {
        [TokenTree::Ident(_)] => true,
        [only] => group(only, Delimiter::Brace).is_some(),
        [first, ..] if is_word(first, "let") => true,
        _ => {
            after.first().is_some_and(|next| is_punct(next, ';'))
                && (0..contents.len()).any(|at| starts_with_operator(&contents[at..], '<', '-'))
        }
    }
}

/// Whether something next to the group could bind more tightly than what is in it.
fn touches_operator(before: &[TokenTree], after: &[TokenTree]) -> bool {
    let is_operator = |tree: &TokenTree| matches!(tree, TokenTree::Punct(punct) if !matches!(punct.as_char(), ',' | ';' | ':' | '#'));
    let is_assignment = matches!(before, [.., operand, equals]
        if is_punct(equals, '=') && !matches!(operand, TokenTree::Punct(_)));
    let left = before.last().is_some_and(|tree| is_operator(tree) || is_word(tree, "mut"))
        && !is_assignment
        && !ends_with_operator(before, '=', '>');
    let right = after.first().is_some_and(|tree| match tree {
        TokenTree::Group(group) => group.delimiter() != Delimiter::None,
        _ => is_operator(tree) || is_word(tree, "as") || is_word(tree, "else"),
    });
    left || right && !starts_with_operator(after, '=', '>')
}

/// Whether the expression would be read differently without its group.
fn is_compound(contents: TokenStream, after: &[TokenTree]) -> bool {
    let next_is = |delimiter| after.first().is_some_and(|next| group(next, delimiter).is_some());
    match syn::parse2(contents) {
        Ok(Expr::Struct(_)) => next_is(Delimiter::Brace),
        Ok(Expr::Field(_)) => next_is(Delimiter::Parenthesis),
        Ok(Expr::If(_) | Expr::Match(_) | Expr::Unsafe(_)) => {
            matches!(after.first(), Some(TokenTree::Punct(_)))
        }
        Ok(expr) => matches!(
            expr,
            Expr::Assign(_)
                | Expr::Binary(_)
                | Expr::Cast(_)
                | Expr::Closure(_)
                | Expr::Range(_)
                | Expr::RawAddr(_)
                | Expr::Reference(_)
                | Expr::Unary(_)
        ),
        Err(_) => false,
    }
}
