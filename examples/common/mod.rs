//! What the examples share, so that each one's own files hold little but its network.
#![allow(dead_code, reason = "each example uses a part")]

pub mod cli;
pub mod encoding;
pub mod input;
mod interrupt;
pub mod output;
pub mod progress;
pub mod samples;
