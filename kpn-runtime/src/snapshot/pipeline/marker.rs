//! What travels with a durable pipeline's batches, so that a snapshot needs none of their items.
//!
//! A *boundary* is a place between two of the source's items, at which its position is known. A
//! *marker* is put into the stream at a boundary. It keeps its place among the batches, and each step
//! that holds something records its state in it, as with Flink's barriers. When it reaches the sink,
//! it describes a run in which just the items before it have been dealt with.

use crate::pipeline::stage::Attachment;
use crate::sync::clock::Nanos;
use std::any::Any;
use std::sync::{Arc, Mutex};

pub(super) struct Boundary {
    /// The items that the source has given before it, since the job's first run began.
    pub(super) items: u64,
    /// The source's position as a snapshot stores it, or why it cannot be saved.
    pub(super) position: Result<Vec<u8>, String>,
    pub(super) fraction: Option<f64>,
    /// Whether the source has said that there are no more.
    pub(super) is_last: bool,
}

pub(super) struct Marker {
    pub(super) boundary: Arc<Boundary>,
    /// The source's items before the marker. They are more than the boundary's if the source was
    /// waiting in a read, where it cannot be asked for its position.
    pub(super) items: u64,
    /// Whether a step has seen the end of its input, and is giving what it held. The marker then
    /// begins at that step, and no more input can be taken.
    pub(super) is_past_end: bool,
    /// The encoded state of each step that it has passed, in order.
    pub(super) states: Mutex<Vec<Vec<u8>>>,
}

/// Where a marker may go.
#[derive(Clone, Copy)]
pub(super) struct MarkerRequest {
    /// The source's items before the last snapshot. Another at the same place would add nothing.
    pub(super) saved: Option<u64>,
    /// A source that has been in one turn since this time may be saved without its position.
    pub(super) quiet_since: Option<Nanos>,
}

/// Gives a boundary or a marker its type back, when the engine has carried it.
pub(super) fn opened<T: Any + Send + Sync>(attachment: &Attachment) -> Arc<T> {
    attachment.clone().downcast().expect("the engine keeps boundaries and markers apart")
}
