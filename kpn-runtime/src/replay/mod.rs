//! Replay: how a pure process goes on when the worker that runs it has stalled.
//!
//! Say a worker loses its core in the middle of a filter. Another worker *takes the process over*:
//! it makes a second instance from the last *checkpoint*, which is a copy of the state, and feeds
//! it the input since then. That input is still in the channels, and is called the *log*. The new
//! instance computes again the tokens that the first had sent, and drops them, until it reaches the
//! *seam*: the position at which the first stopped. From there it sends in earnest.
//!
//! The first instance cannot be stopped, and may wake up at any time. It is then *late*, and three
//! things keep it from mattering: its ticket is void, so it cannot change the process's scheduling
//! state; it can publish no checkpoint and no exit; and no reader looks at what it writes past the
//! seam.
//!
//! The rest of the runtime names only `hooks`.
//!
//! - `hooks`: what the channels, the processes, the networks and the workers call.
//! - `checkpoint`: the published state, and how instances agree on it.
//! - `copying`: makes a checkpoint, and frees the log before it.
//! - `spacing`: when a checkpoint is due because of the time, or the log's length.
//! - `release`, `ticks`: when one is due in order to free tokens that own memory.
//! - `takeover`: takes a process from its worker, and makes the next instance.
//! - `seams`: fails a process whose second run differs from its first.
//! - `digest`, `comparison`: the hashes by which the two runs are compared.
//! - `policy`: this layer's tuning.
//!
//! What touches a channel's blocks stays with them, since `unsafe` code relies on it: see
//! `channel/block.rs` and `channel/writer/sealing.rs`.

mod checkpoint;
mod comparison;
mod copying;
mod digest;
pub(crate) mod hooks;
#[cfg(all(test, loom))]
mod models;
mod policy;
mod release;
mod seams;
mod spacing;
mod takeover;
mod ticks;
