//! All that is left of snapshots when their feature is off.

pub(crate) mod hooks;
mod host_reader;
