//! The life of a network and its processes: spawning, exit, failure and `join`.

mod exit;
mod failure;
mod host_end;
mod instance;
mod join;
mod policy;
pub(crate) mod report;
mod spawn;

pub(crate) use failure::check_stray_panic;
pub(crate) use host_end::{close_end, resume_stray_panic};
pub(crate) use join::JoinState;
pub(crate) use report::memory_limit;
pub(crate) use spawn::add;
