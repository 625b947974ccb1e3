//! A running network: what all threads share of it, and its life from spawning to `join`.
//!
//! A *runtime* is a pool of worker threads, and a *network* is a set of processes that run on it
//! and fail or finish together. The *host* is the user's program outside any process.
//!
//! Each process has a *node*, which holds what any thread may need to know of it, and a numbered
//! *slot* in one table for the whole program. Its variables are not in the node but in an
//! *instance*, which only one thread has at a time. That thread runs it for a *slice*, a short
//! stretch, under a *ticket*, which is its claim on the process. A *blocking* process has a thread
//! of its own, and needs no ticket.
//!
//! If a worker stalls in a *replayable* process, another worker *takes it over*: it builds a new
//! instance from a *checkpoint*, which is a clone of the state. The old instance is then *late*.
//! It may still wake up and run, so this layer is written to let nothing that it does count. A
//! thread may also *freeze*, that is, stop for any length of time at any instruction. So most steps
//! of spawning and exit may be repeated by another thread.
//!
//! A process ends in one of four ways. It returns. It *reconfigures*, and so is replaced by
//! children, which may inherit its channel ends. It is *stopped*, because nobody reads what it
//! sends any more. Or its network fails. It learns of the last two by an *alert*, a count in its
//! slot that it checks between slices.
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
//! - `monitor_state`: the flags that ask the monitor to look for deadlocks and unread processes.
//! - `lineage`, `naming`: where a process came from, and what reports call it.
//!
//! What happens to it:
//!
//! - `spawn`: prepares and starts processes, for the host or for a reconfiguration.
//! - `instance`: builds and ends one execution of a process.
//! - `exit_plan`, `exit`: what a process leaves behind, and how that is carried out.
//! - `failure`: fails a network, and tells its processes and streams.
//! - `stopping`: the rule for stopping what nobody reads.
//! - `join`: decides when a network is over.
//! - `host_end`: closes an end that never went to a process.
//! - `measure`: enters a process in the metrics.
//! - `report`: the texts of errors.
//! - `policy`: this layer's tuning.

pub(crate) mod exit;
mod exit_plan;
mod failure;
mod host_end;
pub(crate) mod host_threads;
mod instance;
mod join;
mod lineage;
mod load;
mod measure;
#[cfg(feature = "cluster")]
mod membership;
mod monitor_state;
pub(crate) mod naming;
mod node;
mod policy;
pub(crate) mod registry;
pub(crate) mod report;
mod runtime_shared;
pub(crate) mod selecting;
pub(crate) mod shared;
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
pub(crate) use load::Load;
pub(crate) use measure::note_host_close;
pub(crate) use monitor_state::{MonitorState, lower};
pub(crate) use naming::Inherited;
pub(crate) use node::{Group, Link, Node, Wakers};
pub(crate) use registry::{SchedulerHandle, Slot, SlotRange};
pub(crate) use report::memory_limit;
pub(crate) use runtime_shared::{RuntimeShared, Settings, next_id};
pub(crate) use shared::{FAILED, JOINED, NetworkShared, VERSION};
pub(crate) use spawn::{add, fail_streams};
pub(crate) use stopping::StopFacts;
pub(crate) use team::{Post, Team};
