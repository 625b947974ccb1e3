//! One network on several machines.
#![cfg_attr(doc, doc = include_str!("../../manual/links.md"))]
#![cfg_attr(doc, doc = include_str!("../../manual/cluster.md"))]

// A channel between two machines is a *crossing*. It is an ordinary channel on each of the two,
// whose other end is held by that machine's *bridge*, a thread that carries the tokens across. So
// processes cannot tell a crossing from any other channel.
//
// From the bottom up:
//
// - `policy`, `errors`, `settings`: the tuning, the errors that several files make, and the
//   addresses.
// - `wire`: all that machines send each other.
// - `crossing`, `placement`: which processes and channels there are, and which of them are this
//   machine's.
// - `link`: an encrypted connection between every two machines.
// - `agreement`: whether the machines that have met run the same job.
// - `coordinator`: shows the monitor's rules a graph of the whole cluster.
// - `hooks`: all that the other files know of snapshots. With the feature, it is `durable`'s.
// - `bridge`: the thread that carries the crossings.
// - `start`, `api`: from a `Cluster` to a running network.
// - `durable`: saves the cluster at intervals, and resumes it.
// - `fuzzing`: gives the parsers damaged messages. It is compiled only for tests and the fuzzer.
mod agreement;
mod api;
mod bridge;
mod coordinator;
mod crossing;
#[cfg(feature = "snapshot")]
mod durable;
mod errors;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(not(feature = "snapshot"))]
mod hooks;
mod link;
mod placement;
mod policy;
mod settings;
mod start;
mod wire;

pub use api::Cluster;
#[cfg(feature = "snapshot")]
use durable::hooks;
