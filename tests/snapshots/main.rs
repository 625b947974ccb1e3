//! Snapshots: saving networks, resuming them, and refusing to.

#[path = "../common/mod.rs"]
mod common;

#[path = "../common/by_hand.rs"]
mod by_hand;
#[path = "../common/heap.rs"]
mod heap;

mod ancestors;
#[cfg(unix)]
mod files;
#[cfg(feature = "files")]
mod formats;
mod harness;
mod hosts;
mod identity;
mod jobs;
mod kill;
mod library;
mod lines;
mod pipelines;
mod programs;
mod progress;
mod quiet;
mod refusals;
mod statements;
mod stored;
mod values;
