//! Reads the input of `kahn!` or `include_kahn!`, finds the program in it, and turns the outcome
//! into the macro's output.

use crate::compile::{Outcome, compile};
use crate::context::Context;
use crate::syntax::tokens::is_punct;
use crate::text;
use proc_macro2::{TokenStream, TokenTree};
use syn::LitStr;

#[derive(Clone, Copy)]
pub enum Entry {
    /// `kahn!`, with tokens or a string.
    Inline,
    /// `include_kahn!`.
    File,
}

/// Expands `runtime::path [answers]; program`. The answers are there only when the macro has called
/// itself to learn whether some `cfg` predicates hold; see [`cfg`](crate::syntax::cfg).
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
