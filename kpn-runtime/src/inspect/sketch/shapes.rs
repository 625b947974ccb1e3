//! The shape of one process or of a folded group, with its label.

use super::fold::ShapeGroup;
use crate::channel::Side;
use crate::inspect::metrics::ProcessLabel;
use crate::inspect::names;
use crate::inspect::picture::{Form, Vertex};
use crate::inspect::policy::MOST_ALIKE;
use crate::inspect::view::Member;

pub(super) fn shape(members: &[Member], group: &ShapeGroup) -> Vertex {
    let (form, lines) = match group.members[..] {
        [member] => (Form::Process, describe_one(&members[member])),
        _ => (Form::Folded, describe_several(members, &group.members)),
    };
    Vertex { lines, within: group.within, form, is_deadlocked: group.mark.is_some() }
}

/// As in `Map#5 (lane 3)`, `main.rs:7` and `exclusive, waits to read u`.
fn describe_one(member: &Member) -> Vec<String> {
    let label = member.entry.label;
    let state = match member.awaited {
        _ if member.is_selecting => "waits in a select".to_owned(),
        Some(port) => {
            let end = &member.ends[port].entry;
            let verb = if end.side == Side::Reading { "read" } else { "send on" };
            format!("waits to {verb} {}", names::parameter(end, false))
        }
        None => "runs".to_owned(),
    };
    let mut lines = vec![names::noted(names::process(label), &[label.lane.map(names::lane)])];
    lines.extend(label.place.map(names::place));
    lines.push(format!("{}, {state}", names::marked(names::kind(label), label.info.selects)));
    lines
}

/// A line for each of the first few definitions, and the number of processes that wait.
fn describe_several(members: &[Member], group: &[usize]) -> Vec<String> {
    let mut by_name = Vec::<Vec<ProcessLabel>>::new();
    let (mut others, mut waiting) = (0, 0);
    for &member in group {
        let label = members[member].entry.label;
        waiting += usize::from(members[member].is_waiting());
        match by_name.iter().position(|alike| alike[0].info.name == label.info.name) {
            Some(index) => by_name[index].push(label),
            None if by_name.len() < MOST_ALIKE => by_name.push(vec![label]),
            None => others += 1,
        }
    }
    let mut lines = Vec::new();
    for alike in &by_name {
        lines.push(describe_alike(alike));
    }
    if others > 0 {
        lines.push(format!("others ×{others}"));
    }
    lines.push(format!("{waiting} waiting"));
    lines
}

/// As in `Map ×16 (exclusive, lanes 0 to 15, main.rs:7)`. A note is left out unless it is true of
/// all.
fn describe_alike(labels: &[ProcessLabel]) -> String {
    let first = labels[0];
    let (mut kind, mut place) = (Some(names::kind(first)), first.place);
    for &label in labels {
        kind = kind.filter(|&kind| kind == names::kind(label));
        place = place.filter(|_| label.place == first.place);
    }
    let kind = kind.map(|kind| names::marked(kind, first.info.selects));
    let name = format!("{} ×{}", first.info.name, labels.len());
    names::noted(name, &[kind, lane_range(labels), place.map(names::place)])
}

/// `None` unless they are all lanes, and their numbers have no gap.
fn lane_range(labels: &[ProcessLabel]) -> Option<String> {
    let mut lanes = Vec::new();
    for label in labels {
        lanes.push(label.lane? as usize);
    }
    lanes.sort_unstable();
    lanes.dedup();
    match lanes[..] {
        [only] => Some(names::lane(only as u32)),
        [low, ref between @ .., high] if high == low + between.len() + 1 => {
            Some(format!("lanes {low} to {high}"))
        }
        _ => None,
    }
}
