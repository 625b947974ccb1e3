//! Kahn process networks: sequential processes that talk through channels, run on all cores.
//!
//! - **Deterministic.** Each channel carries the same stream on every run.
//! - **Lock-free.** Pure processes go on, in bounded memory, while any one worker runs.
//! - **Never stuck in silence.** A full channel in a cycle of waits grows, and a deadlock is
//!   reported with its processes, channels and source lines.
//!
//! Timing enters only where a process says `select`, to wait on several inputs or for a time, and
//! through an inlet. A process runs once and may have effects, unless it is [pure](#purity).
//!
//! Write processes with [`kahn!`], connect them with [`channel`], and run them on a [`Runtime`].
//!
//! ```
//! use kpn_runtime::{Runtime, channel, kahn};
//!
//! kahn! {
//!     process Count(int to, out v) { for n in 1..=to { v <- n; } }
//!     process Totals(in u, out v) {
//!         let mut total = 0;
//!         for n in u { total += n; v <- total; }
//!     }
//! }
//!
//! let ((numbers, input), (output, totals)) = (channel(16), channel(16));
//! let network = Runtime::new().spawn([Count(4, numbers), Totals(input, output)]);
//! assert!(totals.into_iter().eq([1, 3, 6, 10]));
//! network.join()?;
//! # Ok::<(), kpn_runtime::Error>(())
//! ```
//!
//! A straight chain of steps needs only a [`Pipeline`], whose closures may borrow.
//!
//! | For | See |
//! |---|---|
//! | the language, with every attribute | [`kahn!`] |
//! | the rules of a run: ends, growth, deadlock and failure | [`manual::semantics`] |
//! | lock freedom and the memory bound | [`manual::guarantees`] |
//! | ready-made stages, and task graphs | [`processes`], [`tasks`] |
//! | pictures and statistics | [`inspect`] |
//! | several machines | `cluster`, with the feature of that name |
//!
//! With the `snapshot` feature, a running network can be saved and resumed: see `Snapshot` and
//! `Runtime::run_durable`. A `DurablePipeline` does the same for a chain of closures.
//!
//! With the `futures` feature, a [`Receiver`] is a `Stream`, a [`Sender`] is a `Sink`, and a
//! [`Network`] can be awaited.
#![cfg_attr(doc, doc = include_str!("../manual/links.md"))]
#![cfg_attr(doc, doc = include_str!("../manual/purity.md"))]

mod channel;
#[cfg(feature = "cluster")]
pub mod cluster;
mod codegen;
#[cfg(any(feature = "snapshot", feature = "cluster"))]
mod encoding;
mod error;
#[cfg(feature = "files")]
pub mod files;
mod host;
pub mod inspect;
mod macros;
mod memory;
mod monitor;
mod network;
mod pipeline;
mod process;
// The folder has another name, so that it is not mistaken for `process`.
#[path = "library/mod.rs"]
pub mod processes;
mod replay;
mod scheduler;
// Without the feature, only an empty form of its hooks is compiled.
#[cfg_attr(not(feature = "snapshot"), path = "snapshot/disabled/mod.rs")]
mod snapshot;
mod sync;
pub mod tasks;
mod worker;

pub use error::{Error, ErrorKind};
#[cfg(feature = "futures")]
pub use host::Joining;
pub use host::{
    Builder, Engine, IntoIter, IntoProcesses, Iter, Network, Receiver, Runtime, Sender, Status,
    channel,
};
pub use host::{Inlet, inlet};
pub use pipeline::{Late, Pipeline, TimeWindow};
pub use process::Process;
#[cfg(feature = "snapshot")]
pub use snapshot::Snapshot;
#[cfg(feature = "snapshot")]
pub use snapshot::pipeline::{DurablePipeline, Progress};
#[doc(no_inline)]
pub use std::sync::mpsc::{RecvTimeoutError, SendError, TryRecvError, TrySendError};

/// Pages of the manual. These modules exist only in the documentation.
// Each page is a symbolic link to `docs`, which `cargo package` follows. In a checkout that has no
// such links it is a line of text, and so still compiles.
#[cfg(doc)]
pub mod manual {
    /// What lock freedom means, and the memory bound.
    #[doc = include_str!("../manual/links.md")]
    #[doc = include_str!("../manual/guarantees.md")]
    pub mod guarantees {}

    /// The steps, failures and limits of a [`Pipeline`](crate::Pipeline).
    #[doc = include_str!("../manual/links.md")]
    #[doc = include_str!("../manual/pipelines.md")]
    pub mod pipelines {}

    /// The rules of a run.
    #[doc = include_str!("../manual/links.md")]
    #[doc = include_str!("../manual/semantics.md")]
    pub mod semantics {}
}

/// What generated code calls. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::channel::{ClonedRun, MovedRun, Site, WriteRun};
    pub use crate::codegen::*;
    pub use crate::error::Failure;
    pub use crate::host::{End, cloning_runtime};
    pub use crate::memory::{Pool, PoolVec};
    pub use crate::process::{
        Allowance, Output, Outputs, Outs, PolledIo, Recv, Sent, Step, Subnet, Wiring,
    };
    pub use crate::process::{Arm, Choice, Selector, select_lane};
    pub use crate::process::{
        Bundle, Cells, Declared, In, Info, Input, Inputs, Ins, Integer, Io, Out,
    };
    pub use crate::process::{KnownSend, parameter};
    pub use crate::process::{LaneRuns, LentPorts, RunPorts, TypeClass, all_lanes, next_lane};
    pub use crate::replay::hooks::{Comparison, Probe};
    // Named outright, its `fallbacks` takes the place of the shorter one above.
    #[cfg(feature = "snapshot")]
    pub use crate::snapshot::codegen::{fallbacks, *};
    #[cfg(kpn_freeze)]
    pub use crate::sync::freeze;
    pub use kpn_macros::*;
}
