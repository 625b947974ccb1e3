//! Turns a census into labelled shapes and arrows, folded no more than is needed.

use super::fold::{self, Group, definition};
use super::names;
use super::picture::{Arrow, Form, Picture, Shape, Stroke};
use crate::channel::Side;
use crate::network::books::{Census, Member, Tie};
use std::collections::{BTreeMap, HashMap};

const MOST_ARROWS: usize = 3 * fold::MOST_SHAPES;
/// More channels than this between two processes are drawn as one.
const MOST_PARALLEL: usize = 4;

/// A member's index, and its port.
type End = (usize, usize);

/// A channel's ends, where members hold them, and the first of those.
struct Wire<'a> {
    writer: Option<End>,
    reader: Option<End>,
    tie: &'a Tie,
}

pub(super) fn picture(census: &Census) -> Picture {
    let members = &census.0[..];
    let (mut wires, mut places) = (Vec::new(), HashMap::new());
    for (index, member) in members.iter().enumerate() {
        for (port, tie) in member.ties.iter().enumerate() {
            let place = *places.entry(tie.entry.address).or_insert(wires.len());
            if place == wires.len() {
                wires.push(Wire { writer: None, reader: None, tie });
            }
            match tie.entry.side {
                Side::Writing => wires[place].writer = Some((index, port)),
                Side::Reading => wires[place].reader = Some((index, port)),
            }
        }
    }
    let attempt = |level: fold::Level| {
        let (frames, groups) = fold::fold(members, level)?;
        let mut shapes = groups.iter().map(|group| shape(members, group)).collect();
        let arrows = arrows(members, &groups, &wires, &mut shapes);
        (arrows.len() <= MOST_ARROWS || level.is_last).then_some(Picture { frames, shapes, arrows })
    };
    fold::LEVELS.into_iter().find_map(attempt).expect("the last level always fits")
}

fn shape(members: &[Member], group: &Group) -> Shape {
    let (first, count) = (&members[group.members[0]], group.members.len());
    let all = || group.members.iter().map(|&index| &members[index]);
    let info = first.entry.holder.info;
    let (form, lines) = if count == 1 {
        let state = first.awaited.map_or("runs".to_owned(), |port| {
            let end = &first.ties[port].entry;
            let verb = if end.side == Side::Reading { "read" } else { "send on" };
            format!("waits to {verb} {}", names::parameter(end, false))
        });
        (Form::Process, vec![names::process(first.entry.holder), state])
    } else {
        let is_alike = all().all(|member| definition(member.entry.holder.info) == definition(info));
        let name = names::several(if is_alike { info.name } else { "others" }, count as u64);
        let waiting = all().filter(|member| member.awaited.is_some()).count();
        (Form::Folded, vec![name, format!("{waiting} waiting")])
    };
    Shape { lines, within: group.within, form, is_deadlocked: first.mark.is_some() }
}

/// Adds a shape for each kind of end that no member holds.
fn arrows(
    members: &[Member],
    groups: &[Group],
    wires: &[Wire],
    shapes: &mut Vec<Shape>,
) -> Vec<Arrow> {
    let mut shape_of = vec![0; members.len()];
    for (shape, group) in groups.iter().enumerate() {
        group.members.iter().for_each(|&member| shape_of[member] = shape);
    }
    let (mut outside, mut bundles) = (HashMap::new(), BTreeMap::<_, Vec<_>>::new());
    for wire in wires {
        let mut place = |end: Option<End>, is_writer: bool| {
            let name = match (end, wire.tie.entry.peer.process()) {
                (Some((member, _)), _) => return shape_of[member],
                (None, None) => "host",
                (None, Some(_)) if wire.tie.is_foreign => "another network",
                (None, Some(_)) => "ended",
            };
            *outside.entry((name, is_writer)).or_insert_with(|| {
                let lines = vec![name.to_owned()];
                shapes.push(Shape {
                    lines,
                    within: None,
                    form: Form::Outside,
                    is_deadlocked: false,
                });
                shapes.len() - 1
            })
        };
        bundles
            .entry((place(wire.writer, true), place(wire.reader, false)))
            .or_default()
            .push(wire);
    }
    let mut arrows = Vec::new();
    for ((from, to), wires) in bundles {
        let is_folded = [from, to].iter().any(|&shape| shapes[shape].form == Form::Folded);
        let size = if is_folded || wires.len() > MOST_PARALLEL { wires.len() } else { 1 };
        for wires in wires.chunks(size) {
            let stroke =
                wires.iter().map(|wire| wire.stroke(members)).fold(Stroke::Plain, Ord::max);
            arrows.push(Arrow { from, to, lines: label(members, wires, stroke), stroke });
        }
    }
    arrows
}

fn label(members: &[Member], wires: &[&Wire], stroke: Stroke) -> Vec<String> {
    let is_sum = wires.len() > 1;
    let common = |of: &dyn Fn(&Wire) -> String, otherwise: &str| {
        let first = of(wires[0]);
        if wires[1..].iter().all(|wire| of(wire) == first) { first } else { otherwise.to_owned() }
    };
    let name = common(&|wire| wire.name(members, is_sum), "channels");
    let token_type = common(&|wire| wire.tie.entry.kind.name().to_owned(), "mixed");
    let total =
        |of: fn(&Tie) -> u64| wires.iter().map(|it| of(it.tie)).fold(0, u64::saturating_add);
    let (fill, capacity) = (total(|tie| tie.fill), total(|tie| tie.entry.capacity()));
    let note = match (stroke, is_sum) {
        (Stroke::Full, false) => ", full",
        (Stroke::Full, true) => ", some full",
        (Stroke::Plain | Stroke::Deadlocked, _) => "",
    };
    vec![
        format!(
            "{}: {}",
            names::several(&name, wires.len() as u64),
            names::token_type(&token_type)
        ),
        format!("{fill}/{}{note}", names::capacity(capacity)),
    ]
}

impl Wire<'_> {
    fn name(&self, members: &[Member], is_sum: bool) -> String {
        let name = |(member, port): End| names::channel(&members[member].ties[port].entry, is_sum);
        match (self.writer, self.reader) {
            (Some(writer), Some(reader)) if self.tie.entry.site.is_none() => {
                format!("{} → {}", name(writer), name(reader))
            }
            _ => names::channel(&self.tie.entry, is_sum),
        }
    }

    fn stroke(&self, members: &[Member]) -> Stroke {
        let waiter = |end: Option<End>| {
            end.filter(|&(member, port)| members[member].awaited == Some(port))
                .map(|(member, _)| &members[member])
        };
        if waiter(self.reader).is_some_and(|reader| reader.mark.is_some()) {
            Stroke::Deadlocked
        } else if waiter(self.writer).is_some() {
            Stroke::Full
        } else {
            Stroke::Plain
        }
    }
}
