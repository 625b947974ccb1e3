//! Seeing inside a network: [pictures](Picture) and [statistics](Stats).
//!
//! Both are taken while the network runs, and stop no worker. For a timeline, see
//! [`Builder::trace`](crate::Builder::trace).
//!
//! A process is named by its definition and its place in the order of its network's spawns, as in
//! `Filter#3`. The text of pictures and tables is for people, and may change in any release.

// From the bottom up; each part uses only those before it.
//
// The core uses these two, so they use nothing above it:
// - `picture`: a picture as plain data, and its text in Dot and Mermaid.
// - `metrics`: the counts and the trace that a network records as it runs.
//
// These read a network:
// - `policy`: their tuning.
// - `names`: how processes, channels and types are written.
// - `view`: a copy of the living processes, so that nothing else need touch them while they run.
// - `wire`: the channels of a view, each with both its ends.
// - `steps`: the counts of a pipeline's steps, which are not processes.
// - `sketch`: makes a picture of a view.
// - `stats`: makes the statistics, names the bottleneck, and prints the table.
// - `watch`: shows the statistics every second, for `KPN_WATCH`.
pub(crate) mod metrics;
pub(crate) mod names;
pub(crate) mod picture;
mod policy;
pub(crate) mod sketch;
mod stats;
mod steps;
mod view;
pub(crate) mod watch;
mod wire;

pub use picture::Picture;
pub use stats::{Bottleneck, ChannelStats, ProcessStats, Stats};
pub(crate) use steps::{PipelineParts, StepCounts};
pub(crate) use view::GraphView;
