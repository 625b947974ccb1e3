//! Channels: one stream of tokens, from one writer to one reader.
//!
//! **Storage.** Every token has a *position*, the number of tokens sent before it. Tokens lie in
//! *blocks*, which are arrays of slots. A [`Channel`] is a chain of blocks: the writer links new
//! ones at the end, and the reader drops old ones from the front.
//!
//! **Cursors.** A [`Writer`] and a [`Reader`] each keep a position. To touch shared memory less
//! often, each opens a *span*: some adjacent slots of its current block, which it may then use with
//! no check but for the span's end. A *run* is a part of a span that a loop uses with no store to
//! the channel in between, so that the compiler can vectorise the loop.
//!
//! **Room.** The *room* is how many unread tokens the channel may hold now. It is the capacity,
//! plus any *slack* that is added for speed. It has nothing to do with the sizes of blocks: a
//! writer can always write, and its caller decides whether to wait first.
//!
//! **Waiting.** This layer never waits or wakes. An end that must wait records `wake_at`, the
//! position that the other end must reach, and the layers above see to the wake-up.
//!
//! **Takeovers.** If the thread that runs a pure process stalls, another goes on from the process's
//! last checkpoint, and *replays* it. The stalled *instance* of the process is then *late*. It
//! cannot be stopped and may resume at any time, so an end may have several cursors at once. Three
//! things make that safe:
//!
//! - The reader of such a process clones tokens. The originals stay as a *log* until the next
//!   checkpoint, so that a successor can read them again.
//! - A reader *pins* the block that it reads, which keeps the tokens there from being dropped.
//! - A successor *seals* the late writer's block at a position, the *seam*, past which no reader
//!   looks. It goes on from there in a block of its own.
//!
//! The files:
//!
//! - `block`: some of a stream's tokens, with one writer, and the pins under which they are read.
//! - `queue`: the channel itself, which is a chain of blocks with a capacity and an ending.
//! - `writer`, `reader`: the two cursors, and their spans.
//! - `run`: the runs, which generated code uses.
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
