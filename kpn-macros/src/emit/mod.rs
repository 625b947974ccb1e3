//! Emission: the function that a process becomes.

mod bounds;

use crate::generated::{self, name_at};
use crate::lower::forms::Body;
use crate::lower::plain::{self, Argument};
use crate::lower::{comparison, sugar};
use crate::scopes::{self, spelling};
use crate::syntax::tokens::any_word;
use crate::syntax::{Direction, Kind, Parameter, Port, Role, Signature, attributes};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Block, Pat};

/// Where a program comes from.
pub struct Context {
    /// The path of the runtime crate.
    pub runtime: TokenStream,
    /// For a text, its file and the number of lines before it.
    text: Option<(String, usize)>,
}

impl Context {
    pub fn inline(runtime: TokenStream) -> Self {
        Context { runtime, text: None }
    }

    pub fn text(runtime: TokenStream, file: &str, lines_before: usize) -> Self {
        Context { runtime, text: Some((file.to_owned(), lines_before)) }
    }

    pub fn line(&self, span: Span) -> Literal {
        let before = self.text.as_ref().map_or(0, |(_, lines)| *lines);
        Literal::usize_unsuffixed(before + span.start().line)
    }

    fn file(&self, span: Span) -> String {
        self.text.as_ref().map_or_else(|| span.file(), |(file, _)| file.clone())
    }
}

