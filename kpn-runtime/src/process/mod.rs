//! Processes: their machines, the local proxy that runs one, and the checkpoints that outlive it.

mod checkpoint;
mod definition;
mod futures;
mod io;
mod machine;
#[cfg(all(test, loom))]
mod models;
mod pacing;
mod policy;
mod port;
mod proxy;
mod release;
mod slice;
mod spacing;
mod subnet;
mod thread_bound;
mod trial;

pub(crate) use checkpoint::{Checkpoint, Checkpoints, HeldRecord, Resumption};
pub(crate) use definition::Place;
pub(crate) use definition::{Binding, Mode, OwnedEnd, PortSource, Wired};
pub use definition::{In, Info, Ins, Out, Outs, Process, Wiring};
pub use futures::{PolledIo, Sent};
pub use io::{Input, Inputs, Io, Output, Outputs, Recv};
pub use machine::{Cells, Step};
pub(crate) use machine::{Exit, Machine};
pub(crate) use port::Port;
pub(crate) use proxy::{CheckpointCounts, Outcome, Proxy};
pub(crate) use release::Tick;
pub(crate) use slice::{Executor, Scratch, SliceMode};
pub use subnet::{Allowance, Bundle, Declared, Integer, Subnet};
pub(crate) use subnet::{Refusal, Verbatim};
pub(crate) use trial::{Trial, Verdict};
