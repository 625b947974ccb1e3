//! A finished picture, and its text in the drawing languages. An error can hold a picture, so this
//! layer knows nothing of networks: `inspect::sketch` makes pictures of those.
//!
//! - `parts`: the frames, shapes and arrows.
//! - `write`: the walk over them, which both languages share.
//! - `dot`, `mermaid`: the statements of each language.
//! - `text`: keeps a user's names from breaking a line.
//! - `policy`: this layer's tuning.

mod dot;
mod mermaid;
mod parts;
mod policy;
mod text;
mod write;

pub use parts::Picture;
pub(crate) use parts::{Arrow, Form, Frame, Stroke, Vertex};
pub(crate) use policy::LINE_WIDTH;
pub(crate) use text::one_line;
