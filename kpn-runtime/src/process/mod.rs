//! Processes: their machines, the local proxy that runs one, and the checkpoints that outlive it.
//!
//! A process runs in *slices*. Within one, each port sends or receives inline while its *span*
//! lasts, and takes a slow path to open the next.
//!
//! - `definition`, `subnet`: a process before it starts, and what a `reconfigure` block builds.
//! - `machine`, `async_body`: a process's state and step, plain or async.
//! - `proxy`: one instance, with its fast path and its part in replay.
//! - `port`, `io`: an instance's cursors, and how generated code uses them.
//! - `burst`, `send_each`: `v <- ..items`, and its form in an `async` body.
//! - `select`: choosing among several inputs and a time-out.
//! - `known_send`: checks for `Send` whose errors point at the value.
//! - `class`, `lane_runs`, `avx2`: what runs need: types, bundles and wide vectors.
//! - `slice`: the slow paths.
//! - `pacing`: how wide the spans are.
//! - `checkpoint`: the published state, and how instances agree on it.
//! - `spacing`, `release`: when a checkpoint is taken, for time or log length, and to free tokens.
//! - `durable`: what a process needs in order to be saved, and made again.
//! - `policy`: this layer's tuning.

mod async_body;
pub(crate) mod avx2;
mod burst;
mod checkpoint;
mod class;
mod definition;
#[cfg(feature = "snapshot")]
pub(crate) mod durable;
mod executor;
mod indices;
mod integer;
mod io;
mod known_send;
mod lane_runs;
mod machine;
#[cfg(all(test, loom))]
mod models;
mod pacing;
mod policy;
mod port;
mod port_state;
mod proxy;
mod refusal;
mod release;
mod select;
mod send_each;
mod slice;
mod spacing;
mod subnet;
mod thread_bound;

pub use async_body::{LentPorts, PolledIo, RunPorts, Sent};
pub(crate) use burst::is_drawn_at_once;
pub(crate) use checkpoint::{Checkpoint, Checkpoints, HeldRecord, Resumption};
pub use class::TypeClass;
pub(crate) use definition::Place;
pub(crate) use definition::{Binding, Mode, OwnedEnd, PortSource, Wired};
pub use definition::{Info, Process, Wiring};
pub(crate) use executor::{Executor, SliceMode};
pub use indices::{In, Ins, Out, Outs};
pub use integer::Integer;
pub use io::{Input, Inputs, Io, Output, Outputs, Recv};
pub use known_send::{KnownSend, parameter};
pub use lane_runs::{LaneRuns, all_lanes, next_lane};
pub use machine::{Cells, Step};
pub(crate) use machine::{Exit, Machine};
pub(crate) use policy::{FLAT_BYTES, TURNS_BEFORE_RUN};
pub(crate) use port::Port;
pub(crate) use proxy::{CheckpointCounts, FastSlice, Outcome, Proxy};
pub(crate) use refusal::{Refusal, Verbatim};
pub(crate) use release::Tick;
pub use select::{Arm, Choice, Selector, select_lane};
pub(crate) use select::{SelectSign, SelectWait};
pub(crate) use slice::Scratch;
pub use subnet::{Allowance, Bundle, Declared, Subnet};
