//! Tries each level of folding in turn, and gives the first picture that is small enough to read.

use super::flow::Flow;
use super::{arrows, fold, shapes};
use crate::inspect::picture::{Form, Frame, Picture};
use crate::inspect::policy::MOST_ARROWS;
use crate::inspect::view::GraphView;
use crate::inspect::{names, wire};

pub(crate) fn picture(view: &GraphView) -> Picture {
    let members = &view.0[..];
    let wires = wire::wires(members);
    let mut edges = Vec::new();
    for wire in &wires {
        edges.extend(wire.edge());
    }
    let flow = Flow::new(members.len(), edges);
    for level in fold::LEVELS {
        let Some((frames, groups)) = fold::fold(members, &flow, level) else { continue };
        let mut picture = Picture { frames, shapes: Vec::new(), arrows: Vec::new() };
        for group in &groups {
            picture.shapes.push(shapes::shape(members, group));
        }
        arrows::add(&mut picture, members, &groups, &wires);
        if picture.arrows.len() <= MOST_ARROWS || level.is_last() {
            if let Some(index) = members.iter().find_map(|member| member.machine) {
                frame_all(&mut picture, names::machine(index));
            }
            return picture;
        }
    }
    unreachable!("the last level always fits")
}

/// Puts one more frame round all the processes.
fn frame_all(picture: &mut Picture, title: String) {
    let outermost = Some(picture.frames.len());
    for shape in &mut picture.shapes {
        if shape.form != Form::Outside {
            shape.within = shape.within.or(outermost);
        }
    }
    for frame in &mut picture.frames {
        frame.within = frame.within.or(outermost);
    }
    picture.frames.push(Frame { title, within: None });
}
