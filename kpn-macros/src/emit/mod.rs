//! Writes the function that a process becomes.
//!
//! The function moves its channel parameters into a `Wiring`, which gives back a typed index for
//! each, `__kahn_port_N`. It then returns a `Process` made of that and the body: an `async` block,
//! or for a plain process a first state and a step closure.

mod bounds;
mod durable;
mod lints;

use crate::context::Context;
use crate::generated::{self, name_at};
use crate::lower::channel_statements::Body;
use crate::lower::plain::{self, Initial};
use crate::lower::{anchors, comparison, markers, runs, sugar};
use crate::scopes::{self, spelling};
use crate::syntax::tokens::any_word;
use crate::syntax::{Direction, Kind, Parameter, Port, Purity, Role, Signature, attributes};
use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Attribute, Block, Pat};

/// The function for a process. Without a body it is a stub, which keeps callers compiling.
pub fn process(signature: &Signature, body: Option<Body>, context: &Context) -> TokenStream {
    let Signature { attrs, visibility, name, .. } = signature;
    let runtime = &context.runtime;
    let reconfigures = body.as_ref().is_some_and(|body| body.reconfigures);
    let mut generics = bounds::generics(signature, reconfigures);
    // A stub gets no such bounds, since its mistake may be that the runtime lacks the feature.
    let is_saved = body.is_some() && signature.durable.is_some();
    let saved = is_saved
        .then(|| code!(#runtime::__private::Serialize + #runtime::__private::DeserializeOwned));
    saved.iter().for_each(|traits| bounds::add_saved(signature, traits, &mut generics));
    let where_clause = &generics.where_clause;
    let parameters = signature.parameters.iter().enumerate();
    let parameters = parameters.map(|(index, it)| {
        let saved = saved.as_ref().filter(|_| it.rebuilt().is_none());
        parameter(index, it, (signature.kind, saved), runtime)
    });
    let (allowed, body) = match body {
        Some(body) => {
            (lints::allowed(signature, &body.block), constructor(signature, body, context))
        }
        None => (Some(code!(#[allow(warnings)])), code!(loop {})),
    };
    let keyword = syn::Token![fn](name.span());
    let mut braces = proc_macro2::Group::new(proc_macro2::Delimiter::Brace, body);
    braces.set_span(name.span());
    // A process is named like a type, which `non_snake_case` would report.
    let mut name = name.clone();
    name.set_span(generated::unlinted(name.span()));
    code! {
        #(#attrs)*
        #allowed
        #visibility #keyword #name #generics(#(#parameters),*) -> #runtime::Process #where_clause
        #braces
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

/// A parameter of the function. `saved` are the further traits that its type needs if snapshots
/// save it.
fn parameter(
    index: usize,
    parameter: &Parameter,
    (kind, saved): (Kind, Option<&TokenStream>),
    runtime: &TokenStream,
) -> TokenStream {
    let ty = match &parameter.role {
        Role::Port(Port { direction, token, is_bundle, .. }) => {
            let token = bounds::with_impl_bounds(token, kind, saved);
            let end = match direction {
                Direction::In => code!(#runtime::Receiver<#token>),
                Direction::Out => code!(#runtime::Sender<#token>),
            };
            if *is_bundle { code!(::std::vec::Vec<#end>) } else { end }
        }
        Role::Value { ty, .. } => bounds::with_impl_bounds(ty, kind, saved),
        Role::Malformed => code!(impl ::core::marker::Sized),
    };
    let (attrs, name) = (attributes::lint_levels(&parameter.attrs), outer_name(index, parameter));
    code!(#(#attrs)* #name: #ty)
}

/// The body of the function.
fn constructor(signature: &Signature, body: Body, context: &Context) -> TokenStream {
    let (runtime, span, drain) = (&context.runtime, signature.name.span(), signature.drain);
    let (name, file, line) = (spelling(&signature.name), context.file(span), context.line(span));
    let ports = signature.ports().map(|port| spelling(&port.name));
    let points = body.points.iter().map(|point| context.line(*point));
    let (pure, durable) = (signature.is_declared_pure(), signature.durable.is_some());
    let (selects, reconfigures) = (body.selects, body.reconfigures);
    let marked = signature.mark.is_some() || signature.batched.is_some();
    let info = code! {
        __kahn::Info {
            name: #name, file: #file, line: #line, drain: #drain, pure: #pure, durable: #durable,
            marked: #marked, selects: #selects, reconfigures: #reconfigures,
            ports: &[#(#ports),*], points: &[#(#points),*], module: ::core::module_path!(),
        }
    };
    let int = any_word(body.block.to_token_stream(), &|word| word == "int").then(|| {
        code!(
            type int = ::core::primitive::i64;
        )
    });
    let mutable = signature.ports().next().map(|_| code!(mut));
    let ports = signature.parameters.iter().filter_map(|parameter| match &parameter.role {
        Role::Port(port) => Some((port, attributes::lint_levels(&parameter.attrs))),
        _ => None,
    });
    let wiring =
        ports.zip(&body.used_ports).enumerate().map(|(index, ((port, lints), is_used))| {
            let (wire, name) =
                (wire(index, port, signature), port_name(index, port, &lints, *is_used));
            code!(#wire #name)
        });
    let process = match signature.kind {
        Kind::Plain => plain_process(signature, body.block, &body.statements),
        Kind::Exclusive | Kind::Blocking => future(signature, &body),
    };
    code! {
        use #runtime::__private::{self as __kahn, fallbacks::*};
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

/// The statement that adds a port to the wiring.
fn wire(index: usize, port: &Port, signature: &Signature) -> TokenStream {
    let clones = signature.kind == Kind::Plain && port.direction == Direction::In;
    // Each kind has its own function, whose error names the way out that fits.
    let prefix = match signature.durable {
        _ if !clones => "",
        Some(_) => "durable_",
        None => "cloned_",
    };
    let method = method(prefix, port);
    let (name, index) = (&port.name, generated::name("port", index));
    let compare = comparison::of(&port.token)
        .map(|it| code!(__kahn::Wiring::compare_by(&mut __kahn_wiring, #it);));
    if !clones {
        return code!(let #index = __kahn::Wiring::#method(&mut __kahn_wiring, #name); #compare);
    }
    // `identity` keeps the compiler from suggesting a borrow of an end whose tokens are not
    // `Clone`.
    code_at!(name.span()=> let #index = __kahn::#method(&mut __kahn_wiring, ::core::convert::identity(#name)); #compare)
}

/// Declares a port's own name, for a bundle's `len` and for the warning that a port is not used.
fn port_name(index: usize, port: &Port, lints: &[Attribute], is_used: bool) -> TokenStream {
    let (name, index) = (&port.name, generated::name("port", index));
    match (port.is_bundle, is_used) {
        (true, true) => code!(let #name = #index; let _ = &#name;),
        (true, false) => code!(#(#lints)* let #name = #index;),
        (false, true) => code!(),
        (false, false) => code!({ #(#lints)* let #name = __kahn::Unused; }),
    }
}

/// The value parameters, each with the function's name for it, its pattern and its lint levels.
fn values(signature: &Signature) -> impl Iterator<Item = (Ident, &Pat, Vec<Attribute>)> {
    signature.parameters.iter().enumerate().filter_map(|(index, parameter)| {
        let Role::Value { pattern, .. } = &parameter.role else { return None };
        let lints = attributes::lint_levels(&parameter.attrs);
        Some((outer_name(index, parameter), &**pattern, lints))
    })
}

/// An exclusive or blocking process. Its block starts by moving the parameters into itself, as an
/// `async fn` does, so that they are dropped in the same order.
fn future(signature: &Signature, body: &Body) -> TokenStream {
    let checks = values(signature).enumerate().map(|(index, (name, ..))| {
        let checked = name_at("checked", index, name.span());
        // `identity` keeps the compiler from suggesting a borrow.
        code_at!(name.span()=> let #checked = __kahn::parameter(::core::convert::identity(#name));)
    });
    let parameters = values(signature).enumerate().map(|(index, (name, pattern, attrs))| {
        let checked = name_at("checked", index, name.span());
        let value = code!(__kahn::KnownSend::into_inner(#checked));
        match generated::is_generated(&name) {
            true => code!(let mut #name = #value; #(#attrs)* let #pattern = #name;),
            false => code!(#(#attrs)* let #pattern = #value;),
        }
    });
    let io = body.reconfigures.then(|| code!(let __kahn_io = __kahn::PolledIo;));
    let has_runs = runs::may_be_vectorised(&body.block);
    let (span, body) = (signature.name.span(), sugar::may_diverge(&body.block));
    let future = code_at!(span=> async move { #(#parameters)* #io #body __kahn::end(()) });
    let process = match signature.kind {
        Kind::Blocking => code_at!(span=> __kahn_wiring.blocking(move || #future)),
        _ if has_runs => {
            code_at!(span=> __kahn_wiring.exclusive_with_runs(#[inline(always)] #future))
        }
        _ => code_at!(span=> __kahn_wiring.exclusive(#future)),
    };
    code!(#(#checks)* #process)
}

/// A pure or durable process. `statements` are the words by which snapshots know its channel
/// statements.
fn plain_process(signature: &Signature, mut body: Block, statements: &[String]) -> TokenStream {
    let (mut initial, mut patterns) = (Vec::new(), Vec::new());
    for (name, pattern, attrs) in values(signature) {
        // A parameter such as `(a, b): (A, B)` is kept whole, and destructured by the body's first
        // step.
        let is_whole = !generated::is_generated(&name);
        if !is_whole && !scopes::bindings(pattern).is_empty() {
            patterns.push(tree_at!(name.span()=> #(#attrs)* let #pattern = #name;));
        }
        let is_mutable = !is_whole || matches!(pattern, Pat::Ident(it) if it.mutability.is_some());
        let is_own = |it: &Parameter| it.rebuilt().is_some() && it.name() == Some(&name);
        let rebuilt_at = signature.parameters.iter().position(is_own);
        initial.push(Initial { name, is_mutable, rebuilt_at, attrs });
    }
    if !patterns.is_empty() {
        patterns.push(sugar::statement(sugar::expression(body)));
        body = sugar::braces(patterns);
    }
    // With runs, the runtime compiles the closure more than once, for which it must be inlined.
    let (typed, inline, has_many) = match markers::has_runs(&body) {
        true => ("step_with_runs", code!(#[inline(always)]), code!(, __kahn_has_many)),
        false => ("step", code!(), code!()),
    };
    let typed = Ident::new(typed, generated::at(signature.name.span()));
    let points = signature.durable.as_ref().map(|_| anchors::add(&mut body, statements.len()));
    let (plain::Machine { slots, shape, pattern, prologue, step }, saving) =
        plain::lower(&initial, body, points);
    let span = signature.name.span();
    let process = match (saving, &signature.purity) {
        (Some(saving), _) => {
            durable::process(signature, statements, saving, (pattern.clone(), slots))
        }
        (None, Purity::Proved(_)) => code_at! {span=>
            __kahn::Proved(__kahn_state).__kahn_process(__kahn_wiring, #slots, __kahn_step, __kahn_is_pure)
        },
        (None, _) => code_at!(span=> __kahn::pure(__kahn_wiring, #slots, __kahn_step)),
    };
    let is_pure = match &signature.purity {
        Purity::Proved(condition) => code! {
            use __kahn::standard_traits::*;
            let __kahn_is_pure = #condition;
        },
        _ if signature.durable.is_none() => code!(),
        _ => {
            let is_pure = signature.is_declared_pure();
            code!(let __kahn_is_pure = #is_pure;)
        }
    };
    let ports = signature.ports().enumerate().map(|(index, port)| {
        let (open, index) = (generated::name("open", index), generated::name("port", index));
        let method = method("", port);
        code!(let mut #open = __kahn::Io::#method(&mut __kahn_io, #index);)
    });
    code_at! {signature.name.span()=>
        #is_pure
        let __kahn_state = __kahn::state_type(|| #shape);
        let __kahn_step = __kahn::#typed(__kahn_state, #inline move |__kahn_cells, #pattern, mut __kahn_io #has_many| {
            #prologue
            #(#ports)*
            #step
        });
        #process
    }
}
