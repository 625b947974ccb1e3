//! The channels of a census, each with both its ends, and their labels in a picture.

use super::flow::Edge;
use super::names;
use super::picture::Stroke;
use crate::channel::Side;
use crate::network::books::{Member, Tie};
use std::collections::HashMap;

/// A member's index, and its port.
pub(super) type End = (usize, usize);

/// A channel. An end is `None` if no member holds it.
pub(super) struct Wire<'a> {
    pub(super) writer: Option<End>,
    pub(super) reader: Option<End>,
    /// The channel as it was seen from the first of those ends.
    pub(super) tie: &'a Tie,
}

pub(super) fn wires(members: &[Member]) -> Vec<Wire<'_>> {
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
    let token_type = common(&|wire| wire.tie.entry.kind.name().to_owned(), "mixed");
    let total =
        |of: fn(&Tie) -> u64| wires.iter().map(|it| of(it.tie)).fold(0, u64::saturating_add);
    let (fill, capacity) = (total(|tie| tie.fill), total(|tie| tie.entry.capacity()));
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
