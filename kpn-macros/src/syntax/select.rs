//! Respells `select` as a `match`, so that `syn` can parse it.
//!
//! | Written | Respelt |
//! |---|---|
//! | `select { }` | `match __kahn_select { }` |
//! | `let p <- u if g => body` | `__kahn_receive if g => { let p <- u; body }` |
//! | `end u if g => body` | `__kahn_end if g => { let _ = u; body }` |
//! | `after d if g => body` | `__kahn_after if g => { let _ = d; body }` |
//! | `else => body` | `__kahn_else => { body }` |
//!
//! None of these words is reserved. Outside the start of a statement or of an arm, they are names.

use super::tokens::{group, is_punct, is_word, refill, starts_with_operator};
use crate::errors::Errors;
use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use std::collections::HashSet;
use syn::{ExprMatch, Pat};

const FORMS: &str = "an arm is `let x <- u => ...`, `end u => ...`, `after duration => ...` or \
                     `else => ...`";

#[derive(Clone, Copy, PartialEq)]
pub enum ArmKind {
    Receive,
    End,
    After,
    Else,
}

/// Each kind's first word, and the pattern that stands for it.
const KINDS: [(ArmKind, &str, &str); 4] = [
    (ArmKind::Receive, "let", "__kahn_receive"),
    (ArmKind::End, "end", "__kahn_end"),
    (ArmKind::After, "after", "__kahn_after"),
    (ArmKind::Else, "else", "__kahn_else"),
];

/// The place of the keyword, if `choice` is a `select`.
pub fn keyword(choice: &ExprMatch) -> Option<Span> {
    let syn::Expr::Path(path) = &*choice.expr else { return None };
    path.path.get_ident().filter(|name| *name == "__kahn_select").map(Ident::span)
}

/// The kind of a respelt arm, and the place of its first word.
pub fn arm_kind(pattern: &Pat) -> Option<(ArmKind, Span)> {
    match pattern {
        Pat::Guard(guarded) => arm_kind(&guarded.pat),
        Pat::Ident(it) => {
            let (kind, ..) = KINDS.iter().find(|(.., marker)| it.ident == marker)?;
            Some((*kind, it.ident.span()))
        }
        _ => None,
    }
}

fn fat_arrow(trees: &[TokenTree]) -> Option<usize> {
    (0..trees.len()).find(|&at| starts_with_operator(&trees[at..], '=', '>'))
}

/// Whether these braces, after a `select` that starts a statement, are not a struct's fields.
pub fn has_arms(braces: &Group) -> bool {
    let trees = Vec::from_iter(braces.stream());
    let has_fields = match &trees[..] {
        [TokenTree::Ident(_)] => true,
        [_, second, ..] if is_punct(second, ':') || is_punct(second, ',') => true,
        [first, ..] => is_punct(first, '.') || is_punct(first, '#'),
        [] => false,
    };
    fat_arrow(&trees).is_some() || !has_fields
}

/// Whether these braces can be neither a block nor the arms of a `match`, wherever they stand.
pub fn has_surely_arms(braces: &Group) -> bool {
    let trees = Vec::from_iter(braces.stream());
    let starts_arm = match &trees[..] {
        [first, TokenTree::Ident(second), ..]
            if is_word(first, "end") || is_word(first, "after") =>
        {
            second != "if"
        }
        [first, ..] => is_word(first, "let"),
        [] => false,
    };
    braces.delimiter() == Delimiter::Brace && starts_arm && fat_arrow(&trees).is_some()
}

/// Respells the statements inside an arm, given the names of the channels.
type Respell = fn(&Group, &HashSet<String>, &mut Errors) -> Group;

