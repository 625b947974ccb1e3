//! The code of each step, as one or more stages that the engine can run.

mod chunks_timeout;
pub(crate) mod fold_by_key;
#[cfg(feature = "futures")]
mod map_async;
pub(super) mod parallel;
pub(crate) mod scan_by_key;
pub(crate) mod serial;
pub(crate) mod source;
pub(super) mod through;
pub(crate) mod timed;