/// The function for a process. Without a body it is a stub, which keeps callers compiling.
pub fn process(signature: &Signature, body: Option<Body>, context: &Context) -> TokenStream {
    let Signature { attrs, visibility, name, .. } = signature;
    let runtime = &context.runtime;
    let generics = bounds::generics(signature);
    let where_clause = &generics.where_clause;
    let parameters = signature.parameters.iter().enumerate();
    let parameters = parameters.map(|(index, it)| parameter(index, it, signature.kind, runtime));
    let (is_stub, body) = match body {
        Some(body) => (None, constructor(signature, body, context)),
        None => (Some(code!(#[allow(warnings)])), code!(loop {})),
    };
    let excuses = excuses();
    let keyword = syn::Token![fn](name.span());
    let mut braces = proc_macro2::Group::new(proc_macro2::Delimiter::Brace, body);
    braces.set_span(name.span());
    code! {
        #(#attrs)*
        #excuses
        #is_stub
        #visibility #keyword #name #generics(#(#parameters),*) -> #runtime::Process #where_clause
        #braces
    }
}

/// The lints that the language's style or the generated code would trip through no fault of the
/// user's, and that cannot be silenced any closer.
fn excuses() -> TokenStream {
    code! {
        #[allow(non_snake_case, unreachable_code, unused_labels)]
        #[allow(clippy::assign_op_pattern, clippy::missing_panics_doc, clippy::too_many_lines)]
        #[allow(clippy::no_effect_underscore_binding, clippy::used_underscore_binding)]
        #[allow(clippy::multiple_bound_locations, clippy::trait_duplication_in_bounds)]
        #[allow(clippy::too_many_arguments, clippy::type_repetition_in_bounds)]
        #[allow(clippy::branches_sharing_code, clippy::diverging_sub_expression)]
        #[allow(clippy::redundant_else)]
    }
}

/// What the function calls a parameter.
fn outer_name(index: usize, parameter: &Parameter) -> Ident {
    match (parameter.name(), &parameter.role) {
        (Some(name), _) => name.clone(),
        (None, Role::Value { pattern, .. }) => name_at("argument", index, pattern.span()),
        (None, _) => generated::name("argument", index),
    }
}

fn parameter(
    index: usize,
    parameter: &Parameter,
    kind: Kind,
    runtime: &TokenStream,
) -> TokenStream {
    let ty = match &parameter.role {
        Role::Port(Port { direction, token, is_bundle, .. }) => {
            let token = bounds::with_impl_bounds(token, kind);
            let end = match direction {
                Direction::In => code!(#runtime::Receiver<#token>),
                Direction::Out => code!(#runtime::Sender<#token>),
            };
            if *is_bundle { code!(::std::vec::Vec<#end>) } else { end }
        }
        Role::Value { ty, .. } => bounds::with_impl_bounds(ty, kind),
        Role::Malformed => code!(impl ::core::marker::Sized),
    };
    let (attrs, name) = (attributes::lint_levels(&parameter.attrs), outer_name(index, parameter));
    code!(#(#attrs)* #name: #ty)
}

fn constructor(signature: &Signature, body: Body, context: &Context) -> TokenStream {
    let (runtime, span, drain) = (&context.runtime, signature.name.span(), signature.drain);
    let (name, file, line) = (spelling(&signature.name), context.file(span), context.line(span));
    let ports = signature.ports().map(|port| spelling(&port.name));
    let points = body.points.iter().map(|point| context.line(*point));
    let info = code! {
        __kahn::Info {
            name: #name, file: #file, line: #line, drain: #drain,
            ports: &[#(#ports),*], points: &[#(#points),*], module: ::core::module_path!(),
        }
    };
    let int = any_word(body.block.to_token_stream(), &|word| word == "int").then(|| {
        code!(
            #[allow(dead_code, non_camel_case_types)]
            type int = ::core::primitive::i64;
        )
    });
    let mutable = signature.ports().next().map(|_| code!(mut));
    let wiring =
        signature.ports().enumerate().map(|(index, port)| wire(index, port, signature.kind));
    let process = match signature.kind {
        Kind::Plain => plain_process(signature, body.block),
        Kind::Exclusive => future(signature, code_at!(span=> exclusive), &body.block),
        Kind::Blocking => future(signature, code_at!(span=> blocking), &body.block),
    };
    code! {
        use #runtime::__private as __kahn;
        #int
        let #mutable __kahn_wiring = __kahn::Wiring::new(&#info);
        #(#wiring)*
        #process
    }
}

/// The method, such as `outputs`, that handles a port.
fn method(prefix: &str, port: &Port) -> Ident {
    let plural = if port.is_bundle { "s" } else { "" };
    let name = format!("{prefix}{}put{plural}", port.direction.keyword());
    Ident::new(&name, generated::at(port.name.span()))
}

fn wire(index: usize, port: &Port, kind: Kind) -> TokenStream {
    let clones = kind == Kind::Plain && port.direction == Direction::In;
    let method = method(if clones { "cloned_" } else { "" }, port);
    let (name, index) = (&port.name, generated::name("port", index));
    // A bundle keeps its name, for `len`.
    let bundle = port.is_bundle.then(|| code!(#[allow(unused_variables)] let #name = #index;));
    let compare = comparison::of(&port.token).map(|it| code!(__kahn_wiring.compare_by(#it);));
    if !clones {
        return code!(let #index = __kahn_wiring.#method(#name); #compare #bundle);
    }
    // `identity` keeps the compiler from suggesting a borrow of an end whose tokens are not `Clone`.
    code_at!(name.span()=> let #index = __kahn::#method(&mut __kahn_wiring, ::core::convert::identity(#name)); #compare #bundle)
}

/// The value parameters, each with the function's name for it, its pattern and its lint levels.
fn values(signature: &Signature) -> impl Iterator<Item = (Ident, &Pat, Vec<syn::Attribute>)> {
    signature.parameters.iter().enumerate().filter_map(|(index, parameter)| {
        let Role::Value { pattern, is_int, .. } = &parameter.role else { return None };
        let mut attrs = attributes::lint_levels(&parameter.attrs);
        if *is_int {
            attrs.push(tree_at!(Span::mixed_site()=> #[allow(unused_mut)]));
        }
        Some((outer_name(index, parameter), &**pattern, attrs))
    })
}

/// Moves the parameters into the block first, as an `async fn` does.
fn future(signature: &Signature, method: TokenStream, body: &Block) -> TokenStream {
    let parameters = values(signature).map(|(name, pattern, attrs)| {
        let whole = generated::is_generated(&name)
            .then(|| code!(#[allow(unused_mut)] let mut #name = #name;));
        code!(#whole #(#attrs)* let #pattern = #name;)
    });
    code_at! {signature.name.span()=>
        __kahn_wiring.#method(async move { #(#parameters)* let () = #body; __kahn::end(()) })
    }
}

fn plain_process(signature: &Signature, mut body: Block) -> TokenStream {
    let (mut arguments, mut patterns) = (Vec::new(), Vec::new());
    for (name, pattern, attrs) in values(signature) {
        let is_whole = !generated::is_generated(&name);
        if !is_whole && !scopes::bindings(pattern).is_empty() {
            patterns.push(tree_at!(name.span()=> #(#attrs)* let #pattern = #name;));
        }
        let is_mutable = !is_whole || matches!(pattern, Pat::Ident(it) if it.mutability.is_some());
        arguments.push(Argument { name, is_mutable, attrs });
    }
    if !patterns.is_empty() {
        patterns.push(sugar::statement(sugar::expression(body)));
        body = sugar::braces(patterns);
    }
    let plain::Machine { slots, pattern, prologue, step } = plain::lower(&arguments, body);
    let ports = signature.ports().enumerate().map(|(index, port)| {
        let (open, index) = (generated::name("open", index), generated::name("port", index));
        let method = method("", port);
        code!(let mut #open = __kahn_io.#method(#index);)
    });
    code_at! {signature.name.span()=>
        __kahn::plain(__kahn_wiring, #slots, move |__kahn_cells, #pattern, mut __kahn_io| {
            #prologue
            #(#ports)*
            #step
        })
    }
}
