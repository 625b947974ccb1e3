//! Seeing inside a network: [pictures](Picture) and [statistics](Stats).
//!
//! Both are taken while the network runs, and stop no worker. For a timeline, see
//! [`Builder::trace`](crate::Builder::trace).
//!
//! A process is named by its definition and its place in the order of its network's spawns, as in
//! `Filter#3`. The text of pictures and tables is for people, and may change in any release.

// `view` copies the living processes, so that the rest need not touch them while they run.
//
// - Statistics: `stats` gathers them, and `since` subtracts them. `waits`, `bottleneck` and `advice`
//   interpret them. `table` and `verdict` print them, and `watch` does so every second.
// - Pictures: `wire` pairs the ends of channels, `flow` orders the processes, `fold`, `series` and
//   `frames` group them, and `sketch` labels the result.
// - `metrics` counts and traces as the network runs, and `picture` is a picture as plain data. The core
//   uses these two, so they use nothing above it.
// - `names` says how things are written in both, and `policy` holds this layer's tuning.
mod advice;
mod bottleneck;
mod flow;
mod fold;
mod frames;
pub(crate) mod metrics;
pub(crate) mod names;
pub(crate) mod picture;
mod pipeline;
mod policy;
mod series;
mod since;
pub(crate) mod sketch;
mod stats;
mod table;
mod verdict;
mod view;
mod waits;
pub(crate) mod watch;
mod wire;

pub use bottleneck::Bottleneck;
pub use picture::Picture;
pub(crate) use pipeline::{PipelineParts, StepCounts};
pub use stats::{ChannelStats, ProcessStats, Stats};
pub(crate) use view::{GraphView, Member, MemberEnd};
