//! The running graph as every thread sees it: runtimes, networks, and the nodes of their processes.
//!
//! These point to each other, and so are defined together. What is done to them is in the layers
//! above.
//!
//! - `runtime`, `network`: what the threads share for each runtime, and for each network.
//! - `node`, `task`: a process as every thread sees it, and one instance of it.
//! - `team`: the processes that one worker holds on its fast path.
//! - `registry`: the numbered slots of all processes.
//! - `host_threads`: the host's threads, and what each waits for.
//! - `membership`: what a network knows of the cluster that it is part of.
//! - `saving`: what a network keeps for its snapshots.
//! - `selecting`: the waits and the alarm of a process that has a `select`.
//! - `monitor_state`: the flags that ask for a pass of the monitor.
//! - `lineage`, `naming`: where a process came from, and what reports call it.
//! - `measure`: what is entered in the metrics for a process.
//! - `policy`: this layer's tuning.

pub(crate) mod host_threads;
mod lineage;
mod measure;
#[cfg(feature = "cluster")]
mod membership;
mod monitor_state;
pub(crate) mod naming;
mod network;
mod node;
mod policy;
pub(crate) mod registry;
mod runtime;
#[cfg(feature = "snapshot")]
pub(crate) mod saving;
pub(crate) mod selecting;
mod task;
mod team;

pub(crate) use host_threads::{Awaited, Waiting};
pub(crate) use lineage::Lineage;
pub(crate) use measure::note_host_close;
pub(crate) use monitor_state::{MonitorState, lower};
pub(crate) use naming::Inherited;
pub(crate) use network::{FAILED, JOINED, NetworkShared, VERSION};
pub(crate) use node::{Group, Link, Node, Wakers};
pub(crate) use registry::{SchedulerHandle, Slot, Span};
pub(crate) use runtime::{RuntimeShared, Settings, next_id};
pub(crate) use task::{ExitPlan, PortTransfer, Task};
pub(crate) use team::{Post, Team};
