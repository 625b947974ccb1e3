//! Tests of the macro by itself. What its output means is tested through `kpn-runtime`.

mod imports;
mod mutations;
mod runs;
mod size;
mod snapshots;

use crate::compile::{Outcome, compile};
use crate::context::Context;
use proc_macro2::TokenStream;

/// The items and the errors of a program, in which every `cfg` holds.
fn expansion(program: TokenStream) -> (TokenStream, Vec<syn::Error>) {
    let context = Context::text(code!(kpn_runtime), "program.kpn", 0);
    match compile(program, &context, &[true; 64]) {
        Outcome::Compiled { items, errors } => (items, errors),
        Outcome::Undecided(predicate) => panic!("no answer for `{predicate}`"),
    }
}

fn items(program: &str) -> TokenStream {
    let (items, errors) = expansion(program.parse().unwrap());
    assert!(errors.is_empty(), "{errors:?}");
    items
}

/// The programs in `snapshots/`, each with its path.
fn programs() -> Vec<(std::path::PathBuf, String)> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/snapshots")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "kpn"));
    paths.sort();
    assert!(!paths.is_empty());
    paths.into_iter().map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}
