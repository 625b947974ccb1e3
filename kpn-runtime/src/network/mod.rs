//! The life of a network and its processes: spawning, exit, failure and `join`.
//!
//! - `spawn`: prepares and starts processes, for the host or for a reconfiguration.
//! - `instance`: builds, checkpoints and ends one instance of a process.
//! - `exit`: carries out what a process leaves behind.
//! - `failure`: fails a network, and tells its processes and streams.
//! - `join`: decides when a network is over.
//! - `host_end`: closes an end that never went to a process.
//! - `report`: the texts of errors.
//! - `cut`, `roots`: how processes record themselves for a snapshot, and which the host gave.
//! - `policy`: this layer's tuning.

#[cfg(feature = "snapshot")]
mod cut;
mod exit;
mod failure;
mod host_end;
mod instance;
mod join;
mod policy;
pub(crate) mod report;
#[cfg(feature = "snapshot")]
mod roots;
mod spawn;

pub(crate) use failure::check_stray_panic;
pub(crate) use host_end::{close_end, resume_stray_panic};
pub(crate) use join::JoinState;
pub(crate) use report::memory_limit;
pub(crate) use spawn::add;
pub(crate) use spawn::fail_streams;
#[cfg(feature = "snapshot")]
pub(crate) use {policy::MOST_OTHER_ROOTS, roots::enrolled};
