//! The rules of `docs/reference/semantics.md`, on every engine, through the public interface alone.

#[path = "../common/mod.rs"]
mod common;

mod bad_input;
mod capacity;
mod cycles;
mod deadlock;
mod ends;
mod failure;
mod freezing;
mod growth;
mod host_ends;
mod inlets;
mod kinds;
mod networks;
mod progress;
mod scale;
mod select;
mod stopping;
mod threads;
mod tokens;

use std::time::Duration;

/// Long enough for something wrong to show, where the right behaviour is that nothing happens.
const A_WHILE: Duration = Duration::from_millis(100);
