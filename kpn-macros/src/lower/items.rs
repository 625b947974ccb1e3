//! The items that a body defines, such as functions and imports.
//!
//! An item is in scope throughout its block. When a plain process's block is cut into regions, an
//! item is either repeated in each of them, or defined once around them all if a copy would be
//! another thing, as that of a `struct` or a `static` would.

use crate::generated::unlinted;
use crate::syntax::tokens::{any_word, refill};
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

/// Whether a statement defines something for its whole block.
pub fn is_item(statement: &Stmt) -> bool {
    let defines = |call: &syn::Macro| {
        let known = ["thread_local", "lazy_static", "bitflags", "kahn", "include_kahn"];
        call.path.segments.last().is_some_and(|last| known.iter().any(|name| last.ident == name))
    };
    match statement {
        Stmt::Item(Item::Macro(it)) => it.ident.is_none(),
        Stmt::Item(_) => true,
        Stmt::Macro(call) => defines(&call.mac),
        _ => false,
    }
}

/// Whether an item must exist only once, because a copy would be another thing.
pub fn is_unique(item: &Stmt) -> bool {
    let has_identity =
        |word: &str| matches!(word, "static" | "impl" | "thread_local" | "no_mangle");
    is_item(item)
        && (!matches!(
            item,
            Stmt::Item(Item::Use(_) | Item::Const(_) | Item::Type(_) | Item::Fn(_))
        ) || any_word(item.to_token_stream(), &has_identity))
}
