//! Splits a program into its processes and Rust items, and parses each. A syntax error spoils only
//! the definition that it is in.

use super::signature::{self, Signature};
use super::tokens::{group, is_punct, is_word};
use super::{fragments, nesting, statements};
use crate::errors::Errors;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::ToTokens;
use syn::Block;

#[derive(Default)]
pub struct Program {
    pub processes: Vec<Process>,
    /// The Rust items among the processes.
    pub items: TokenStream,
}

pub struct Process {
    pub signature: Signature,
    /// `None` after a syntax error.
    pub body: Option<Block>,
}

pub fn parse(tokens: TokenStream, errors: &mut Errors) -> Program {
    let mut program = Program::default();
    for mut definition in definitions(tokens) {
        let body = definition.pop_if(|tree| body_of(tree).is_some());
        let Some(header) = prepare(definition, errors) else { continue };
        let is_process = header
            .windows(2)
            .any(|pair| is_word(&pair[0], "process") && matches!(pair[1], TokenTree::Ident(_)));
        if is_process {
            program.processes.extend(process(header, body, errors));
        } else if let Some(body) = prepare(Vec::from_iter(body), errors) {
            program.items.extend(item(header.into_iter().chain(body).collect(), errors));
        }
    }
    program
}

fn prepare(trees: Vec<TokenTree>, errors: &mut Errors) -> Option<Vec<TokenTree>> {
    let tokens: TokenStream = trees.into_iter().collect();
    nesting::check(tokens.clone()).map_err(|error| errors.push(error)).ok()?;
    Some(fragments::regroup(tokens))
}

/// The braces of a body, which may come wrapped as a `$body:block`.
fn body_of(tree: &TokenTree) -> Option<Group> {
    match group(tree, Delimiter::None) {
        Some(fragment) => match &Vec::from_iter(fragment.stream())[..] {
            [only] => body_of(only),
            _ => None,
        },
        None => group(tree, Delimiter::Brace).cloned(),
    }
}

/// Splits a program after each body or `;`, so that a mistake stays within its definition.
fn definitions(tokens: TokenStream) -> Vec<Vec<TokenTree>> {
    let mut definitions = vec![Vec::new()];
    let mut trees = tokens.into_iter().peekable();
    while let Some(tree) = trees.next() {
        let current = definitions.last_mut().expect("never empty");
        let goes_on = trees.peek().is_some_and(|next| match next {
            TokenTree::Punct(punct) if punct.as_char() == ';' => {
                !current.iter().any(|tree| is_word(tree, "process"))
            }
            TokenTree::Punct(punct) => punct.as_char() != '#',
            _ => is_word(next, "else") || is_word(next, "as"),
        });
        let ends = is_punct(&tree, ';') || body_of(&tree).is_some() && !goes_on;
        if !(current.is_empty() && is_punct(&tree, ';')) {
            current.push(tree);
        }
        if ends {
            definitions.push(Vec::new());
        }
    }
    definitions.retain(|definition| !definition.is_empty());
    definitions
}

fn item(trees: Vec<TokenTree>, errors: &mut Errors) -> Option<TokenStream> {
    let tokens: TokenStream = trees.iter().cloned().collect();
    let Err(error) = syn::parse2::<syn::Item>(tokens.clone()) else { return Some(tokens) };
    let is_rust =
        ["struct", "enum", "impl", "use", "const", "static", "type", "trait", "mod", "fn"];
    let has_ports =
        trees.iter().filter_map(|tree| group(tree, Delimiter::Parenthesis)).any(|list| {
            list.stream()
                .into_iter()
                .any(|tree| ["in", "out", "int"].iter().any(|w| is_word(&tree, w)))
        });
    if !has_ports && trees.iter().any(|tree| is_rust.iter().any(|word| is_word(tree, word))) {
        errors.push(error);
    } else {
        let word = |tree: &&TokenTree| matches!(tree, TokenTree::Ident(word) if word != "pub");
        let first = trees.iter().find(word).or(trees.first())?;
        errors.on(first, "expected `process`", signature::FORM);
    }
    None
}

fn process(
    header: Vec<TokenTree>,
    body: Option<TokenTree>,
    errors: &mut Errors,
) -> Option<Process> {
    let before = errors.count();
    let signature = Signature::parse(header, errors)?;
    let body = match body {
        _ if errors.count() > before => None,
        Some(body) => block(body, &signature, errors),
        None => {
            let name = &signature.name;
            errors.on(name, format!("process `{name}` has no body"), signature::FORM);
            None
        }
    };
    Some(Process { signature, body })
}

fn block(body: TokenTree, signature: &Signature, errors: &mut Errors) -> Option<Block> {
    let body = body_of(prepare(vec![body], errors)?.first()?)?;
    let channels = signature.ports().map(|port| port.name.to_string()).collect();
    let before = errors.count();
    let respelt = statements::respell(&body, &channels, errors);
    let parsed = syn::parse2::<syn::ExprBlock>(respelt.into_token_stream());
    if errors.count() > before {
        return None;
    }
    let mut parsed = parsed.map_err(|error| errors.push(error)).ok()?;
    if !parsed.attrs.is_empty() {
        // Inner attributes stay on a block of their own.
        let brace_token = parsed.block.brace_token;
        parsed.attrs.iter_mut().for_each(|attr| attr.style = syn::AttrStyle::Outer);
        let semicolon = Some(syn::Token![;](crate::generated::at(body.span_close())));
        return Some(Block {
            brace_token,
            stmts: vec![syn::Stmt::Expr(syn::Expr::Block(parsed), semicolon)],
        });
    }
    Some(parsed.block)
}
