//! Looks at a network while it runs, for processes that wait for each other in a cycle, and for
//! groups of processes that nobody reads.
//!
//! The monitor has no thread of its own. Any thread may make a *pass* over a runtime, at any time
//! and beside others. A pass pauses nobody, so it acts only on facts that stay true once they are:
//! stream positions only rise, and a reader that is gone stays gone. Workers make passes, so a pass
//! takes no lock and allocates from the pool, unless it is writing an error or a warning.
//!
//! `rules` decides what is to be done, given a graph. The other files show it this machine's graph,
//! and carry out what it decides. A cluster shows the same rules a graph of all its machines.
//!
//! - `waits`, `local`: read who waits for whom, and who reads whom, from the running processes.
//! - `pass`: makes a pass when one is due.
//! - `groups`: stops cycles of processes that nobody reads.
//! - `deadlock`: fails a network whose deadlock has drained.
//! - `hosts`, `unused`: what a waiting host thread looks for: a cycle through itself, and a
//!   `Receiver` that nobody has used yet.
//! - `selects`: times the full channels of a cycle that a `select` could leave.
//! - `growth`, `spare`: grow full channels, as far as the network's and the system's memory allow.
//! - `machines`: what a cluster needs to read this machine's graph, and to act on it.
//! - `report`: the texts of the errors.
//! - `policy`: how often a pass is made, and how far channels grow.

mod deadlock;
mod groups;
mod growth;
mod hosts;
mod local;
#[cfg(feature = "cluster")]
pub(crate) mod machines;
mod pass;
mod policy;
mod report;
pub(crate) mod rules;
mod selects;
mod spare;
mod unused;
mod waits;

pub(crate) use hosts::{grow_for_thread, warn_of_own_sender};
pub(crate) use pass::if_due;
pub(crate) use policy::{OWN_SENDER_PATIENCE, UNUSED_PERIOD, Urgency};
pub(crate) use report::shut_out;
pub(crate) use unused::grow_for_unused_receivers;
pub(crate) use waits::{awaited_owners, is_still_selecting};
