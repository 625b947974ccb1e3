//! A picture as plain data, in terms that suit any drawing language.

/// A network at one moment: its living processes, framed by the reconfigurations that made them,
/// and its channels with their names, types and fill.
///
/// A large or wide network is folded, by drawing similar processes as one. Folding never draws a
/// cycle where the network has none.
#[derive(Clone, Debug)]
pub struct Picture {
    pub(crate) frames: Vec<Frame>,
    pub(crate) shapes: Vec<Vertex>,
    pub(crate) arrows: Vec<Arrow>,
}

/// A process that has reconfigured.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub(crate) title: String,
    /// The index of the frame around it.
    pub(crate) within: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Process,
    Folded,
    /// The host, another network, or a process that has ended.
    Outside,
}

/// A box or an oval.
#[derive(Clone, Debug)]
pub(crate) struct Vertex {
    pub(crate) lines: Vec<String>,
    /// The index of the frame around it.
    pub(crate) within: Option<usize>,
    pub(crate) form: Form,
    pub(crate) is_deadlocked: bool,
}

/// An arrow that stands for several channels takes the greatest of their strokes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stroke {
    Plain,
    /// Its writer waits for room.
    Full,
    Deadlocked,
}

/// One or more channels, from one shape to another. It gives the shapes by their indices.
#[derive(Clone, Debug)]
pub(crate) struct Arrow {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) lines: Vec<String>,
    pub(crate) stroke: Stroke,
    /// Whether it closes a cycle, by leading back towards where tokens enter it.
    pub(crate) is_feedback: bool,
}
