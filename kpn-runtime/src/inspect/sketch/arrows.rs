//! The arrows of a picture, with their labels.

use super::flow::Flow;
use super::fold::{self, ShapeGroup};
use crate::channel::Owner;
use crate::inspect::names;
use crate::inspect::picture::{Arrow, Form, Picture, Stroke, Vertex};
use crate::inspect::policy::MOST_ALIKE;
use crate::inspect::view::{Member, MemberEnd};
use crate::inspect::wire::{Wire, WireEnd, waiter};

/// Adds the channels to a picture that has a shape for each group. A channel inside a folded shape
/// becomes a line of its label, and an end that no member holds gets an oval.
pub(super) fn add(
    picture: &mut Picture,
    members: &[Member],
    groups: &[ShapeGroup],
    wires: &[Wire],
) {
    let Picture { shapes, arrows, .. } = picture;
    let shape_of = fold::group_of(groups, members.len());
    // The ovals at which tokens enter, and those at which they leave. They are kept apart, or else
    // a network that the host both feeds and reads would look like a cycle.
    let (mut entrances, mut exits) = (Vec::new(), Vec::new());
    let mut placed = Vec::new();
    for wire in wires {
        let mut shape_at = |end: Option<WireEnd>, ovals: &mut Vec<usize>| match end {
            Some((member, _)) => shape_of[member],
            None => oval(shapes, ovals, outsider(wire.end)),
        };
        let ends = (shape_at(wire.writer, &mut entrances), shape_at(wire.reader, &mut exits));
        placed.push((ends, wire));
    }
    placed.sort_by_key(|&(ends, _)| ends);

    let mut edges = Vec::new();
    for parallel in placed.chunk_by(|one, other| one.0 == other.0) {
        let (from, to) = parallel[0].0;
        let wires = Vec::from_iter(parallel.iter().map(|&(_, wire)| wire));
        if from == to
            && let Some(mut lines) = describe_inside(members, &groups[from], &wires)
        {
            shapes[from].lines.append(&mut lines);
            continue;
        }
        let is_folded = shapes[from].form == Form::Folded || shapes[to].form == Form::Folded;
        let per_arrow = if is_folded || wires.len() > MOST_ALIKE { wires.len() } else { 1 };
        for wires in wires.chunks(per_arrow) {
            let (lines, stroke) = label(members, wires);
            arrows.push(Arrow { from, to, lines, stroke, is_feedback: false });
        }
        edges.push((from, to));
    }
    let flow = Flow::new(shapes.len(), edges);
    for arrow in arrows {
        arrow.is_feedback = flow.is_feedback((arrow.from, arrow.to));
    }
}

/// Who holds the other end, given that no member does.
fn outsider(end: &MemberEnd) -> String {
    let peer = end.entry.peer;
    match (peer.process(), peer.machine()) {
        (Some(_), _) if end.is_foreign => "another network".to_owned(),
        (Some(_), _) => "ended".to_owned(),
        (None, Some(index)) => names::machine(index as usize),
        (None, None) if peer == Owner::Inlet => "inlet".to_owned(),
        (None, None) => "host".to_owned(),
    }
}

/// The shape among `ovals` that has this name, which is added if it is new.
fn oval(shapes: &mut Vec<Vertex>, ovals: &mut Vec<usize>, name: String) -> usize {
    if let Some(&known) = ovals.iter().find(|&&oval| shapes[oval].lines[0] == name) {
        return known;
    }
    ovals.push(shapes.len());
    shapes.push(Vertex {
        lines: vec![name],
        within: None,
        form: Form::Outside,
        is_deadlocked: false,
    });
    shapes.len() - 1
}

/// An arrow from a shape to itself means feedback, so the channels within a group are given as
/// text. The result is `None` if they do form a cycle.
fn describe_inside(members: &[Member], group: &ShapeGroup, wires: &[&Wire]) -> Option<Vec<String>> {
    let local = |member| group.members.binary_search(&member).ok();
    let mut edges = Vec::new();
    for wire in wires {
        let (writer, reader) = wire.edge()?;
        edges.push((local(writer)?, local(reader)?));
    }
    edges.sort_unstable();
    edges.dedup();
    let flow = Flow::new(group.members.len(), edges);
    if flow.edges.iter().any(|&edge| flow.is_feedback(edge)) {
        return None;
    }
    // The members form a chain if one path passes through them all, and there is no other edge.
    let links = group.members.len() - 1;
    let is_chain = flow.edges.len() == links && flow.layers.contains(&links);
    let (mut lines, _) = label(members, wires);
    lines[0].insert_str(0, if is_chain { "in series, by " } else { "joined by " });
    Some(lines)
}

/// The lines and the stroke of channels that are shown as one, as in `jobs ×16: i64` and `3/32`.
fn label(members: &[Member], wires: &[&Wire]) -> (Vec<String>, Stroke) {
    let is_sum = wires.len() > 1;
    let (first_name, first_type) =
        (name(members, wires[0], is_sum), wires[0].end.entry.kind.name());
    let (mut has_one_name, mut has_one_type) = (true, true);
    let (mut fill, mut capacity, mut strongest) = (0_u64, 0_u64, Stroke::Plain);
    for wire in wires {
        has_one_name = has_one_name && name(members, wire, is_sum) == first_name;
        has_one_type &= wire.end.entry.kind.name() == first_type;
        fill = fill.saturating_add(wire.end.fill);
        capacity = capacity.saturating_add(wire.end.entry.capacity());
        strongest = strongest.max(stroke(members, wire));
    }
    let name =
        names::several(if has_one_name { &first_name } else { "channels" }, wires.len() as u64);
    let token_type = names::token_type(if has_one_type { first_type } else { "mixed" });
    let note = match (strongest, is_sum) {
        (Stroke::Full, false) => ", full",
        (Stroke::Full, true) => ", some full",
        (Stroke::Plain | Stroke::Deadlocked, _) => "",
    };
    let mut lines = vec![format!("{name}: {token_type}")];
    if fill <= capacity {
        lines.push(format!("{fill}/{}{note}", names::capacity(capacity)));
    } else {
        // A capacity is a lower bound, but a fraction above one would look like an overflow.
        lines.push(format!("{fill} tokens{note}"));
        lines.push(format!("capacity at least {capacity}"));
    }
    (lines, strongest)
}

/// A channel that the host made has no name, so it goes by the parameters at its ends, as in
/// `v → u`.
fn name(members: &[Member], wire: &Wire, is_sum: bool) -> String {
    let name_at =
        |(member, port): WireEnd| names::channel(&members[member].ends[port].entry, is_sum);
    match (wire.writer, wire.reader) {
        (Some(writer), Some(reader)) if wire.end.entry.site.is_none() => {
            format!("{} → {}", name_at(writer), name_at(reader))
        }
        _ => names::channel(&wire.end.entry, is_sum),
    }
}

fn stroke(members: &[Member], wire: &Wire) -> Stroke {
    if waiter(members, wire.reader).is_some_and(|reader| members[reader].mark.is_some()) {
        Stroke::Deadlocked
    } else if waiter(members, wire.writer).is_some() {
        Stroke::Full
    } else {
        Stroke::Plain
    }
}
