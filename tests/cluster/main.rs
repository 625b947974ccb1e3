//! One network on several machines, which are threads or programs with ports on loopback.

#[path = "../common/mod.rs"]
mod common;

mod connecting;
mod failures;
mod machines;
#[cfg(unix)]
mod programs;
mod property;
mod proxy;
mod streams;
mod waits;
mod wiring;

// The evaluator is shared with the tests of one machine, and looks for these at the root.
use property::{graph, script};
