//! All that machines send each other over a link. A change here needs a new protocol number in
//! `link/handshake.rs`.
//!
//! - `introduction`: what each says of itself before the run.
//! - `message`: what bridges send during it.
//! - `batch`: tokens as bytes.
//! - `survey`: what a machine's processes are waiting for.
//! - `failure`: an error.
//! - `snapshots`: what a durable job adds.

pub(super) mod batch;
pub(super) mod failure;
pub(super) mod introduction;
pub(super) mod message;
pub(super) mod snapshots;
pub(super) mod survey;
