//! What the rules ask of a graph. A vertex is whoever holds the end of a channel: a process, or
//! somebody outside the network, such as a host thread.

use crate::network::StopFacts;
use std::hash::Hash;

/// What else may end a wait.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum WaitKind {
    /// Nothing.
    Sole,
    /// The end of any other wait of the same process.
    Select,
    /// That, or something that the graph does not show, such as the time of an `after`.
    OpenSelect,
}

/// One vertex waits at a channel, for the vertex at its other end.
pub(crate) trait WaitEdge {
    type Vertex: Copy + Ord + Hash;

    fn waiter(&self) -> Self::Vertex;
    fn awaited(&self) -> Self::Vertex;
    fn kind(&self) -> WaitKind;
    /// The capacity of the full channel if it waits to send, and `None` if it waits to read.
    fn full_at(&self) -> Option<u64>;
    /// Whether it has not ended since the graph gave it.
    fn still_holds(&self) -> bool;
}

/// A channel that a process writes, and that still has a reader.
pub(crate) struct OutputEdge<V> {
    /// `None` if the graph does not show it, as when it is on a machine that the graph leaves out.
    pub(crate) reader: Option<V>,
    pub(crate) has_sent: bool,
}

/// The graph may change between two questions, and a vertex may be gone by the time it is asked
/// about.
pub(crate) trait ProcessGraph {
    type Vertex: Copy + Ord + Hash;
    type Wait: WaitEdge<Vertex = Self::Vertex>;

    fn is_process(&self, vertex: Self::Vertex) -> bool;
    fn waits(&self, vertex: Self::Vertex, each: impl FnMut(Self::Wait));
    /// Gives `None` if the vertex is gone.
    fn outputs(
        &self,
        vertex: Self::Vertex,
        each: impl FnMut(OutputEdge<Self::Vertex>),
    ) -> Option<()>;
    /// The readers of those outputs, and nothing else, which is quicker to find.
    fn readers(&self, vertex: Self::Vertex, each: impl FnMut(Option<Self::Vertex>));
    /// `None` unless the vertex is a process.
    fn stop_facts(&self, vertex: Self::Vertex) -> Option<StopFacts>;
}
