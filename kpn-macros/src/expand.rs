//! From the input of a macro to its output.

use crate::emit::{self, Context};
use crate::errors::Errors;
use crate::syntax::{self, tokens::is_punct};
use crate::{check, purity, text};
use proc_macro2::{Span, TokenStream, TokenTree};
use syn::LitStr;

#[derive(Clone, Copy)]
pub enum Entry {
    /// `kahn!`, with tokens or a string.
    Inline,
    /// `include_kahn!`.
    File,
}

/// What became of a program.
pub enum Outcome {
    Compiled {
        items: TokenStream,
        errors: Vec<syn::Error>,
    },
    /// The program depends on this `cfg` predicate, which only the compiler can evaluate.
    Undecided(TokenStream),
}

/// Expands `runtime::path [answers]; program`. The answers, if any, are to `cfg` predicates.
pub fn expand(entry: Entry, input: TokenStream) -> TokenStream {
    let mut trees = input.into_iter();
    let mut header: Vec<_> = trees.by_ref().take_while(|tree| !is_punct(tree, ';')).collect();
    let answers = match header.pop_if(|tree| matches!(tree, TokenTree::Group(_))) {
        Some(TokenTree::Group(list)) => {
            list.stream().into_iter().map(|answer| answer.to_string() == "true").collect()
        }
        _ => Vec::new(),
    };
    let context = Context::inline(header.into_iter().collect());
    let program: TokenStream = trees.collect();

    let literal = |input: syn::parse::ParseStream| {
        let literal: LitStr = input.parse()?;
        input.parse::<Option<syn::Token![,]>>()?;
        Ok(literal)
    };
    let outcome = match (entry, syn::parse::Parser::parse2(literal, program.clone())) {
        (Entry::Inline, Err(_)) => compile(program.clone(), &context, &answers),
        (Entry::Inline, Ok(literal)) => text::string(&literal, &context.runtime, &answers),
        (Entry::File, Ok(literal)) => text::file(&literal, &context.runtime, &answers),
        (Entry::File, Err(error)) => {
            Outcome::failure(error.span(), "expected a path, as in `include_kahn!(\"file.kpn\")`")
        }
    };
    match outcome {
        Outcome::Compiled { mut items, errors } => {
            items.extend(errors.iter().map(syn::Error::to_compile_error));
            items
        }
        Outcome::Undecided(predicate) => {
            let runtime = &context.runtime;
            let again = match entry {
                Entry::Inline => code!(#runtime::__private::kahn),
                Entry::File => code!(#runtime::__private::include_kahn),
            };
            code! {
                #[cfg(#predicate)] #again! { #runtime [#(#answers)* true]; #program }
                #[cfg(not(#predicate))] #again! { #runtime [#(#answers)* false]; #program }
            }
        }
    }
}

/// Parses, checks and emits a program. A process with a mistake becomes a stub.
pub fn compile(tokens: TokenStream, context: &Context, answers: &[bool]) -> Outcome {
    let mut errors = Errors::default();
    let mut program = syntax::parse(tokens, &mut errors);
    if let Some(predicate) = syntax::cfg::apply(&mut program, answers) {
        return Outcome::Undecided(predicate);
    }
    purity::prove(&mut program.processes);
    let signatures = check::signatures(&program.processes, &mut errors);
    let mut items = program.items;
    for (signature, body) in program.processes.iter().map(|p| (&p.signature, &p.body)) {
        if !signatures.iter().any(|known| std::ptr::eq(*known, signature)) {
            continue;
        }
        let checked =
            body.clone().and_then(|b| check::body(signature, b, &signatures, context, &mut errors));
        items.extend(emit::process(signature, checked, context));
    }
    Outcome::Compiled { items, errors: errors.finish() }
}

impl Outcome {
    pub fn failure(span: Span, message: impl std::fmt::Display) -> Self {
        let errors = vec![syn::Error::new(span, message)];
        Outcome::Compiled { items: TokenStream::new(), errors }
    }
}
