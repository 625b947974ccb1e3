//! Seeing inside a network: [pictures](Picture) and [statistics](Stats).
//!
//! Both are taken while the network runs, and stop no worker. For a timeline, see
//! [`Builder::trace`](crate::Builder::trace).
//!
//! A process is named by its definition and its place in the order of its network's births, as in
//! `Filter#3`. The text of pictures and tables is for people, and may change in any release.

mod advice;
mod bottleneck;
mod draw;
mod flow;
mod fold;
mod frames;
mod names;
mod picture;
mod series;
mod sketch;
mod stats;
mod table;
mod wire;

pub use bottleneck::Bottleneck;
pub use picture::Picture;
pub use stats::{ChannelStats, ProcessStats, Stats};
