//! Hangs, aborts and stray failures that ordinary programs could meet.

#[path = "../common/mod.rs"]
mod common;

mod blame;
mod blocked_workers;
mod hangs;
mod held_senders;
#[cfg(target_os = "linux")]
mod system;
mod unasked;
