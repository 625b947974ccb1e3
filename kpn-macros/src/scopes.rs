//! Resolves names as rustc will.
//!
//! Spelling is not enough for that. If a `macro_rules!` that calls `kahn!` declares an `x`, and its
//! caller passes in another `x`, they are two variables. So each name is stored with its hygiene:
//! the macro expansion that it comes from.

use crate::visitors::visit::{self, Visit};
use proc_macro2::{Ident, Span};
use std::collections::HashMap;
use syn::ext::IdentExt;
use syn::{Item, Pat, PatIdent};

/// What names mean at one place in a body.
pub struct Scopes<T> {
    /// For each spelling, its declarations in scope with their hygiene, innermost last.
    meanings: HashMap<String, Vec<(String, T)>>,
    /// The spellings in scope, in the order of their declarations.
    declared: Vec<String>,
}

/// The binding that a name was resolved to.
#[derive(Clone, Copy)]
pub enum Found<T> {
    /// The name and the declaration have the same spelling and hygiene.
    Surely(T),
    /// Spelt alike, but made by another macro. It may still be the same to the compiler, since a
    /// procedural macro can make names that hygiene sees through.
    Perhaps(T),
}

impl<T> Found<T> {
    pub fn meaning(self) -> T {
        let (Found::Surely(meaning) | Found::Perhaps(meaning)) = self;
        meaning
    }
}

impl<T> Default for Scopes<T> {
    fn default() -> Self {
        Scopes { meanings: HashMap::new(), declared: Vec::new() }
    }
}

impl<T: Copy> Scopes<T> {
    /// Opens a scope, to be closed by passing the result to [`Scopes::leave`].
    pub fn enter(&self) -> usize {
        self.declared.len()
    }

    pub fn leave(&mut self, scope: usize) {
        for name in self.declared.drain(scope..) {
            self.meanings.get_mut(&name).and_then(Vec::pop);
        }
    }

    pub fn declare(&mut self, ident: &Ident, meaning: T) {
        self.declare_text(spelling(ident), ident.span(), meaning);
    }

    pub fn declare_text(&mut self, name: String, span: Span, meaning: T) {
        self.meanings.entry(name.clone()).or_default().push((hygiene(span), meaning));
        self.declared.push(name);
    }

    pub fn find(&self, ident: &Ident) -> Option<Found<T>> {
        self.find_text(&spelling(ident), ident.span())
    }

    pub fn find_text(&self, name: &str, span: Span) -> Option<Found<T>> {
        let meanings = self.meanings.get(name)?;
        let innermost = meanings.last()?.1;
        let context = hygiene(span);
        let exact = meanings.iter().rfind(|(declared, _)| *declared == context);
        Some(exact.map_or(Found::Perhaps(innermost), |(_, meaning)| Found::Surely(*meaning)))
    }

    /// Every meaning of every name, in no order.
    pub fn all(&self) -> impl Iterator<Item = (&str, T)> {
        self.meanings.iter().flat_map(|(name, all)| all.iter().map(move |it| (&**name, it.1)))
    }

    /// The innermost meaning of each name, latest first.
    pub fn innermost(&self) -> impl Iterator<Item = T> {
        self.declared.iter().rev().filter_map(|name| Some(self.meanings[name].last()?.1))
    }
}

/// The name, without the `r#` of a raw identifier.
pub fn spelling(ident: &Ident) -> String {
    ident.unraw().to_string()
}

pub fn same_name(a: &Ident, b: &Ident) -> bool {
    spelling(a) == spelling(b) && same_hygiene(a.span(), b.span())
}

pub fn same_hygiene(a: Span, b: Span) -> bool {
    hygiene(a) == hygiene(b)
}

/// Tells apart the macro expansions that spans come from. Stable Rust shows that only in the
/// `Debug` text of a span, as the 7 in `#7 bytes(1..2)`.
fn hygiene(span: Span) -> String {
    let text = format!("{span:?}");
    let context = text.strip_prefix('#').and_then(|rest| rest.split(' ').next());
    context.unwrap_or_default().to_owned()
}

/// Whether a name in a pattern binds a variable. The macro cannot look names up, so it takes a bare
/// capitalised one, such as `None`, for a path.
pub fn is_binding(pattern: &PatIdent) -> bool {
    pattern.by_ref.is_some()
        || pattern.mutability.is_some()
        || pattern.subpat.is_some()
        || !spelling(&pattern.ident).starts_with(char::is_uppercase)
}

/// The variables that a pattern binds, each once.
pub fn bindings(pattern: &Pat) -> Vec<PatIdent> {
    struct Collector(Vec<PatIdent>);
    impl Visit for Collector {
        fn visit_pat_ident(&mut self, pattern: &PatIdent) {
            let seen = self.0.iter().any(|other| same_name(&other.ident, &pattern.ident));
            if is_binding(pattern) && !seen {
                self.0.push(pattern.clone());
            }
            visit::visit_pat_ident(self, pattern);
        }
        fn visit_expr(&mut self, _: &syn::Expr) {}
        fn visit_type(&mut self, _: &syn::Type) {}
    }
    let mut collector = Collector(Vec::new());
    collector.visit_pat(pattern);
    collector.0
}

/// The names that an import spells out. A glob has none.
fn imported(tree: &syn::UseTree) -> Vec<Ident> {
    match tree {
        syn::UseTree::Path(path) => imported(&path.tree),
        syn::UseTree::Name(name) => vec![name.ident.clone()],
        syn::UseTree::Rename(rename) => vec![rename.rename.clone()],
        syn::UseTree::Group(group) => group.items.iter().flat_map(imported).collect(),
        syn::UseTree::Glob(_) => Vec::new(),
    }
}

/// Whether an import may bring in a function with a variable's name. Only rustc can tell if it
/// does.
pub fn may_import(tree: &syn::UseTree, variable: &Ident) -> bool {
    match tree {
        // An enum has only variants.
        syn::UseTree::Path(path) if spelling(&path.ident).starts_with(char::is_uppercase) => false,
        syn::UseTree::Path(path) => may_import(&path.tree, variable),
        syn::UseTree::Group(group) => group.items.iter().any(|it| may_import(it, variable)),
        syn::UseTree::Glob(_) => true,
        _ => imported(tree).iter().any(|name| spelling(name) == spelling(variable)),
    }
}

/// The names that an item gives to values throughout its block.
pub fn item_names(item: &Item) -> Vec<Ident> {
    match item {
        Item::Fn(item) => vec![item.sig.ident.clone()],
        Item::Const(item) => vec![item.ident.clone()],
        Item::Static(item) => vec![item.ident.clone()],
        // A lower-case import may be a module, which hides no variable.
        Item::Use(item) => {
            let capitalised = |name: &Ident| spelling(name).starts_with(char::is_uppercase);
            imported(&item.tree).into_iter().filter(capitalised).collect()
        }
        _ => Vec::new(),
    }
}
