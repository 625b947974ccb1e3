//! Takes a program's tokens through each phase in turn.

use crate::context::Context;
use crate::errors::Errors;
use crate::{check, emit, purity, syntax};
use proc_macro2::{Span, TokenStream};

/// What became of a program.
pub enum Outcome {
    Compiled {
        items: TokenStream,
        errors: Vec<syn::Error>,
    },
    /// The program depends on this `cfg` predicate, which only the compiler can evaluate.
    Undecided(TokenStream),
}

impl Outcome {
    pub fn failure(span: Span, message: impl std::fmt::Display) -> Self {
        let errors = vec![syn::Error::new(span, message)];
        Outcome::Compiled { items: TokenStream::new(), errors }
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
