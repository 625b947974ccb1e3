//! The timeline of a traced runtime.
//!
//! A worker must not wait for a disk. So each thread logs its events into a ring of its own, and
//! one more thread carries them to the file.
//!
//! - `tracer`: the handle through which a thread logs.
//! - `events`: the events, and the ring.
//! - `writer`: the thread that empties the rings.
//! - `chrome`: the format of the file.

mod chrome;
mod events;
mod tracer;
mod writer;

pub(crate) use events::{Event, Subject};
pub(crate) use tracer::Tracer;
