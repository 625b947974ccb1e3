//! Adds the bounds that a process's kind needs on the types in its signature.
//!
//! An exclusive process with `in u: Vec<T>` gets `T: Send + 'static` and `Vec<T>: Send + 'static`,
//! so that its author need not write them.

use crate::check::first_borrow;
use crate::syntax::tokens::any_word;
use crate::syntax::{Kind, Port, Role, Signature};
use crate::visitors::visit_mut::{self, VisitMut};
use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::{GenericArgument, Generics, Lifetime, PathArguments, Type, TypeParamBound};

/// The traits that a process of this kind needs of all that it holds.
fn traits(kind: Kind) -> TokenStream {
    match kind {
        Kind::Plain => code!(::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync),
        Kind::Exclusive | Kind::Blocking => code!(::core::marker::Send),
    }
}

/// The generics of the function, with the kind's bounds on each type in the signature that depends
/// on them. Any other type is checked where it is used.
///
/// An exclusive process needs `Send` of a type such as `&'static [T]` for every lifetime;
/// [`AnyLifetimes`] says why. So does a process that `reconfigures`, since it may pass the value to
/// an exclusive child.
pub fn generics(signature: &Signature, reconfigures: bool) -> Generics {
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
    let is_bounded = |ty: &Type| {
        let is_generic =
            any_word(ty.to_token_stream(), &|word| names.iter().any(|name| name == word));
        let is_nameable = !any_word(ty.to_token_stream(), &|word| word == "impl");
        is_generic && is_nameable && first_borrow(ty, &signature.generics).is_none()
    };
    let needs_any_lifetime = signature.kind == Kind::Exclusive || reconfigures;
    let traits = traits(signature.kind);
    let mut seen = std::collections::HashSet::new();
    let mut added = Vec::new();
    for ty in held.into_iter().filter(|ty| is_bounded(ty)) {
        if !seen.insert(ty.to_token_stream().to_string()) {
            continue;
        }
        let mut general = AnyLifetimes::new(&signature.generics);
        let any = general.of(ty);
        if needs_any_lifetime && !general.lifetimes.is_empty() {
            let lifetimes = &general.lifetimes;
            // `Clone` is often implemented for a boxed trait object at `'static` only.
            let is_plain = signature.kind == Kind::Plain;
            let sync = is_plain.then(|| code!(+ ::core::marker::Sync));
            let clone = is_plain.then(|| code!(::core::clone::Clone+));
            added.push(code!(for<#(#lifetimes),*> #any: ::core::marker::Send #sync));
            added.push(code!(for<> #ty: #clone 'static));
            // An iterator over what is borrowed asks for this, and not for a bound on the borrow.
            let shared = shared_elements(ty).into_iter().filter(|it| is_bounded(it));
            added.extend(shared.map(|it| code!(#it: ::core::marker::Sync)));
        } else {
            // `for<>` keeps a type's own `for<'a>` from being read as the predicate's.
            let binder = matches!(ty, Type::FnPtr(_)).then(|| code!(for<>));
            added.push(code!(#binder #ty: #traits + 'static));
        }
    }
    let predicates = &mut generics.make_where_clause().predicates;
    predicates.extend(added.into_iter().flat_map(syn::parse2::<syn::WherePredicate>));
    for name in names.iter().filter(|name| !seen.contains(&name.to_string())) {
        predicates.push(tree_at!(name.span()=> #name: 'static));
    }
    generics
}

/// Adds `traits` for the generic types that a durable process saves.
pub fn add_saved(signature: &Signature, traits: &TokenStream, generics: &mut Generics) {
    let mut held = Vec::new();
    for parameter in signature.parameters.iter().filter(|it| it.rebuilt().is_none()) {
        if let Role::Port(Port { token: ty, .. }) | Role::Value { ty, .. } = &parameter.role {
            parts(ty, &mut held);
        }
    }
    let is_parameter = |word: &str| {
        signature.generics.type_params().any(|it| it.ident == word)
            || signature.generics.const_params().any(|it| it.ident == word)
    };
    let has = |ty: &Type, test: &dyn Fn(&str) -> bool| any_word(ty.to_token_stream(), &test);
    held.retain(|ty| has(ty, &is_parameter) && !has(ty, &|word| word == "impl"));
    let added =
        held.into_iter().flat_map(|ty| syn::parse2::<syn::WherePredicate>(code!(#ty: #traits)));
    generics.make_where_clause().predicates.extend(added);
}

/// Gives each lifetime in a type a new name, written or not, for a bound such as `for<'a> &'a [T]:
/// Send`.
///
/// rustc forgets lifetimes when it checks that an `async` block is `Send`. It then refuses a bound
/// that holds for `'static` alone as "not general enough".
struct AnyLifetimes<'a> {
    generics: &'a Generics,
    lifetimes: Vec<Lifetime>,
}

impl<'a> AnyLifetimes<'a> {
    fn new(generics: &'a Generics) -> Self {
        AnyLifetimes { generics, lifetimes: Vec::new() }
    }

    fn of(&mut self, ty: &Type) -> Type {
        let mut ty = ty.clone();
        self.visit_type_mut(&mut ty);
        ty
    }

    fn fresh(&mut self) -> Lifetime {
        let lifetime = crate::generated::label("any", self.lifetimes.len());
        self.lifetimes.push(lifetime.clone());
        lifetime
    }
}

impl VisitMut for AnyLifetimes<'_> {
    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        let is_named = self.generics.lifetimes().any(|it| it.lifetime == *lifetime);
        if is_named || lifetime.ident == "static" {
            *lifetime = self.fresh();
        }
    }

    fn visit_type_mut(&mut self, ty: &mut Type) {
        match ty {
            // A projection may exist for one lifetime only, and a function pointer is always
            // `Send`.
            Type::Path(syn::TypePath { qself: Some(_), .. }) | Type::FnPtr(_) => {}
            Type::TraitObject(object) => {
                visit_mut::visit_type_trait_object_mut(self, object);
                if !object.bounds.iter().any(|it| matches!(it, TypeParamBound::Lifetime(_))) {
                    object.bounds.push(TypeParamBound::Lifetime(self.fresh()));
                    *ty = tree_at!(Span::mixed_site()=> (#object));
                }
            }
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }

    fn visit_expr_mut(&mut self, _: &mut syn::Expr) {}
}

/// The type parameters and the like that must be `Sync` if `ty`, a shared borrow, is `Send`.
fn shared_elements(ty: &Type) -> Vec<&Type> {
    let Type::Reference(syn::TypeReference { mutability: None, elem, .. }) = ty else {
        return Vec::new();
    };
    let mut found = Vec::new();
    parts(elem, &mut found);
    found.retain(|it| matches!(it, Type::Path(it) if it.path.get_ident().is_some()));
    found
}

/// `ty`, and the types in it that must have the bounds if it has them.
fn parts<'a>(ty: &'a Type, found: &mut Vec<&'a Type>) {
    if let Type::Reference(syn::TypeReference { mutability: Some(_), elem, .. }) = ty
        && let Type::Slice(slice) = &**elem
    {
        parts(&slice.elem, found);
    }
    match ty {
        Type::Group(it) => parts(&it.elem, found),
        Type::Paren(it) => parts(&it.elem, found),
        Type::Slice(it) => parts(&it.elem, found),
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
pub fn with_impl_bounds(ty: &Type, kind: Kind, saved: Option<&TokenStream>) -> TokenStream {
    struct Adder(TokenStream);
    impl VisitMut for Adder {
        fn visit_type_impl_trait_mut(&mut self, ty: &mut syn::TypeImplTrait) {
            let traits = &self.0;
            let added: syn::TypeImplTrait = tree_at!(Span::mixed_site()=> impl #traits + 'static);
            let own = std::mem::replace(&mut ty.bounds, added.bounds);
            ty.bounds.extend(own);
        }
    }
    let mut ty = ty.clone();
    let (traits, saved) = (traits(kind), saved.iter());
    Adder(code!(#traits #(+ #saved)*)).visit_type_mut(&mut ty);
    ty.into_token_stream()
}
