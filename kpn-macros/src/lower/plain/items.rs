//! Items that are repeated in each region of their block.

use crate::generated::unlinted;
use crate::syntax::tokens::refill;
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Item, Stmt};

/// A copy of an item that draws no lint in a region that does not use it.
pub fn repeated(mut statement: Stmt) -> Stmt {
    let Stmt::Item(item) = &mut statement else { return statement };
    match item {
        Item::Macro(it) => {
            it.ident.iter_mut().for_each(|name| name.set_span(unlinted(name.span())))
        }
        Item::Use(it) => {
            let tokens = all_unlinted(it.to_token_stream());
            *item = Item::Verbatim(tokens);
        }
        // `dead_code` goes by the span of the whole header, which starts with the keyword.
        Item::Fn(syn::ItemFn { sig: syn::Signature { ident, .. }, .. })
        | Item::Const(syn::ItemConst { ident, .. })
        | Item::Type(syn::ItemType { ident, .. }) => {
            let (name, mut is_header) = (ident.clone(), true);
            let respan = |mut tree| {
                if let (TokenTree::Ident(word), true) = (&mut tree, is_header) {
                    is_header = *word != name;
                    word.set_span(unlinted(word.span()));
                }
                tree
            };
            *item = Item::Verbatim(item.to_token_stream().into_iter().map(respan).collect());
        }
        _ => {}
    }
    statement
}

fn all_unlinted(tokens: TokenStream) -> TokenStream {
    let respan = |mut tree: TokenTree| {
        if let TokenTree::Group(group) = &mut tree {
            *group = refill(group, all_unlinted(group.stream()));
        }
        // `$crate` is resolved by its span.
        if !matches!(&tree, TokenTree::Ident(word) if word == "$crate") {
            tree.set_span(unlinted(tree.span()));
        }
        tree
    };
    tokens.into_iter().map(respan).collect()
}
