//! The primary scheduler's parts: a process's scheduling state, the queues, and sleeping.
//!
//! Queues hold only hints, the numbers of processes that may be ready. The right to run one is
//! won on its [`InstanceCell`], so a hint may be repeated or out of date, and a lost one made again.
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
