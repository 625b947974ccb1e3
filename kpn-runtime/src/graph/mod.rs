//! The running graph as every thread sees it: runtimes, networks, and the nodes of their processes.
//!
//! These point to each other, and so are defined together. What is done to them is in the layers
//! above.

pub(crate) mod host_threads;
mod lineage;
mod measure;
mod monitor_state;
pub(crate) mod naming;
mod network;
mod node;
mod policy;
pub(crate) mod registry;
mod runtime;
mod task;

pub(crate) use host_threads::{Awaited, Waiting};
pub(crate) use lineage::Lineage;
pub(crate) use measure::note_host_close;
pub(crate) use monitor_state::{MonitorState, lower};
pub(crate) use naming::Inherited;
pub(crate) use network::{FAILED, JOINED, NetworkShared, VERSION};
pub(crate) use node::{Group, Link, Node};
pub(crate) use registry::{SchedulerHandle, Slot, Span};
pub(crate) use runtime::{RuntimeShared, Settings, next_id};
pub(crate) use task::{ExitPlan, PortTransfer, Task};
