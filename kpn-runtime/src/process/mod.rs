//! Processes: their machines, the local proxy that runs one, and the checkpoints that outlive it.

mod checkpoint;
mod definition;
mod futures;
mod io;
mod machine;
#[cfg(all(test, loom))]
mod models;
mod pace;
mod port;
mod proxy;
mod slice;
mod subnet;
mod thread_bound;

pub(crate) use checkpoint::{Checkpoint, Checkpoints, Hold, Resumption};
pub(crate) use definition::{Binding, Mode, OwnedEnd, Source, Wired};
pub use definition::{In, Info, Ins, Out, Outs, Process, Wiring};
pub use futures::Sent;
pub use io::{Input, Inputs, Io, Output, Outputs, Recv};
pub use machine::{Cells, Step};
pub(crate) use machine::{Exit, Machine};
pub(crate) use port::Port;
pub(crate) use proxy::{Outcome, Proxy};
pub(crate) use slice::{Executor, Scratch, Style};
pub use subnet::{Bundle, Declared, Integer, Subnet};
pub(crate) use subnet::{Refusal, with_allowance};
