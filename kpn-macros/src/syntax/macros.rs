//! What can be known about a macro call in a body without expanding it.
//!
//! The standard macros, such as `println!`, are known by name, and their arguments are treated as
//! any other expressions. Of any other macro, only the words in its tokens are known.

use super::tokens::{any_word, ends_with_operator, is_punct};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::{ParseStream, Parser};
use syn::{Expr, Macro, Token};

const DIVERGING: [&str; 4] = ["panic", "unreachable", "todo", "unimplemented"];
#[rustfmt::skip]
const FORMATTING: [&str; 14] = [
    "format", "format_args", "print", "println", "eprint", "eprintln", "write", "writeln", "assert",
    "assert_eq", "assert_ne", "debug_assert", "debug_assert_eq", "debug_assert_ne",
];

/// The name of a macro, if it could be the standard library's.
pub fn standard_name(call: &Macro) -> Option<String> {
    let segments = &call.path.segments;
    let in_std = ["std", "core", "alloc"].iter().any(|root| segments[0].ident == root);
    (segments.len() == 1 || in_std).then(|| segments.last().map(|last| last.ident.to_string()))?
}

fn is_among(call: &Macro, names: &[&str]) -> bool {
    standard_name(call).is_some_and(|name| names.contains(&name.as_str()))
}

/// Whether the macro is `panic!` or one of its kin.
pub fn diverges(call: &Macro) -> bool {
    is_among(call, &DIVERGING)
}

/// Whether the macro's arguments are expressions that run in place, and it binds nothing.
pub fn is_understood(call: &Macro) -> bool {
    diverges(call) || is_among(call, &FORMATTING) || is_among(call, &["vec", "dbg", "matches"])
}

/// Whether the macro evaluates none of its arguments.
pub fn is_inert(call: &Macro) -> bool {
    is_among(call, &["stringify", "cfg", "offset_of"])
}

/// The arguments of a macro call, read as expressions.
pub struct Arguments(Vec<Argument>);

struct Argument {
    /// `name =` in a format call.
    name: Option<(Ident, Token![=])>,
    value: Expr,
    separator: Option<TokenTree>,
}

impl Arguments {
    pub fn parse(call: &Macro) -> Option<Arguments> {
        if is_among(call, &["matches"]) {
            let value = as_match.parse2(call.tokens.clone()).ok()?;
            return Some(Arguments(vec![Argument { name: None, value, separator: None }]));
        }
        let has_names = diverges(call) || is_among(call, &FORMATTING);
        let list = |input: ParseStream| {
            let mut arguments = Vec::new();
            while !input.is_empty() {
                let is_named = input.peek(syn::Ident) && input.peek2(Token![=]);
                let name = if has_names && is_named && !input.peek2(Token![==]) {
                    Some((input.parse()?, input.parse()?))
                } else {
                    None
                };
                let value = input.parse()?;
                let separator: Option<TokenTree> = input.parse()?;
                if separator.as_ref().is_some_and(|it| !is_punct(it, ',') && !is_punct(it, ';')) {
                    return Err(input.error("not a list of expressions"));
                }
                arguments.push(Argument { name, value, separator });
            }
            Ok(Arguments(arguments))
        };
        list.parse2(call.tokens.clone()).ok()
    }

    pub fn values(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.0.iter_mut().map(|argument| &mut argument.value)
    }

