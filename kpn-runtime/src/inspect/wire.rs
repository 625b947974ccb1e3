//! The channels of a view, each with both its ends, and their labels in a picture.

use super::flow::Edge;
use super::{Member, MemberEnd, names};
use crate::channel::Side;
use crate::inspect::picture::Stroke;
use std::collections::HashMap;

/// A member's index, and its port.
pub(super) type WireEnd = (usize, usize);

/// A channel. An end is `None` if no member holds it.
pub(super) struct Wire<'a> {
    pub(super) writer: Option<WireEnd>,
    pub(super) reader: Option<WireEnd>,
    /// The channel as it was seen from the first of those ends.
    pub(super) end: &'a MemberEnd,
}

pub(super) fn wires(members: &[Member]) -> Vec<Wire<'_>> {
    let (mut wires, mut places) = (Vec::new(), HashMap::new());
    for (index, member) in members.iter().enumerate() {
        for (port, end) in member.ends.iter().enumerate() {
            let place = *places.entry(end.entry.address).or_insert(wires.len());
            if place == wires.len() {
                wires.push(Wire { writer: None, reader: None, end });
            }
            match end.entry.side {
                Side::Writing => wires[place].writer = Some((index, port)),
                Side::Reading => wires[place].reader = Some((index, port)),
            }
        }
    }
    wires
}

/// The lines and the stroke of channels that are shown as one.
pub(super) fn label(members: &[Member], wires: &[&Wire]) -> (Vec<String>, Stroke) {
    let is_sum = wires.len() > 1;
    let stroke = wires.iter().map(|wire| wire.stroke(members)).fold(Stroke::Plain, Ord::max);
    let common = |of: &dyn Fn(&Wire) -> String, otherwise: &str| {
        let first = of(wires[0]);
        if wires[1..].iter().all(|wire| of(wire) == first) { first } else { otherwise.to_owned() }
    };
    let name = common(&|wire| wire.name(members, is_sum), "channels");
    let token_type = common(&|wire| wire.end.entry.kind.name().to_owned(), "mixed");
    let total =
        |of: fn(&MemberEnd) -> u64| wires.iter().map(|it| of(it.end)).fold(0, u64::saturating_add);
    let (fill, capacity) = (total(|end| end.fill), total(|end| end.entry.capacity()));
    let note = match (stroke, is_sum) {
        (Stroke::Full, false) => ", full",
        (Stroke::Full, true) => ", some full",
        (Stroke::Plain | Stroke::Deadlocked, _) => "",
    };
    let name = names::several(&name, wires.len() as u64);
    let mut lines = vec![format!("{name}: {}", names::token_type(&token_type))];
    if fill <= capacity {
        lines.push(format!("{fill}/{}{note}", names::capacity(capacity)));
    } else {
        // A capacity is a lower bound, but a fraction above one would look like an overflow.
        lines.extend([format!("{fill} tokens{note}"), format!("capacity at least {capacity}")]);
    }
    (lines, stroke)
}

impl Wire<'_> {
    /// Its writer and reader, if both are members.
    pub(super) fn edge(&self) -> Option<Edge> {
        Some((self.writer?.0, self.reader?.0))
    }

    fn name(&self, members: &[Member], is_sum: bool) -> String {
        let name =
            |(member, port): WireEnd| names::channel(&members[member].ends[port].entry, is_sum);
        match (self.writer, self.reader) {
            (Some(writer), Some(reader)) if self.end.entry.site.is_none() => {
                format!("{} → {}", name(writer), name(reader))
            }
            _ => names::channel(&self.end.entry, is_sum),
        }
    }

    fn stroke(&self, members: &[Member]) -> Stroke {
        let waiter = |end: Option<WireEnd>| {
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
