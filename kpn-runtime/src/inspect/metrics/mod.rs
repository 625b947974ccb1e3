//! Every count and trace event: each process's counters, each network's totals, and the timeline of
//! a traced runtime.
//!
//! Nothing here orders the runtime's memory, so it uses the standard atomics even in the models.
//!
//! - `counters`: one living process's counts.
//! - `stopwatch`: which slices are timed, and which are estimated.
//! - `sleep`: how much of a run was spent asleep.
//! - `entry`, `totals`: the counts of the processes and channels that have ended.
//! - `host_waits`: which of the host's ends a network has waited for.
//! - `tracer`, `events`: how a thread logs an event, and the ring that holds it.
//! - `trace_writer`, `chrome`: the thread that empties the rings, and the format of its files.
//! - `policy`: this layer's tuning.

mod chrome;
mod counters;
mod entry;
mod events;
mod host_waits;
mod policy;
mod sleep;
pub(crate) mod stopwatch;
mod totals;
mod trace_writer;
mod tracer;

pub(crate) use counters::ProcessCounters;
pub(crate) use entry::{ChannelEntry, MetricsEntry, Parameter, ProcessEntry, ProcessLabel};
pub(crate) use events::Subject;
pub(crate) use host_waits::HostWaits;
pub(crate) use policy::KEPT;
pub(crate) use sleep::{OpenRuns, SleepCounter};
pub(crate) use totals::NetworkMetrics;
pub(crate) use tracer::Tracer;