    /// The variables that the format strings among the arguments may capture.
    pub fn captures(&self, call: &Macro) -> Vec<(String, Span)> {
        let format_string = match standard_name(call).as_deref() {
            _ if !is_understood(call) => None,
            Some("vec" | "dbg" | "matches") => return Vec::new(),
            Some("write" | "writeln" | "assert" | "debug_assert") => Some(1),
            Some(name) if name.contains("assert") => Some(2),
            _ => Some(0),
        };
        let mut found = Vec::new();
        for (position, argument) in self.0.iter().enumerate() {
            let mut value = &argument.value;
            while let Expr::Group(fragment) = value {
                value = &fragment.expr;
            }
            if let Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }) = value
                && format_string.is_none_or(|expected| expected == position)
            {
                found.extend(placeholders(&text.value()).into_iter().map(|it| (it, text.span())));
            }
        }
        let names = || self.0.iter().filter_map(|argument| argument.name.as_ref());
        found.retain(|(captured, _)| !names().any(|(name, _)| name == captured));
        found
    }

    /// Puts the arguments back, if they held an exit that a pass may have rewritten.
    pub fn write_back(self, call: &mut Macro) {
        let is_exit = |word: &str| matches!(word, "break" | "continue" | "return");
        if !is_understood(call) || !any_word(call.tokens.clone(), &is_exit) {
            return;
        }
        let is_matches = is_among(call, &["matches"]);
        call.tokens = TokenStream::new();
        for Argument { name, value, separator } in self.0 {
            call.tokens.extend(name.map(|(name, equals)| code!(#name #equals)));
            match value {
                Expr::Match(syn::ExprMatch { expr, arms, .. }) if is_matches => {
                    let pattern = &arms[0].pat;
                    call.tokens.extend(code!(#expr, #pattern));
                }
                value => value.to_tokens(&mut call.tokens),
            }
            call.tokens.extend(separator);
        }
    }
}

/// Reads the arguments of `matches!` as the `match` that they stand for.
fn as_match(input: ParseStream) -> syn::Result<Expr> {
    let scrutinee: Expr = input.parse()?;
    input.parse::<Token![,]>()?;
    let mut pattern: Vec<TokenTree> = input.parse::<TokenStream>()?.into_iter().collect();
    pattern.pop_if(|last| is_punct(last, ','));
    syn::parse2(code!(match (#scrutinee) { #(#pattern)* => true, _ => false }))
}

/// Every word in `tokens` that could name a variable; a macro's name comes with its `!`.
pub fn words(tokens: TokenStream, found: &mut Vec<(String, Span)>) {
    let trees = Vec::from_iter(tokens);
    for (at, tree) in trees.iter().enumerate() {
        let (before, after) = (&trees[..at], &trees[at + 1..]);
        match tree {
            TokenTree::Group(group) => words(group.stream(), found),
            TokenTree::Ident(word) => {
                let follows = |symbol| before.last().is_some_and(|last| is_punct(last, symbol));
                let is_member = follows('.') && !ends_with_operator(before, '.', '.');
                let is_path = ends_with_operator(before, ':', ':');
                let is_macro =
                    matches!(after, [bang, TokenTree::Group(_), ..] if is_punct(bang, '!'));
                if !(is_member || is_path || follows('$') || follows('\'')) {
                    let name = crate::scopes::spelling(word);
                    found.push((if is_macro { name + "!" } else { name }, word.span()));
                }
            }
            TokenTree::Literal(literal) => {
                if let syn::Lit::Str(text) = syn::Lit::new(literal.clone()) {
                    found.extend(
                        placeholders(&text.value()).into_iter().map(|it| (it, text.span())),
                    );
                }
            }
            TokenTree::Punct(_) => {}
        }
    }
}

/// The names in `{name}`, `{:name$}` and `{:.name$}`.
fn placeholders(format: &str) -> Vec<String> {
    let mut names = Vec::new();
    let mut rest = format;
    while let Some((_, after)) = rest.split_once('{') {
        if let Some(escaped) = after.strip_prefix('{') {
            rest = escaped;
            continue;
        }
        let Some((inside, after)) = after.split_once('}') else { break };
        let (argument, options) = inside.split_once(':').unwrap_or((inside, ""));
        names.push(argument.trim().to_owned());
        for count in options.rsplit('$').skip(1) {
            let is_separator = |c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && c != '_';
            let word = count.rsplit(is_separator).next().unwrap_or_default();
            names.push(word.trim_start_matches(|c: char| c.is_ascii_digit()).to_owned());
        }
        rest = after;
    }
    names
}
