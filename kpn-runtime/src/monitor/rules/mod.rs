//! The monitor's rules, as functions over a plain graph. They read no channel and wake nobody, so
//! the same ones serve one machine and a cluster.
//!
//! - `graph`: what the rules ask of a graph.
//! - `components`: finds its cycles.
//! - `cycles`: what a cycle of waits calls for, and which of its channels grows.
//! - `drain`: whether all that a deadlock had sent has been used.
//! - `unread`: which cycles of processes are stopped because nobody reads them.

mod components;
mod cycles;
mod drain;
mod graph;
mod unread;

pub(crate) use components::find_cycles;
pub(crate) use cycles::{Cycle, GrowthCause, Remedy, in_order, overdue, smallest_full};
pub(crate) use drain::DrainCheck;
pub(crate) use graph::{OutputEdge, ProcessGraph, WaitEdge, WaitKind};
pub(crate) use unread::{is_unread, unread_groups};
