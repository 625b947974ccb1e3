//! Adds a pipeline's steps to the picture of its network.
//!
//! Most steps are not processes, and get a new shape. But a step that feeds a channel is a process
//! in the network behind that channel, and one that reads a channel is that network's host. Each of
//! those two takes the place of the shape that the network's picture has for it.

use super::draw;
use crate::inspect::names;
use crate::inspect::picture::{Arrow, Form, Picture, Stroke, Vertex};
use crate::inspect::steps::PipelineParts;
use crate::inspect::view::GraphView;
use crate::network::NetworkShared;
use std::ops::Range;

impl PipelineParts {
    /// A picture of the network, with the steps that lead to it while it lives.
    pub(crate) fn picture(&self, own: &NetworkShared) -> Picture {
        let mut picture = draw::picture(&GraphView::of(own));
        if picture.shapes.is_empty() {
            return picture;
        }
        let own_shapes = 0..picture.shapes.len();
        let mut networks = self.networks.iter();
        // The shapes of the network that the step before has fed, and the shape of that step.
        let (mut fed, mut previous) = (0..0, None);
        for (index, step) in self.steps.iter().enumerate() {
            let replaced = if step.output.is_none() {
                fed = match networks.next() {
                    Some(network) => append(&mut picture, draw::picture(&GraphView::of(network))),
                    None => own_shapes.clone(),
                };
                fed.clone().find(|&shape| step.has_label(&picture.shapes[shape].lines[0]))
            } else {
                std::mem::take(&mut fed).find(|&shape| is_reading_host(&picture, shape))
            };
            let lines = vec![self.label(index), names::place(step.place)];
            let vertex = Vertex { lines, within: None, form: Form::Process, is_deadlocked: false };
            let to = replaced.unwrap_or(picture.shapes.len());
            match replaced {
                Some(shape) => picture.shapes[shape] = vertex,
                None => picture.shapes.push(vertex),
            }
            if let Some(from) = previous.replace(to)
                && let Some(item) = self.steps[index - 1].output
            {
                let lines = vec![
                    format!("items: {}", names::token_type(item)),
                    format!("{} under way", self.fill(index - 1)),
                ];
                picture.arrows.push(Arrow {
                    from,
                    to,
                    lines,
                    stroke: Stroke::Plain,
                    is_feedback: false,
                });
            }
        }
        picture
    }
}

fn is_reading_host(picture: &Picture, shape: usize) -> bool {
    picture.shapes[shape].lines[0] == "host" && picture.arrows.iter().any(|arrow| arrow.to == shape)
}

/// Adds one picture to another, and returns the indices of its shapes there.
fn append(picture: &mut Picture, mut part: Picture) -> Range<usize> {
    let (frames, shapes) = (picture.frames.len(), picture.shapes.len());
    for frame in &mut part.frames {
        frame.within = frame.within.map(|outer| outer + frames);
    }
    for shape in &mut part.shapes {
        shape.within = shape.within.map(|frame| frame + frames);
    }
    for arrow in &mut part.arrows {
        (arrow.from, arrow.to) = (arrow.from + shapes, arrow.to + shapes);
    }
    picture.frames.append(&mut part.frames);
    picture.shapes.append(&mut part.shapes);
    picture.arrows.append(&mut part.arrows);
    shapes..picture.shapes.len()
}
