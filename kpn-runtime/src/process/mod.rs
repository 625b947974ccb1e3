//! Processes: their machines, their ports, and the local proxy that runs one.
//!
//! A process runs in *slices*. Within one, each port sends or receives inline while its *span*
//! lasts, and takes a slow path to open the next.
//!
//! - `definition`, `subnet`: a process before it starts, and what a `reconfigure` block builds.
//! - `machine`, `async_body`: a process's state and step, plain or async.
//! - `proxy`: one instance, with its fast path.
//! - `port`, `port_state`: an instance's cursors, and what the slow paths remember of each.
//! - `io`, `indices`: how generated code uses the ports, and how it names them.
//! - `executor`: what a process needs from the thread that runs it.
//! - `burst`, `send_each`: `v <- ..items`, and its form in an `async` body.
//! - `select`: choosing among several inputs and a time-out.
//! - `known_send`: checks for `Send` whose errors point at the value.
//! - `class`, `lane_runs`, `avx2`: what runs need: types, bundles and wide vectors.
//! - `slice`: the slow paths.
//! - `pacing`: how wide the spans are.
//! - `integer`, `refusal`: sizes and indices from the user's code, and the errors for bad ones.
//! - `policy`: this layer's tuning.

mod async_body;
pub(crate) mod avx2;
mod burst;
mod class;
mod definition;
mod executor;
mod indices;
mod integer;
mod io;
mod known_send;
mod lane_runs;
pub(crate) mod machine;
mod pacing;
mod policy;
mod port;
mod port_state;
mod proxy;
mod refusal;
mod select;
mod send_each;
mod slice;
mod subnet;
mod thread_bound;

pub use async_body::{LentPorts, PolledIo, RunPorts, Sent};
pub(crate) use burst::is_drawn_at_once;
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
pub(crate) use policy::{FLAT_BYTES, TURNS_BEFORE_RUN, WORTH_SHARING};
pub(crate) use port::{Cursor, Port};
pub(crate) use proxy::{FastSlice, LastStop, Outcome, Proxy};
pub(crate) use refusal::{Refusal, Verbatim};
pub use select::{Arm, Choice, Selector, select_lane};
pub(crate) use select::{SelectSign, SelectWait};
pub(crate) use slice::Scratch;
pub use subnet::{Allowance, Bundle, Declared, Subnet};
