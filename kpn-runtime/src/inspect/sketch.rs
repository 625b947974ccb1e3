//! Turns a view into labelled shapes and arrows, folded no more than is needed.

use super::flow::Flow;
use super::fold::{self, ShapeGroup};
use super::policy::{MOST_ARROWS, MOST_NAMES, MOST_PARALLEL};
use super::wire::{self, Wire, WireEnd};
use super::{GraphView, Member, names};
use crate::channel::{Owner, Side};
use crate::inspect::metrics::ProcessLabel;
use crate::inspect::picture::{Arrow, Form, Frame, Picture, Vertex};
use crate::memory::{sort_by_key, sorted_set};
use std::collections::HashMap;

pub(crate) fn picture(view: &GraphView) -> Picture {
    let members = &view.0[..];
    let wires = wire::wires(members);
    let flow = Flow::new(members.len(), wires.iter().filter_map(Wire::edge).collect());
    let attempt = |level: fold::Level| {
        let (frames, groups) = fold::fold(members, &flow, level)?;
        let mut shapes = groups.iter().map(|group| shape(members, group)).collect();
        let arrows = arrows(members, &groups, &wires, &mut shapes);
        let fits = arrows.len() <= MOST_ARROWS || level.is_last();
        fits.then_some(Picture { frames, shapes, arrows })
    };
    let mut picture =
        fold::LEVELS.into_iter().find_map(attempt).expect("the last level always fits");
    if let Some(index) = members.iter().find_map(|member| member.machine) {
        frame_all(&mut picture, names::machine(index));
    }
    picture
}

/// Puts one more frame round all the processes.
fn frame_all(picture: &mut Picture, title: String) {
    let outermost = Some(picture.frames.len());
    let processes = picture.shapes.iter_mut().filter(|shape| shape.form != Form::Outside);
    let frames = picture.frames.iter_mut().map(|frame| &mut frame.within);
    for within in processes.map(|shape| &mut shape.within).chain(frames) {
        *within = within.or(outermost);
    }
    picture.frames.push(Frame { title, within: None });
}

fn shape(members: &[Member], group: &ShapeGroup) -> Vertex {
    let all: Vec<_> = group.members.iter().map(|&index| &members[index]).collect();
    let (form, lines) = match all[..] {
        [member] => (Form::Process, describe_one(member)),
        _ => (Form::Folded, describe_several(&all)),
    };
    Vertex { lines, within: group.within, form, is_deadlocked: group.mark.is_some() }
}

fn describe_one(member: &Member) -> Vec<String> {
    let label = member.entry.label;
    let state = member.awaited.map_or("runs".to_owned(), |port| {
        let end = &member.ends[port].entry;
        let verb = if end.side == Side::Reading { "read" } else { "send on" };
        format!("waits to {verb} {}", names::parameter(end, false))
    });
    let state = if member.is_selecting { "waits in a select".to_owned() } else { state };
    let name = names::noted(names::process(label), [label.lane.map(names::lane)]);
    let state = format!("{}, {state}", names::marked(names::kind(label), label.info.selects));
    [name].into_iter().chain(label.place.map(names::place)).chain([state]).collect()
}

fn describe_several(all: &[&Member]) -> Vec<String> {
    let mut kinds = Vec::<Vec<ProcessLabel>>::new();
    let mut others = 0;
    for label in all.iter().map(|member| member.entry.label) {
        match kinds.iter().position(|kind| kind[0].info.name == label.info.name) {
            Some(index) => kinds[index].push(label),
            None if kinds.len() < MOST_NAMES => kinds.push(vec![label]),
            None => others += 1,
        }
    }
    let mut lines: Vec<_> = kinds.iter().map(|kind| describe_alike(kind)).collect();
    lines.extend((others > 0).then(|| format!("others ×{others}")));
    let waiting =
        all.iter().filter(|member| member.awaited.is_some() || member.is_selecting).count();
    lines.push(format!("{waiting} waiting"));
    lines
}