/// The `match` that stands for a `select`. It has no arms from its first mistake on.
pub fn respell_select(
    keyword: Span,
    braces: &Group,
    channels: &HashSet<String>,
    respell: Respell,
    errors: &mut Errors,
) -> TokenStream {
    let trees = Vec::from_iter(braces.stream());
    if trees.is_empty() {
        errors.at(keyword, "a `select` needs at least one arm", FORMS);
    }
    let mut reader = ArmReader { rest: &trees, channels, respell, errors };
    let mut arms = TokenStream::new();
    while !reader.rest.is_empty()
        && let Some(arm) = reader.arm()
    {
        arms.extend(arm);
    }
    let (marker, arms) = (Ident::new("__kahn_select", keyword), refill(braces, arms));
    code_at!(keyword=> match #marker #arms)
}

struct ArmReader<'a> {
    rest: &'a [TokenTree],
    channels: &'a HashSet<String>,
    respell: Respell,
    errors: &'a mut Errors,
}

impl<'a> ArmReader<'a> {
    fn take(&mut self, count: usize) -> &'a [TokenTree] {
        let taken;
        (taken, self.rest) = self.rest.split_at(count);
        taken
    }

    fn refuse<T>(&mut self, trees: &[TokenTree], mistake: &str, fix: &str) -> Option<T> {
        self.errors.on(code!(#(#trees)*), mistake, fix);
        None
    }

    fn respell(&mut self, delimiter: Delimiter, tokens: TokenStream) -> TokenStream {
        (self.respell)(&Group::new(delimiter, tokens), self.channels, self.errors).stream()
    }

    fn arm(&mut self) -> Option<TokenStream> {
        let is_attribute = |pair: &&[TokenTree]| pair.len() == 2 && is_punct(&pair[0], '#');
        let attributes = self.rest.chunks(2).take_while(is_attribute).count();
        let whole = self.rest;
        let attributes = self.take(2 * attributes);
        let Some(length) = fat_arrow(self.rest).filter(|&length| length > 0) else {
            return self.refuse(whole, "expected an arm of the `select`", FORMS);
        };
        let (head, arrow) = (self.take(length), self.take(2));
        let (head, guard) = head.split_at(guard_start(head));
        let (marker, first) = self.head(head, guard)?;
        let guard = match guard {
            [_] => return self.refuse(guard, "expected a condition", "write one, or remove `if`"),
            _ if guard.iter().any(|tree| is_word(tree, "let")) => {
                let fix = "test with `is_some()` or `matches!`, and bind inside the arm";
                return self.refuse(
                    guard,
                    "the guard of a `select` arm cannot bind variables",
                    fix,
                );
            }
            _ => self.respell(Delimiter::Parenthesis, code!(#(#guard)*)),
        };
        let body = self.body(arrow)?;
        Some(code_at!(marker.span()=> #(#attributes)* #marker #guard #(#arrow)* { #first #body }))
    }

    /// The pattern that stands for the arm's kind, and the statement that holds the rest of its
    /// head.
    fn head(&mut self, head: &[TokenTree], guard: &[TokenTree]) -> Option<(Ident, TokenStream)> {
        let (word, operand) = head.split_first()?;
        let has_arrow = (0..head.len()).any(|at| starts_with_operator(&head[at..], '<', '-'));
        let kind = KINDS.iter().find(|(_, first, _)| is_word(word, first));
        let first = match kind.map(|(kind, ..)| *kind) {
            Some(ArmKind::Receive) if has_arrow => {
                self.respell(Delimiter::Brace, code!(#(#head)*;))
            }
            Some(ArmKind::Receive) => {
                return self.refuse(head, "expected `<-` in this arm", "write `let x <- u => ...`");
            }
            _ if has_arrow && self.channels.contains(&word.to_string()) => {
                let fix = "receive with `let x <- u => ...`, and send inside an arm";
                return self.refuse(head, "a `select` cannot wait to send", fix);
            }
            None if has_arrow => {
                return self.refuse(
                    head,
                    "an arm receives with `let`",
                    "write `let x <- u => ...`",
                );
            }
            None => return self.refuse(head, "this is no arm of a `select`", FORMS),
            Some(ArmKind::End) if operand.is_empty() => {
                return self.refuse(head, "`end` needs an input", "write `end u => ...`");
            }
            Some(ArmKind::After) if operand.is_empty() => {
                let fix = "write `after Duration::from_secs(1) => ...`";
                return self.refuse(head, "`after` needs a duration", fix);
            }
            Some(ArmKind::End | ArmKind::After) => {
                let operand = self.respell(Delimiter::Parenthesis, code!(#(#operand)*));
                // As the value of a `let`, it is parsed to its end even if it starts with a block.
                code!(let _ = #operand;)
            }
            Some(ArmKind::Else) if operand.is_empty() && guard.is_empty() => TokenStream::new(),
            Some(ArmKind::Else) => {
                let fix = "it runs when every input has ended; write `else => ...`";
                return self.refuse(&[head, guard].concat(), "`else` takes no guard", fix);
            }
        };
        kind.map(|(.., marker)| (Ident::new(marker, word.span()), first))
    }

    /// What follows `arrow`, as a statement.
    fn body(&mut self, arrow: &[TokenTree]) -> Option<TokenStream> {
        let length = body_length(self.rest);
        let body = self.take(length);
        if self.rest.first().is_some_and(|next| is_punct(next, ',')) {
            self.take(1);
        }
        if let Some(semicolon) = body.iter().position(|tree| is_punct(tree, ';')) {
            let fix = "end it with `,`, or put its statements in braces";
            return self.refuse(&body[semicolon..=semicolon], "an arm does not end with `;`", fix);
        }
        match body {
            [] => self.refuse(arrow, "this arm has no body", "write `=> {}` to do nothing"),
            _ if fat_arrow(body).is_some() => {
                self.refuse(arrow, "expected `,` after the body of this arm", "add the comma")
            }
            [block] if group(block, Delimiter::Brace).is_some() => {
                Some(self.respell(Delimiter::Brace, code!(#block)))
            }
            [.., last] => Some(self.respell(Delimiter::Brace, code_at!(last.span()=> #(#body)*;))),
        }
    }
}

/// Where the guard starts in an arm's head, or else its length. A duration may have an `if` too.
fn guard_start(head: &[TokenTree]) -> usize {
    let ends_operand = |at: usize| match &head[at] {
        TokenTree::Punct(punct) => matches!(punct.as_char(), '?' | '>'),
        word if at == 0 => !is_word(word, "after") || !head.iter().any(|it| is_word(it, "else")),
        word => !is_word(word, "else"),
    };
    (1..head.len())
        .find(|&at| is_word(&head[at], "if") && ends_operand(at - 1))
        .unwrap_or(head.len())
}

/// How many of `trees` are an arm's body. As in a `match`, one that ends in a block needs no comma.
fn body_length(trees: &[TokenTree]) -> usize {
    let is_block = |tree: &TokenTree| group(tree, Delimiter::Brace).is_some();
    if let [first, second, ..] = trees
        && is_block(first)
        && !is_punct(second, '.')
        && !is_punct(second, '?')
        && !is_punct(second, ';')
    {
        return 1;
    }
    let Some(next_arrow) = fat_arrow(trees) else {
        return trees.len() - usize::from(trees.last().is_some_and(|last| is_punct(last, ',')));
    };
    // The next arm's head lies before its arrow. A comma or an `else` there may belong to either.
    let starts_arm = |at: usize| match &trees[at] {
        word if is_word(word, "else") => at + 1 == next_arrow || is_punct(&trees[at - 1], ','),
        word => is_punct(word, '#') || KINDS.iter().any(|(_, first, _)| is_word(word, first)),
    };
    let is_comma = |at: &usize| is_punct(&trees[*at], ',');
    let may_end_body = |at: &usize| is_comma(at) || is_block(&trees[*at]);
    let last = (0..next_arrow).filter(may_end_body).find(|&at| starts_arm(at + 1));
    match last.or_else(|| (0..next_arrow).rfind(is_comma)) {
        Some(at) if is_comma(&at) => at,
        Some(at) => at + 1,
        None => next_arrow + 2,
    }
}
