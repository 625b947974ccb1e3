//! Respells the statements that Rust lacks, so that `syn` can parse them wherever they stand.
//!
//! | Written | Respelt |
//! |---|---|
//! | `a <- b` | `a = __kahn_arrow = b` |
//! | `a <- ..b` | `a = __kahn_arrow = __kahn_items = b` |
//! | `x := e` | `x = e` |
//! | `int x;` | `let mut x: i64 = 0;` |
//! | `reconfigure { }` | `'__kahn_replacement: { }` |
//! | `channel c[n]: T;` | `let c = __kahn_channel::<T>(n);` |
//! | `select { }` | a `match`: see [`select`] |

use super::select;
use super::tokens::{
    ends_with_operator, group, is_prefix_keyword, is_punct, is_word, refill, starts_with_operator,
};
use crate::errors::Errors;
use crate::generated;
use crate::scopes::same_hygiene;
use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, Span, TokenStream, TokenTree};
use std::collections::HashSet;
use syn::{Expr, ExprBlock, ExprCall, Local};

/// The right side of `left <- right`, and the arrow's place, given what follows `left =`.
pub fn arrow(rest: &mut Expr) -> Option<(Span, &mut Expr)> {
    let Expr::Assign(assign) = rest else { return None };
    Some((arrow_marker(&assign.left)?, &mut assign.right))
}

/// The items of `..items`, if that is what stands on the right of an arrow.
pub fn items(right: &mut Expr) -> Option<&mut Expr> {
    let Expr::Assign(assign) = right else { return None };
    matches!(&*assign.left, Expr::Path(it) if it.path.is_ident("__kahn_items"))
        .then_some(&mut assign.right)
}

pub fn arrow_marker(expr: &Expr) -> Option<Span> {
    let Expr::Path(path) = expr else { return None };
    path.path.get_ident().filter(|name| *name == "__kahn_arrow").map(Ident::span)
}

/// The place of the keyword, if `block` is a `reconfigure`.
pub fn reconfigure(block: &ExprBlock) -> Option<Span> {
    let label = &block.label.as_ref()?.name.ident;
    (label == "__kahn_replacement").then(|| label.span())
}

/// The sizes and the token type of a `channel` declaration.
pub fn channel(local: &mut Local) -> Option<&mut ExprCall> {
    let Expr::Call(call) = &mut *local.init.as_mut()?.expr else { return None };
    let Expr::Path(callee) = &*call.func else { return None };
    (callee.path.segments.first()?.ident == "__kahn_channel").then_some(call)
}

/// The same group, with the statements in it respelt. `channels` are the names of the ports.
pub fn respell(body: &Group, channels: &HashSet<String>, errors: &mut Errors) -> Group {
    let trees = Vec::from_iter(body.stream());
    let mut respeller = Respeller {
        channels,
        errors,
        in_block: body.delimiter() == Delimiter::Brace,
        out: Vec::new(),
        start: 0,
        let_angles: None,
    };
    let mut at = 0;
    while at < trees.len() {
        at += respeller.next(&trees[at..]);
    }
    refill(body, respeller.out.into_iter().collect())
}

/// Copies the tokens of one group to `out`, respelling as it goes.
struct Respeller<'a> {
    channels: &'a HashSet<String>,
    errors: &'a mut Errors,
    in_block: bool,
    out: Vec<TokenTree>,
    /// Where in `out` the current statement or match arm's body starts.
    start: usize,
    /// Between a `let` and its `=`: the number of open `<`.
    let_angles: Option<usize>,
}

