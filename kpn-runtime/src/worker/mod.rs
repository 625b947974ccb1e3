//! The threads that run processes: workers, and host threads that lend their time.

mod blocking;
mod context;
mod fast_path;
mod lend;
mod lifecycle;
#[cfg(all(test, loom))]
mod models;
mod policy;
mod primary;
mod run;
mod secondary;
mod takeover;
mod ticks;

pub(crate) use blocking::start_blocking;
pub(crate) use lend::{RunScope, lend, sleep_as_worker};
pub(crate) use lifecycle::set_workers;
