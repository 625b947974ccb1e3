//! The statistics: what a network has done, and what holds it back.
//!
//! - `rows`: the public types.
//! - `bottleneck`: finds the bottleneck in the rows.
//! - `waits`: marks the rows that the network is waiting for, as evidence for that.
//! - `gather`, `pipeline`: make the rows of a network, and add those of a pipeline's steps.
//! - `since`: subtracts one reading from another.
//! - `verdict`, `advice`: the sentence on the bottleneck, and the notes on single processes.
//! - `grid`, `table`: lay out cells in columns, and print the statistics with that.

mod advice;
mod bottleneck;
mod gather;
mod grid;
mod pipeline;
mod rows;
mod since;
mod table;
mod verdict;
mod waits;

pub(super) use grid::Grid;
pub use rows::{Bottleneck, ChannelStats, ProcessStats, Stats};
