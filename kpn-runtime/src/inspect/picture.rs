//! A picture, in terms that suit any drawing language.

use super::{draw, sketch};
use crate::network::books::Census;
use crate::{Error, Network};

/// A network at one moment: its living processes, framed by the reconfigurations that made them,
/// and its channels with their names, types and fill.
///
/// A large or wide network is folded, by drawing similar processes as one. Folding never draws a
/// cycle where the network has none.
#[derive(Clone, Debug)]
pub struct Picture {
    pub(super) frames: Vec<Frame>,
    pub(super) shapes: Vec<Shape>,
    pub(super) arrows: Vec<Arrow>,
}

/// A process that has reconfigured.
#[derive(Clone, Debug)]
pub(super) struct Frame {
    pub(super) title: String,
    pub(super) within: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Process,
    Folded,
    /// The host, another network, or a process that has ended.
    Outside,
}

#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub(super) lines: Vec<String>,
    pub(super) within: Option<usize>,
    pub(super) form: Form,
    pub(super) is_deadlocked: bool,
}

/// An arrow that stands for several channels takes the greatest of their strokes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stroke {
    Plain,
    /// Its writer waits for room.
    Full,
    Deadlocked,
}

#[derive(Clone, Debug)]
pub(super) struct Arrow {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) lines: Vec<String>,
    pub(super) stroke: Stroke,
    /// Whether it closes a cycle, by leading back towards where tokens enter it.
    pub(super) is_feedback: bool,
}

impl Picture {
    /// The picture in Graphviz's language, for `dot -Tsvg`.
    pub fn dot(&self) -> String {
        draw::write(self, &draw::Dot)
    }

    /// The picture as a Mermaid flowchart.
    pub fn mermaid(&self) -> String {
        draw::write(self, &draw::Mermaid)
    }
}

impl Network {
    /// A picture of the network as it stands. Processes that have ended are not in it.
    ///
    /// ```
    /// use kpn_runtime::{Runtime, channel, processes::Map};
    ///
    /// let ((_words, input), (output, _lengths)) = (channel::<String>(8), channel(8));
    /// let network = Runtime::new().spawn(Map(|word: String| word.len(), input, output));
    /// assert!(network.picture().dot().contains("u: String"));
    /// ```
    pub fn picture(&self) -> Picture {
        sketch::picture(&Census::of(&self.net))
    }
}

impl Error {
    /// For a [`Deadlock`](crate::ErrorKind::Deadlock): the network as it stood, with the cycle
    /// marked.
    pub fn picture(&self) -> Option<Picture> {
        self.scene()?.downcast_ref().map(sketch::picture)
    }
}
