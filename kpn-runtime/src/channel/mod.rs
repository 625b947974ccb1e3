//! Channels: monotonic blocks under a macro queue, and the cursors that read and write them.
//!
//! Every token has an absolute position in its stream. This layer never waits or wakes. It only
//! records who is waiting, and the position at which to wake them, which is called `wake_at`.
//!
//! - `block`: a run of tokens with one writer, and the pins under which it is read.
//! - `queue`: the channel itself, which is a chain of blocks with a capacity and an ending.
//! - `writer`, `reader`: the two cursors, and their spans.
//! - `slack`: how a quick reader earns more room than the capacity.
//! - `endpoint`: who owns each end, and what it waits for.
//! - `kind`: what is known of the token type.
//! - `peak`: what a channel records for the statistics.
//! - `policy`: how much room a channel has, and how large its blocks get.

mod block;
mod endpoint;
mod kind;
#[cfg(all(test, loom))]
mod models;
mod peak;
pub(crate) mod policy;
mod queue;
mod reader;
mod run;
mod slack;
mod writer;

pub(crate) use endpoint::{Endpoint, Owner, PackedOwner, ProcessId, Side};
pub(crate) use kind::Kind;
pub use queue::Site;
pub(crate) use queue::{Channel, Ending};
pub(crate) use reader::{Opened, Outlook, ReadMode, ReadSpan, Reader};
pub use run::{ClonedRun, MovedRun, WriteRun};
pub(crate) use writer::{WriteSpan, Writer, WriterContext};
