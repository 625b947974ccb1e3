//! Seeing inside a network: [pictures](Picture) and [statistics](Stats).
//!
//! Both are taken while the network runs, and stop no worker. For a timeline, see
//! [`Builder::trace`](crate::Builder::trace).
//!
//! A process is named by its definition and its place in the order of its network's spawns, as in
//! `Filter#3`. The text of pictures and tables is for people, and may change in any release.

mod advice;
mod bottleneck;
mod flow;
mod fold;
mod frames;
mod names;
mod policy;
mod series;
pub(crate) mod sketch;
mod stats;
mod table;
mod view;
mod wire;

pub use crate::picture::Picture;
pub use bottleneck::Bottleneck;
pub use stats::{ChannelStats, ProcessStats, Stats};
pub(crate) use view::{GraphView, Member, MemberEnd};
