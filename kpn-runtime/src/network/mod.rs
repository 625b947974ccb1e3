//! A running network: what all threads share of it, and its life from spawning to `join`.
//!
//! What is shared:
//!
//! - `runtime_shared`, `shared`: the part of a runtime, and of a network, that every thread sees.
//! - `node`: a process as every thread sees it.
//! - `registry`: the numbered slots of all processes.
//! - `team`: the processes that one worker holds on its fast path.
//! - `host_threads`: the host's threads, and what each waits for.
//! - `membership`: what a network knows of the cluster that it is part of.
//! - `selecting`: the waits and the alarm of a process that has a `select`.
//! - `monitor_state`: the flags that ask for a pass of the monitor.
//! - `lineage`, `naming`: where a process came from, and what reports call it.
//!
//! What happens to it:
//!
//! - `spawn`: prepares and starts processes, for the host or for a reconfiguration.
//! - `instance`: builds, checkpoints and ends one execution of a process.
//! - `exit_plan`, `exit`: what a process leaves behind, and how that is carried out.
//! - `failure`: fails a network, and tells its processes and streams.
//! - `stopping`: the rule for stopping what nobody reads.
//! - `join`: decides when a network is over.
//! - `host_end`: closes an end that never went to a process.
//! - `measure`: enters a process in the metrics.
//! - `report`: the texts of errors.
//! - `policy`: this layer's tuning.

#[cfg(feature = "snapshot")]
mod cut;
mod exit;
mod exit_plan;
mod failure;
mod host_end;
pub(crate) mod host_threads;
mod instance;
mod join;
mod lineage;
mod measure;
#[cfg(feature = "cluster")]
mod membership;
mod monitor_state;
pub(crate) mod naming;
mod node;
mod policy;
pub(crate) mod registry;
pub(crate) mod report;
#[cfg(feature = "snapshot")]
mod roots;
mod runtime_shared;
#[cfg(feature = "snapshot")]
pub(crate) mod saving;
pub(crate) mod selecting;
mod shared;
mod spawn;
mod stopping;
mod team;

pub(crate) use exit_plan::{ExitPlan, PortTransfer};
pub(crate) use failure::check_stray_panic;
pub(crate) use host_end::{close_end, resume_stray_panic};
pub(crate) use host_threads::{Awaited, Waiting};
pub(crate) use instance::Instance;
pub(crate) use join::JoinState;
pub(crate) use lineage::Lineage;
pub(crate) use measure::note_host_close;
pub(crate) use monitor_state::{MonitorState, lower};
pub(crate) use naming::Inherited;
pub(crate) use node::{Group, Link, Node, Wakers};
pub(crate) use registry::{SchedulerHandle, Slot, Span};
pub(crate) use report::memory_limit;
pub(crate) use runtime_shared::{RuntimeShared, Settings, next_id};
pub(crate) use shared::{FAILED, JOINED, NetworkShared, VERSION};
pub(crate) use spawn::{add, fail_streams};
pub(crate) use stopping::StopFacts;
pub(crate) use team::{Post, Team};
#[cfg(feature = "snapshot")]
pub(crate) use {policy::MOST_OTHER_ROOTS, roots::enrolled};