/// Gives their lanes if those are an unbroken range, and their place if they share one.
fn describe_alike(labels: &[ProcessLabel]) -> String {
    let lanes: Option<Vec<_>> = labels.iter().map(|label| label.lane).collect();
    let lanes = lanes.map(sorted_set).and_then(|lanes| match (*lanes.first()?, *lanes.last()?) {
        (low, high) if low == high => Some(names::lane(low)),
        (low, high) if (high - low) as usize + 1 == lanes.len() => {
            Some(format!("lanes {low} to {high}"))
        }
        _ => None,
    });
    let ProcessLabel { info, place, .. } = labels[0];
    let place = place.filter(|_| labels.iter().all(|label| label.place == place));
    let kind = Some(names::kind(labels[0]));
    let kind = kind.filter(|&kind| labels.iter().all(|&label| names::kind(label) == kind));
    let notes =
        [kind.map(|kind| names::marked(kind, info.selects)), lanes, place.map(names::place)];
    names::noted(format!("{} ×{}", info.name, labels.len()), notes)
}

/// Also adds a shape for each kind of end that no member holds, and lists in a folded shape the
/// channels that lie inside it.
fn arrows(
    members: &[Member],
    groups: &[ShapeGroup],
    wires: &[Wire],
    shapes: &mut Vec<Vertex>,
) -> Vec<Arrow> {
    let shape_of = fold::group_of(groups, members.len());
    let (mut outside, mut placed) = (HashMap::new(), Vec::new());
    for wire in wires {
        let machine = wire.end.entry.peer.machine().map(|index| names::machine(index as usize));
        let mut place = |end: Option<WireEnd>, is_writer: bool| {
            let name = match (end, wire.end.entry.peer.process()) {
                (Some((member, _)), _) => return shape_of[member],
                (None, None) if wire.end.entry.peer == Owner::Inlet => "inlet",
                (None, None) => machine.as_deref().unwrap_or("host"),
                (None, Some(_)) if wire.end.is_foreign => "another network",
                (None, Some(_)) => "ended",
            };
            *outside.entry((name.to_owned(), is_writer)).or_insert_with(|| {
                let lines = vec![name.to_owned()];
                shapes.push(Vertex {
                    lines,
                    within: None,
                    form: Form::Outside,
                    is_deadlocked: false,
                });
                shapes.len() - 1
            })
        };
        placed.push(((place(wire.writer, true), place(wire.reader, false)), wire));
    }
    sort_by_key(&mut placed, |it| it.0);
    let mut arrows = Vec::new();
    for bundle in placed.chunk_by(|one, other| one.0 == other.0) {
        let ((from, to), wires) = (bundle[0].0, Vec::from_iter(bundle.iter().map(|it| it.1)));
        if from == to
            && let Some(lines) = describe_inside(members, &groups[from], &wires)
        {
            shapes[from].lines.extend(lines);
            continue;
        }
        let is_folded = [from, to].iter().any(|&shape| shapes[shape].form == Form::Folded);
        let size = if is_folded || wires.len() > MOST_PARALLEL { wires.len() } else { 1 };
        for wires in wires.chunks(size) {
            let (lines, stroke) = wire::label(members, wires);
            arrows.push(Arrow { from, to, lines, stroke, is_feedback: false });
        }
    }
    let flow = Flow::new(shapes.len(), arrows.iter().map(|it| (it.from, it.to)).collect());
    arrows.iter_mut().for_each(|it| it.is_feedback = flow.is_feedback((it.from, it.to)));
    arrows
}

/// An arrow from a shape to itself means feedback, so the channels within a group are given as
/// text. The result is `None` if they do form a cycle.
fn describe_inside(members: &[Member], group: &ShapeGroup, wires: &[&Wire]) -> Option<Vec<String>> {
    let local = |member| group.members.binary_search(&member).ok();
    let edges = wires.iter().filter_map(|wire| wire.edge());
    let edges = edges.filter_map(|(writer, reader)| local(writer).zip(local(reader)));
    let flow = Flow::new(group.members.len(), edges.collect());
    if flow.edges.iter().any(|&edge| flow.is_feedback(edge)) {
        return None;
    }
    let pairs = sorted_set(flow.edges.clone());
    let is_chain = pairs.len() + 1 == group.members.len() && flow.layers.contains(&pairs.len());
    let (mut lines, _) = wire::label(members, wires);
    lines[0].insert_str(0, if is_chain { "in series, by " } else { "joined by " });
    Some(lines)
}
