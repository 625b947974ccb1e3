//! The threads that run processes: workers, and host threads that lend their time.
//!
//! A worker goes round one loop:
//!
//! 1. It takes a *hint* from a queue. That is the number of a slot in the registry of processes,
//!    and says only that the process there may be ready.
//! 2. It *claims* the process, by writing a fresh *ticket* into the slot's state word. Only one
//!    thread can win that, so a stale or repeated hint does no harm.
//! 3. It runs one *slice* of the process, which lasts until a channel makes the process wait, or
//!    for about 100 µs.
//! 4. It wakes the processes that were waiting for what the slice sent or received. Usually it
//!    claims one of them at once, with no queue in between. That is a *hand-off*.
//!
//! Any worker may stop at any point: the system takes its core, or the user's code blocks. So each
//! shows what it is doing, and the others look at that now and then, as *watchers*. They do what a
//! stalled worker has left undone, and may take a pure process from it. The stalled worker's
//! instance of that process is then *late*: its ticket is void, and it is discarded when its thread
//! goes on.
//!
//! *Chaos* is a mode for tests, in which slices end, and processes are taken over, at random.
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
//! - `throttle`: keeps all but one asleep while that is faster.
//! - `lend`: a host thread as a worker, for the length of a call.
//! - `blocking`: a blocking process, on a thread of its own.
//! - `spare_threads`: keeps such threads for the next pipeline.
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
mod throttle;

pub(crate) use blocking::start_blocking;
pub(crate) use fast_path::free_own_team;
pub(crate) use lend::{RunScope, lend, sleep_as_worker};
pub(crate) use lifecycle::set_workers;
