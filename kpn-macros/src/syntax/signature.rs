//! Parses the header of a process:
//!
//! ```text
//! [attributes] [visibility] process Name[<generics>](parameters) [where ...]
//! ```

use super::tokens::{is_punct, is_word};
use crate::errors::{self, Errors, message};
use crate::scopes::same_name;
use crate::visitors::visit_mut::{self, VisitMut};
use proc_macro2::{Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser, discouraged::Speculative};
use syn::{Attribute, Generics, Ident, Pat, Token, Type, Visibility};

pub const FORM: &str = "a process is written `process Name(in u, out v) { ... }`";
const PARAMETER_FORMS: &str =
    "a parameter is `in u`, `out v`, `in u: T`, `out v: T`, `in us: [T]`, `int n` or `x: T`";

pub struct Signature {
    /// The attributes that carry over to the function.
    pub attrs: Vec<Attribute>,
    pub kind: Kind,
    /// The attribute that gave it its kind, if one did.
    pub mark: Option<Attribute>,
    pub purity: Purity,
    pub drain: bool,
    /// The attribute `#[batched]`, if it has that.
    pub batched: Option<Attribute>,
    /// Likewise `#[durable]`.
    pub durable: Option<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    pub generics: Generics,
    pub parameters: Vec<Parameter>,
}

/// What a body is lowered to.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// A step function over a state that can be cloned, as a pure or a durable process needs.
    Plain,
    Exclusive,
    Blocking,
}

/// Whether a process may be replayed.
pub enum Purity {
    Unknown,
    /// It is marked `#[pure]`.
    Declared,
    /// It is pure if this `bool` expression, which asks about types, is true.
    Proved(TokenStream),
}

pub struct Parameter {
    pub attrs: Vec<Attribute>,
    pub role: Role,
}

pub enum Role {
    Port(Port),
    /// An `int` is `mut` unless it is rebuilt, whether or not the body assigns it.
    Value {
        pattern: Box<Pat>,
        ty: Type,
        is_int: bool,
    },
    /// Stands in for a parameter with a syntax error, so that callers still compile.
    Malformed,
}

/// A channel parameter.
pub struct Port {
    pub name: Ident,
    pub direction: Direction,
    pub token: Type,
    pub is_bundle: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    In,
    Out,
}

impl Direction {
    pub fn keyword(self) -> &'static str {
        match self {
            Direction::In => "in",
            Direction::Out => "out",
        }
    }
}

impl Signature {
    pub fn is_declared_pure(&self) -> bool {
        matches!(self.purity, Purity::Declared)
    }

    pub fn ports(&self) -> impl Iterator<Item = &Port> {
        self.parameters.iter().filter_map(|parameter| match &parameter.role {
            Role::Port(port) => Some(port),
            _ => None,
        })
    }

    /// The parameters marked `#[rebuilt]`.
    pub fn rebuilt(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter().filter(|parameter| parameter.rebuilt().is_some())
    }

    /// Returns as much as could be read, provided that it has a name.
    pub(super) fn parse(header: Vec<TokenTree>, errors: &mut Errors) -> Option<Signature> {
        let mut signature = None;
        let parser = |input: ParseStream| {
            let attrs = input.call(Attribute::parse_outer)?;
            let visibility = input.parse()?;
            let keyword: TokenTree = input.parse()?;
            if !is_word(&keyword, "process") {
                return Err(syn::Error::new(keyword.span(), message("expected `process`", FORM)));
            }
            let signature = signature.insert(Signature {
                attrs: Vec::new(),
                kind: Kind::Exclusive,
                mark: None,
                purity: Purity::Unknown,
                drain: false,
                batched: None,
                durable: None,
                visibility,
                name: input.parse()?,
                generics: Generics::default(),
                parameters: Vec::new(),
            });
            attrs.into_iter().for_each(|attr| signature.attribute(attr, errors));
            if signature.durable.is_some() && signature.mark.is_none() {
                signature.kind = Kind::Plain;
            }
            signature.after_name(input, errors)
        };
        if let Err(error) = parser.parse2(header.into_iter().collect()) {
            errors.push(error);
        }
        signature
    }

    /// Records one of the language's own attributes, and keeps any other for the function.
    fn attribute(&mut self, attr: Attribute, errors: &mut Errors) {
        let name = attr.path().get_ident().map(Ident::to_string).unwrap_or_default();
        let own = ["exclusive", "blocking", "drain"].map(String::from);
        // A name that is close to one of the first three is reported as a misspelling. These three
        // count only as they are spelt, since a name close to one, such as `cached`, may be another
        // crate's attribute.
        let is_exact = ["batched", "durable", "pure"].contains(&name.as_str());
        let own = own.into_iter().chain(is_exact.then(|| name.clone()));
        match errors::nearest(&name, own) {
            None => self.attrs.push(attr),
            Some(near) if near != name => {
                let mistake = format!("unknown attribute `{name}`");
                errors.on(attr.path(), mistake, format!("did you mean `#[{near}]`?"));
            }
            _ if attr.meta.require_path_only().is_err() => {
                errors.on(
                    &attr,
                    format!("`{name}` takes no arguments"),
                    format!("write `#[{name}]`"),
                );
            }
            _ if name == "drain" => self.drain = true,
            _ if name == "batched" => self.batched = Some(attr),
            _ if name == "durable" => self.durable = Some(attr),
            _ if self.mark.is_some() => errors.on(
                &attr,
                "a process has one kind",
                "keep `#[blocking]` if it waits for files, sockets or time, `#[pure]` if it has no \
                 effects, and else neither",
            ),
            _ => {
                (self.kind, self.purity) = match name.as_str() {
                    "pure" => (Kind::Plain, Purity::Declared),
                    "exclusive" => (Kind::Exclusive, Purity::Unknown),
                    _ => (Kind::Blocking, Purity::Unknown),
                };
                self.mark = Some(attr);
            }
        }
    }

