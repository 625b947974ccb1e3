//! What a running network records about itself: counts for the statistics, and events for a trace.
//!
//! The workers call this layer, so it lies below the core, and none of their calls takes a lock.
//! Nothing here orders the runtime's memory, so it uses the standard atomics even in the models. A
//! count is `Relaxed` and pairs with nothing, since a reader may see it a little late.
//!
//! - `counters`: one living process's counts.
//! - `stopwatch`: which slices are timed, and which are estimated.
//! - `credit`: how often a thread may read the clock.
//! - `role`: whether a thread is a worker.
//! - `sleep`: how much of a run was spent asleep.
//! - `entry`, `totals`: the counts of the processes and channels that have ended.
//! - `host_waits`: which of the host's ends a network has waited for.
//! - `trace`: the timeline of a traced runtime.
//! - `key_index`: the one hash table of `inspect`.
//! - `policy`: this layer's tuning.

mod counters;
mod credit;
mod entry;
mod host_waits;
mod key_index;
mod policy;
mod role;
mod sleep;
pub(crate) mod stopwatch;
mod totals;
mod trace;

pub(crate) use counters::ProcessCounters;
pub(crate) use entry::{ChannelEntry, MetricsEntry, Parameter, ProcessEntry, ProcessLabel};
pub(crate) use host_waits::HostWaits;
pub(crate) use key_index::KeyIndex;
pub(crate) use policy::KEPT;
pub(crate) use sleep::{OpenRuns, SleepCounter};
pub(crate) use totals::NetworkMetrics;
pub(crate) use trace::{Subject, Tracer};
