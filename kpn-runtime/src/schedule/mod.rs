//! The primary scheduler's parts: a process's scheduling state, the queues, and sleeping.
//!
//! Queues hold only hints, the numbers of processes that may be ready. The right to run one is
//! won on its [`TaskCell`], so a hint may be repeated or out of date, and a lost one made again.

mod crew;
mod deque;
#[cfg(all(test, loom))]
mod models;
mod runner;
mod stall;
mod state;

pub(crate) use crew::Crew;
pub(crate) use runner::{Activity, Runner, Seat};
pub(crate) use stall::look_again_after;
pub(crate) use state::{Phase, Suspension, TaskCell, Ticket, Woken};
