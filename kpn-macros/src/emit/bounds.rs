//! The bounds that a process needs on the types in its signature.

use crate::syntax::tokens::any_word;
use crate::syntax::{Kind, Role, Signature};
use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::visit_mut::VisitMut;
use syn::{GenericArgument, Generics, PathArguments, Type};

fn bounds(kind: Kind) -> TokenStream {
    match kind {
        Kind::Plain => {
            code!(::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync + 'static)
        }
        Kind::Exclusive | Kind::Blocking => code!(::core::marker::Send + 'static),
    }
}

/// The generics of the function. A type that depends on none of them is checked where it is used.
pub fn generics(signature: &Signature) -> Generics {
    let mut generics = signature.generics.clone();
    let names: Vec<_> = generics.type_params().map(|it| it.ident.clone()).collect();
    let mut held = Vec::new();
    for parameter in &signature.parameters {
        match &parameter.role {
            Role::Port(port) => parts(&port.token, &mut held),
            Role::Value { ty, .. } => parts(ty, &mut held),
            Role::Malformed => {}
        }
    }
    let bounds = bounds(signature.kind);
    let mut seen = std::collections::HashSet::new();
    let predicates = &mut generics.make_where_clause().predicates;
    for ty in held {
        let is_generic =
            any_word(ty.to_token_stream(), &|word| names.iter().any(|name| name == word));
        let is_nameable = !any_word(ty.to_token_stream(), &|word| word == "impl");
        if is_generic && is_nameable && seen.insert(ty.to_token_stream().to_string()) {
            // `for<>` keeps a type's own `for<'a>` from being read as the predicate's.
            let binder = matches!(ty, Type::FnPtr(_)).then(|| code!(for<>));
            predicates.extend(syn::parse2::<syn::WherePredicate>(code!(#binder #ty: #bounds)));
        }
    }
    for name in names.iter().filter(|name| !seen.contains(&name.to_string())) {
        predicates.push(tree_at!(name.span()=> #name: 'static));
    }
    generics
}

/// `ty`, and the types in it that must have the bounds if it has them.
fn parts<'a>(ty: &'a Type, found: &mut Vec<&'a Type>) {
    match ty {
        Type::Group(it) => parts(&it.elem, found),
        Type::Paren(it) => parts(&it.elem, found),
        Type::Array(it) => parts(&it.elem, found),
        Type::Tuple(it) => it.elems.iter().for_each(|element| parts(element, found)),
        _ => found.push(ty),
    }
    if let Type::Path(path) = ty
        && let Some(last) = path.path.segments.last()
        && ["Vec", "VecDeque", "Option"].iter().any(|container| last.ident == container)
        && let PathArguments::AngleBracketed(arguments) = &last.arguments
        && let Some(GenericArgument::Type(element)) = arguments.args.first()
    {
        parts(element, found);
    }
}

/// `ty`, with the bounds added to each `impl Trait` in it.
pub fn with_impl_bounds(ty: &Type, kind: Kind) -> TokenStream {
    struct Adder(Kind);
    impl VisitMut for Adder {
        fn visit_type_impl_trait_mut(&mut self, ty: &mut syn::TypeImplTrait) {
            let bounds = bounds(self.0);
            let added: syn::TypeImplTrait = tree_at!(Span::mixed_site()=> impl #bounds);
            let own = std::mem::replace(&mut ty.bounds, added.bounds);
            ty.bounds.extend(own);
        }
    }
    let mut ty = ty.clone();
    Adder(kind).visit_type_mut(&mut ty);
    ty.into_token_stream()
}
