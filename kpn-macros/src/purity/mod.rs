//! Proves that an unmarked process is pure, so that it may be replayed.
//!
//! The proof is a whitelist, and has two halves. This one reads the syntax. It shows that values
//! enter the process only as parameters, tokens, literals and constants, and are only moved about,
//! or given to operators and to the methods of numbers. If all those values are primitive, none of
//! that runs a user's code, since no user can overload an operator between two primitive types. A
//! process that passes is lowered as a plain one.
//!
//! But the macro sees only names: `u8` may be an alias for anything, and a constant may have any
//! type. So the other half is a condition that the process's function evaluates, which asks rustc
//! about each such name. If it is false, the same code runs as an exclusive process, and is never
//! replayed.
//!
//! - `body`: the whitelist of statements and expressions.
//! - `methods`: the methods that no user's trait can stand in for.
//! - `types`: what is known of a value's type.

mod body;
mod methods;
mod types;

use crate::syntax::{Kind, Process, Purity, Signature, attributes};
use proc_macro2::Ident;

/// Makes each unmarked process that passes the proof a plain one.
pub fn prove(processes: &mut [Process]) {
    let signatures = processes.iter().map(|process| &process.signature);
    // The condition mentions each child by name, which it cannot do for a generic one without its
    // type arguments. And if `cfg` removes a child, its name may mean some other function.
    let children = signatures.filter(|it| it.generics.params.is_empty() && is_as_written(it, &[]));
    let children: Vec<Ident> = children.map(|it| it.name.clone()).collect();
    for Process { signature, body } in processes {
        let is_open = signature.mark.is_none() && is_as_written(signature, &["cfg"]);
        let Some(body) = body.as_mut().filter(|_| is_open) else { continue };
        // The proof also rewrites `v <- ..items`, which must come to nothing if it fails.
        let mut proved = body.clone();
        if let Some(condition) = body::prove(signature, &mut proved, &children) {
            (signature.kind, signature.purity) = (Kind::Plain, Purity::Proved(condition));
            *body = proved;
        }
    }
}

/// Whether calling the process's function surely runs only generated code. An attribute from
/// another crate could put any code there.
fn is_as_written(signature: &Signature, also: &[&str]) -> bool {
    let harmless = ["doc", "inline", "track_caller", "must_use", "deprecated"];
    signature.attrs.iter().all(|attr| {
        attributes::is_lint_level(attr)
            || harmless.iter().chain(also).any(|name| attr.path().is_ident(name))
    })
}
