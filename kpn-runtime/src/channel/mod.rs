//! Channels: monotonic blocks under a macro queue, and the cursors that read and write them.
//!
//! Every token has an absolute position in its stream. This layer never waits or wakes; it only
//! records who wants to be woken, and for what.

mod block;
mod comparison;
mod digest;
mod endpoint;
mod kind;
#[cfg(all(test, loom))]
mod models;
mod peak;
pub(crate) mod policy;
mod queue;
mod reader;
mod writer;

pub(crate) use comparison::AnyToken;
pub use comparison::{Comparison, Probe};
pub(crate) use digest::Seam;
pub(crate) use endpoint::{Endpoint, Owner, PackedOwner, ProcessId, Side};
pub(crate) use kind::Kind;
pub use queue::Site;
pub(crate) use queue::{Channel, Ending};
pub(crate) use reader::{Opened, ReadMode, ReadWindow, Reader};
pub(crate) use writer::{WriteWindow, Writer, WriterContext};
