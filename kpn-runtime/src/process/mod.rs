//! Processes: their state, their ports, and how one of them runs for a while.
//!
//! The macro turns a process into a *machine*: a state, and a *step* function that goes on from
//! where the process last suspended. The machine reaches each of its channels through a *port*,
//! which is a cursor in that channel. A machine with its ports is a *proxy*.
//!
//! A worker runs a proxy for one *slice*, which is one call of the step. Take
//! `for x in u { v <- x; }`:
//!
//! 1. The receive finds that its port has no *span*: no stretch of the channel that it may use
//!    without calling the runtime. So it takes a *slow path*, which opens one of, say, 500 tokens.
//!    The send does the same.
//! 2. The loop now runs inline, with no call into the runtime, until a span is used up.
//! 3. The slow path wakes the other end if that is waiting, sees whether the slice has lasted long
//!    enough, and opens the next span.
//! 4. When the input is empty, the output is full or the time is up, the slow path has the step
//!    suspend. The proxy tells the worker why, as an `Outcome`.
//!
//! A *bundle* is an array of channels, and each of those is a *lane*. A *run* is a part of a span
//! that a loop treats as a plain array, so that the compiler can vectorise the loop.
//!
//! - `definition`, `subnet`: a process before it starts, and what a `reconfigure` block builds.
//! - `machine`, `async_body`: a process's state and step, plain or async.
//! - `thread_bound`: the body of a blocking process, which stays on one thread.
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
