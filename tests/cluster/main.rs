//! One network on several machines, which are threads or programs with ports on loopback.

#[path = "../common/mod.rs"]
mod common;

mod connecting;
#[cfg(feature = "snapshot")]
mod durable;
mod example;
mod failures;
#[cfg(all(unix, feature = "snapshot"))]
mod files;
mod jobs;
#[cfg(all(unix, feature = "snapshot"))]
mod kills;
mod machines;
#[cfg(unix)]
mod programs;
mod property;
mod proxy;
mod relay;
mod secrets;
mod select;
mod streams;
#[cfg(all(feature = "snapshot", target_os = "linux"))]
mod syncing;
mod waits;
mod wiring;

// The evaluator is shared with the tests of one machine, and looks for these at the root.
use property::{graph, script};
