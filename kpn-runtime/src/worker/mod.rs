//! The threads that run processes: workers, and host threads that lend their time.
//!
//! - `lifecycle`: a worker thread's main loop, and how it idles and leaves.
//! - `primary`: which process runs next.
//! - `run`: one slice, and the wait, hand-off or exit after it.
//! - `fast_path`: the same for a team of processes that take a token or two at a time.
//! - `following`: keeps tokens that own memory on one core.
//! - `context`: the scheduler, as a running process sees it.
//! - `secondary`: finds stalled workers, and does what they cannot.
//! - `sentinel`: adds a spare worker while all are blocked.
//! - `crowding`: keeps workers asleep for which there are no cores.
//! - `lend`: a host thread as a worker, for the length of a call.
//! - `blocking`: a blocking process, on a thread of its own.
//! - `select`: how a process waits in a `select`.
//! - `policy`: this layer's tuning.

pub(crate) mod blocking;
pub(crate) mod context;
mod crowding;
mod fast_path;
mod following;
mod lend;
mod lifecycle;
#[cfg(all(test, loom))]
mod models;
pub(crate) mod policy;
mod primary;
mod run;
mod secondary;
mod select;
mod sentinel;
mod spare_threads;

pub(crate) use blocking::start_blocking;
pub(crate) use fast_path::free_own_team;
pub(crate) use lend::{RunScope, lend, sleep_as_worker};
pub(crate) use lifecycle::set_workers;