    fn after_name(&mut self, input: ParseStream, errors: &mut Errors) -> syn::Result<()> {
        self.generics = input.parse()?;
        if !input.peek(syn::token::Paren) {
            let mistake = format!("process `{}` has no parameter list", self.name);
            return Err(syn::Error::new(self.name.span(), message(mistake, FORM)));
        }
        let list;
        syn::parenthesized!(list in input);
        while !list.is_empty() {
            let parameter = recovering(&list, errors)?;
            self.add(parameter, errors);
        }
        if input.peek(Token![->]) {
            let mistake = "a process returns no value";
            return Err(input.error(message(mistake, "send the result on an `out` parameter")));
        }
        self.generics.where_clause = input.parse()?;
        IntAsI64.visit_generics_mut(&mut self.generics);
        if input.is_empty() { Ok(()) } else { Err(input.error(message("expected a body", FORM))) }
    }

    fn add(&mut self, mut parameter: Parameter, errors: &mut Errors) {
        let mut earlier = self.parameters.iter().filter_map(Parameter::name);
        // Two parameters with attributes may share a name, since `cfg` may remove one.
        if let Some(name) = parameter.name()
            && parameter.attrs.is_empty()
            && earlier.any(|other| same_name(other, name))
        {
            errors.on(name, format!("there are two parameters named `{name}`"), "rename one");
            parameter.role = Role::Malformed;
        }
        self.parameters.push(parameter);
    }
}

impl Parameter {
    /// Its attribute `#[rebuilt]`, if it has that.
    pub fn rebuilt(&self) -> Option<&Attribute> {
        self.attrs.iter().find(|attr| attr.path().is_ident("rebuilt"))
    }

    /// Its name, unless it is a pattern.
    pub fn name(&self) -> Option<&Ident> {
        match &self.role {
            Role::Port(port) => Some(&port.name),
            Role::Value { pattern, .. } => match &**pattern {
                Pat::Ident(name) if name.by_ref.is_none() && name.subpat.is_none() => {
                    Some(&name.ident)
                }
                _ => None,
            },
            Role::Malformed => None,
        }
    }
}

/// Reads a parameter and its comma. After a mistake, skips to the next parameter.
fn recovering(list: ParseStream, errors: &mut Errors) -> syn::Result<Parameter> {
    let attempt = list.fork();
    if let Ok(parameter) = parameter(&attempt)
        && (attempt.is_empty() || attempt.parse::<Token![,]>().is_ok())
    {
        list.advance_to(&attempt);
        return Ok(parameter);
    }
    let mut skipped: Vec<TokenTree> = Vec::new();
    let mut angles = 0;
    while !list.is_empty() {
        let tree = list.parse()?;
        angles += i32::from(is_punct(&tree, '<')) - i32::from(is_punct(&tree, '>'));
        let ends = angles <= 0 && is_punct(&tree, ',');
        if !ends || skipped.is_empty() {
            skipped.push(tree);
        }
        if ends {
            break;
        }
    }
    errors.on(code!(#(#skipped)*), "malformed parameter", PARAMETER_FORMS);
    Ok(Parameter { attrs: Vec::new(), role: Role::Malformed })
}

fn parameter(input: ParseStream) -> syn::Result<Parameter> {
    let attrs = input.call(Attribute::parse_outer)?;
    let keyword = input.cursor().ident().map(|(word, _)| word.to_string()).unwrap_or_default();
    let is_named = input.peek2(Ident) || input.peek2(Token![_]);
    let role = match keyword.as_str() {
        "in" if is_named => Role::Port(port(Direction::In, input)?),
        "out" if is_named => Role::Port(port(Direction::Out, input)?),
        "int" if is_named => {
            let ty = int(input.parse::<Ident>()?.span());
            let name: Ident = input.parse()?;
            let mutable = attrs
                .iter()
                .all(|it| !it.path().is_ident("rebuilt"))
                .then(|| code_at!(name.span()=> mut));
            let pattern = Pat::parse_single.parse2(code!(#mutable #name))?;
            Role::Value { pattern: Box::new(pattern), ty, is_int: true }
        }
        _ if input.peek(Token![self]) || input.peek2(Token![self]) => {
            return Err(input.error("a process has no `self`"));
        }
        _ => {
            let pattern = Box::new(Pat::parse_single(input)?);
            input.parse::<Token![:]>()?;
            Role::Value { pattern, ty: with_int(input.parse()?), is_int: false }
        }
    };
    Ok(Parameter { attrs, role })
}

fn port(direction: Direction, input: ParseStream) -> syn::Result<Port> {
    input.parse::<TokenTree>()?;
    let name: Ident = input.parse()?;
    let mut ty = match input.parse::<Option<Token![:]>>()? {
        Some(_) => input.parse()?,
        None => int(name.span()),
    };
    while let Type::Group(fragment) = ty {
        ty = *fragment.elem;
    }
    let (token, is_bundle) = match ty {
        Type::Slice(bundle) => (*bundle.elem, true),
        single => (single, false),
    };
    Ok(Port { name, direction, token: with_int(token), is_bundle })
}

fn int(span: Span) -> Type {
    tree_at!(span=> ::core::primitive::i64)
}

/// Reads the type `int` as `i64`.
struct IntAsI64;

impl VisitMut for IntAsI64 {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match ty {
            Type::Path(name) if name.path.is_ident("int") => {
                *ty = int(name.path.segments[0].ident.span())
            }
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }
}

fn with_int(mut ty: Type) -> Type {
    IntAsI64.visit_type_mut(&mut ty);
    ty
}
