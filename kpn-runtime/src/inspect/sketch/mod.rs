//! Makes a picture of a view: labelled shapes and arrows, folded no more than is needed.
//!
//! - `flow`: which way tokens flow.
//! - `frames`: the frames around the processes.
//! - `fold`: which processes are drawn as one shape.
//! - `shapes`, `arrows`: their labels.
//! - `draw`: puts those together.
//! - `pipeline`: adds a pipeline's steps.

mod arrows;
mod draw;
mod flow;
mod fold;
mod frames;
mod pipeline;
mod shapes;

pub(crate) use draw::picture;