impl Respeller<'_> {
    /// Respells some of `rest`, and returns how many tokens.
    fn next(&mut self, rest: &[TokenTree]) -> usize {
        if self.in_block
            && self.start == self.out.len()
            && let Some(taken) = self.statement(rest)
        {
            return taken;
        }
        match rest {
            [arrow, _, right @ ..]
                if starts_with_operator(rest, '<', '-') && self.is_arrow(right) =>
            {
                self.arrow(rest);
                let marker = Ident::new("__kahn_arrow", arrow.span());
                self.out.extend([equals(arrow.span()), marker.into(), equals(rest[1].span())]);
                if let [dots, _, next, ..] = right
                    && starts_with_operator(right, '.', '.')
                    && !is_punct(next, '=')
                    && !is_punct(next, ';')
                {
                    self.out.extend([
                        Ident::new("__kahn_items", dots.span()).into(),
                        equals(dots.span()),
                    ]);
                    return 4;
                }
                return 2;
            }
            [keyword, TokenTree::Group(arms), ..]
                if is_word(keyword, "select") && select::has_surely_arms(arms) =>
            {
                let fix = "let it start a statement, and assign to a variable in its arms";
                self.errors.on(keyword, "a `select` is a statement, and gives no value", fix);
                return 2;
            }
            // Rust itself refuses `x <-1`.
            [less, _, ..] if starts_with_operator(rest, '<', '-') => {
                self.copy(&alone('<', less.span()));
                return 1;
            }
            [colon, sign, ..] if is_punct(colon, ':') && is_punct(sign, '=') => {
                self.let_angles = None;
                self.out.push(equals(sign.span()));
                return 2;
            }
            _ => {}
        }
        self.copy(&rest[0]);
        1
    }

    /// Copies one token, and notes whether it ends a statement or the pattern of a `let`.
    fn copy(&mut self, tree: &TokenTree) {
        let is_attribute = matches!(&self.out[self.start..], [hash, bang @ ..]
            if is_punct(hash, '#') && bang.iter().all(|tree| is_punct(tree, '!')))
            && group(tree, Delimiter::Bracket).is_some();
        let copy = match tree {
            TokenTree::Group(inner) if !is_attribute && !self.is_at_macro_arguments() => {
                respell(inner, self.channels, self.errors).into()
            }
            _ => tree.clone(),
        };
        self.out.push(copy);
        let is_fat_arrow = ends_with_operator(&self.out, '=', '>');
        let is_thin_arrow = ends_with_operator(&self.out, '-', '>');
        self.let_angles = match self.let_angles {
            _ if is_punct(tree, ';') => None,
            Some(0) if is_punct(tree, '=') => None,
            Some(open) if is_punct(tree, '<') => Some(open + 1),
            Some(open) if is_punct(tree, '>') && !is_thin_arrow => Some(open.saturating_sub(1)),
            unchanged => unchanged,
        };
        let ends_block = group(tree, Delimiter::Brace).is_some() && self.let_angles.is_none();
        // An invisible group at the start is a whole statement, or a value that stands for one.
        let is_fragment =
            group(tree, Delimiter::None).is_some() && self.out.len() == self.start + 1;
        if is_punct(tree, ';') || is_fat_arrow || is_attribute || ends_block || is_fragment {
            self.start = self.out.len();
        }
    }

    /// Whether the next group holds the arguments of a macro, which are not respelt.
    fn is_at_macro_arguments(&self) -> bool {
        match &self.out[..] {
            [.., rules, bang, _] if is_word(rules, "macro_rules") && is_punct(bang, '!') => true,
            [.., quote, _, _] if is_punct(quote, '\'') => false,
            [.., name @ TokenTree::Ident(_), bang] => {
                is_punct(bang, '!') && !is_prefix_keyword(name)
            }
            _ => false,
        }
    }

    /// Whether the `<-` before `right` is an arrow, and not the comparison in `x <-1`. In doubt it
    /// is an arrow, and the checker turns it back if neither side is a channel.
    fn is_arrow(&self, right: &[TokenTree]) -> bool {
        if let [TokenTree::Literal(_), next, ..] = right
            && (is_punct(next, '>') || self.let_angles.is_some() && is_punct(next, ','))
            && !self.ends_with_channel()
        {
            return false;
        }
        let is_statement = self.in_block
            && is_place(&self.out[self.start..])
            && right.iter().any(|tree| is_punct(tree, ';'));
        self.let_angles.is_some()
            || is_statement
            || self.ends_with_channel()
            || self.starts_with_channel(right)
    }

    fn is_channel(&self, tree: &TokenTree) -> bool {
        matches!(tree, TokenTree::Ident(name) if self.channels.contains(&name.to_string()))
    }

    /// Whether `<-` and a channel stand directly in these brackets.
    fn receives_in(&self, brackets: &Group) -> bool {
        let trees = Vec::from_iter(brackets.stream());
        let has_receive = |at: usize| {
            starts_with_operator(&trees[at..], '<', '-')
                && self.starts_with_channel(&trees[at + 2..])
        };
        (0..trees.len()).any(has_receive)
    }

    fn ends_with_channel(&self) -> bool {
        let is_lane = self.out.last().is_some_and(|last| group(last, Delimiter::Bracket).is_some());
        match &self.out[..self.out.len() - usize::from(is_lane)] {
            [.., dot, _] if is_punct(dot, '.') => false,
            [.., name] => self.is_channel(name),
            [] => false,
        }
    }

    fn starts_with_channel(&self, right: &[TokenTree]) -> bool {
        right.first().is_some_and(|name| self.is_channel(name))
            && !right.get(1).is_some_and(|next| is_punct(next, '.'))
    }

    /// Ends a `let` pattern, and refuses an arrow with nothing on one side.
    fn arrow(&mut self, rest: &[TokenTree]) {
        self.let_angles = None;
        let arrow = &rest[..2];
        let no_left = self.out.last().is_none_or(|last| "=,;".chars().any(|c| is_punct(last, c)));
        if no_left {
            let fix = "a receive is a statement: `let x <- u;` or `x <- u;`";
            self.errors.on(code!(#(#arrow)*), "`<-` has nothing on its left", fix);
        } else if rest.get(2).is_none_or(|next| is_punct(next, ';')) {
            let fix = "write `v <- value;` to send, or `x <- u;` to receive";
            self.errors.on(code!(#(#arrow)*), "`<-` has nothing on its right", fix);
        }
    }

    /// Respells a statement that starts with a word of the language, and returns how many tokens
    /// that took.
    fn statement(&mut self, rest: &[TokenTree]) -> Option<usize> {
        let [TokenTree::Ident(keyword), second, after @ ..] = rest else { return None };
        let span = keyword.span();
        match (keyword.to_string().as_str(), second) {
            ("let", _) => {
                self.let_angles = Some(0);
                None
            }
            ("int", TokenTree::Ident(name)) if name != "as" => {
                // The generated `mut` keeps the lints on mutability and on the first 0 quiet.
                self.out.extend(code_at!(span=> let mut #name: ::core::primitive::i64));
                match after.first() {
                    // In a text no token counts as generated, so there the 0 is read at once.
                    Some(next)
                        if is_punct(next, ';') && same_hygiene(generated::at(span), span) =>
                    {
                        self.out.extend(code_at!(span=> = 0; let _ = (#name,)));
                    }
                    Some(next) if is_punct(next, ';') => self.out.extend(code_at!(span=> = 0)),
                    Some(next) if is_punct(next, '=') || is_punct(next, ':') => {}
                    _ => self.errors.on(
                        name,
                        format!("expected `;` after `int {name}`"),
                        "declare one variable in each statement: `int x; int y;`",
                    ),
                }
                Some(2)
            }
            ("reconfigure", TokenTree::Group(body)) if body.delimiter() == Delimiter::Brace => {
                let label = syn::Lifetime::new("'__kahn_replacement", span);
                self.out.extend(code_at!(span=> #label:));
                Some(1)
            }
            ("select", TokenTree::Group(arms))
                if arms.delimiter() == Delimiter::Brace && select::has_arms(arms) =>
            {
                self.out.extend(select::respell_select(
                    span,
                    arms,
                    self.channels,
                    respell,
                    self.errors,
                ));
                self.start = self.out.len();
                Some(2)
            }
            ("select", bang)
                if is_punct(bang, '!')
                    && let Some(TokenTree::Group(arms)) = after.first()
                    && select::has_surely_arms(arms)
                    && self.receives_in(arms) =>
            {
                self.errors.on(bang, "`select` is a statement here, not a macro", "remove the `!`");
                Some(3)
            }
            ("channel", TokenTree::Ident(name)) if name != "as" => {
                let length = after.iter().position(|tree| is_punct(tree, ';'));
                let length = length.unwrap_or(after.len());
                let declaration = channel_declaration(span, name, &after[..length]);
                if declaration.is_none() {
                    let written = &rest[..2 + length];
                    let fix = format!(
                        "write `channel {name}[capacity];`, `channel {name}[capacity]: T;` or, \
                         for a bundle, `channel {name}[count][capacity];`"
                    );
                    self.errors.on(code!(#(#written)*), "malformed channel declaration", fix);
                }
                self.out.extend(declaration.unwrap_or_default());
                Some(2 + length)
            }
            _ => None,
        }
    }
}

/// The `let` that stands for `channel name[..]...`, given what follows the name.
fn channel_declaration(span: Span, name: &Ident, rest: &[TokenTree]) -> Option<TokenStream> {
    let sizes = rest.iter().map_while(|tree| group(tree, Delimiter::Bracket));
    let sizes: Vec<Expr> =
        sizes.map(|size| syn::parse2(size.stream()).ok()).collect::<Option<_>>()?;
    let token: syn::Type = match &rest[sizes.len()..] {
        [] => tree_at!(name.span()=> _),
        [colon, ty @ ..] if is_punct(colon, ':') => syn::parse2(code!(#(#ty)*)).ok()?,
        _ => return None,
    };
    matches!(sizes.len(), 1 | 2)
        .then(|| code_at!(span=> let #name = __kahn_channel::<#token>(#(#sizes),*)))
}

fn equals(span: Span) -> TokenTree {
    alone('=', span)
}

fn alone(symbol: char, span: Span) -> TokenTree {
    let mut sign = Punct::new(symbol, Spacing::Alone);
    sign.set_span(span);
    sign.into()
}

/// Whether `trees` look like `x`, `*p`, `a.b[i]` or `(a, b)`.
fn is_place(trees: &[TokenTree]) -> bool {
    let mut trees = trees.iter().skip_while(|tree| is_punct(tree, '*')).peekable();
    trees.peek().is_some()
        && trees.all(|tree| match tree {
            TokenTree::Punct(punct) => matches!(punct.as_char(), '.' | ':'),
            _ => !is_prefix_keyword(tree) && !is_word(tree, "as"),
        })
}
