//! The parts from which workers schedule processes: a process's state, the queues, and sleeping.
//! The loop that uses them is in `worker`.
//!
//! Each process has a numbered *slot*. What a worker needs to run it, its *instance*, is a box that
//! lies in the slot while the process is not running. A process goes round these steps:
//!
//! 1. It waits on a channel, and the other end wakes it. That makes its state `Ready`, and puts its
//!    slot's number, a *hint*, into a queue.
//! 2. A worker takes the hint, from its own deque, from the runtime's inbox or from another's
//!    deque.
//! 3. The worker *claims* the process, by writing a *ticket* into its state. No two claims have the
//!    same ticket. If the process is no longer ready, the worker just drops the hint.
//! 4. The worker runs it until it must wait again, and puts the instance back.
//!
//! In a *hand-off*, the worker that wakes a process claims it at once, and no hint is queued.
//!
//! The right to run a process is thus won on its [`InstanceCell`], and never in a queue. So a hint
//! may be repeated or out of date, and one that is lost with a frozen thread can simply be made
//! again. To notice such a thread, each worker shows a word that changes with every step. Another
//! worker that looks at that word is called a *watcher*.
//!
//! The files:
//!
//! - `state`: a process's scheduling state, in one word.
//! - `slot`: all that the scheduler knows of a process.
//! - `wake`: from a channel to its owner, and from there to a queue or a thread.
//! - `deque`: the work-stealing deque of hints.
//! - `worker_core`: one thread's deque, tickets and sign of life.
//! - `sleep`: the set of workers, and how they search, sleep and are woken.
//! - `stall`: how long a worker has shown no sign of life.
//! - `nesting`: whether the calling thread is running processes.
//! - `elsewhere`: ends of ordinary channels that went with another machine's processes.
//! - `service`: helper threads that the whole program shares.
//! - `timer`: the thread that wakes async tasks and processes at set times.
//! - `policy`: this layer's tuning.

mod deque;
#[cfg(feature = "cluster")]
pub(crate) mod elsewhere;
#[cfg(all(test, loom))]
mod models;
mod nesting;
mod policy;
mod service;
mod sleep;
mod slot;
mod stall;
mod state;
pub(crate) mod timer;
mod wake;
mod worker_core;

pub(crate) use nesting::{Entered, is_inside_process};
pub(crate) use policy::{LONGEST_DOZE, look_again_after};
pub(crate) use service::{Address, Mailbox, Service, service};
pub(crate) use sleep::WorkerSet;
pub(crate) use slot::{ALERT, ProcessSlot, Scheduled, TICK};
pub(crate) use state::{InstanceCell, Phase, Suspension, Ticket, TicketCell, Woken};
pub(crate) use wake::WakeTarget;
pub(crate) use worker_core::{Activity, WorkerCore, WorkerShared};
