//! Pictures, statistics and traces, as `docs/reference/inspecting.md` describes them.

#[path = "../common/mod.rs"]
mod common;

mod bottleneck;
mod folding;
mod graphviz;
mod names;
mod pictures;
mod places;
mod since;
mod stats;
mod steady;
mod trace;
mod watch;

use std::path::PathBuf;

/// A file that no other test uses.
fn scratch(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("{}-{name}", std::process::id()))
}
