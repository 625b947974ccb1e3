//! Snapshots: saving networks, resuming them, and refusing to.

#[path = "../common/mod.rs"]
mod common;

#[path = "../common/heap.rs"]
mod heap;

mod ancestors;
mod harness;
mod hosts;
mod jobs;
mod kill;
mod library;
mod lines;
mod programs;
mod progress;
mod refusals;
mod statements;
mod stored;
