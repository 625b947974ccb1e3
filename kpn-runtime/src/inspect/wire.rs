//! The channels of a view, each with both its ends. A view itself has only the ends, by process.

use super::metrics::KeyIndex;
use super::view::{Member, MemberEnd};
use crate::channel::Side;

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
    let (mut wires, mut places) = (Vec::new(), KeyIndex::default());
    for (index, member) in members.iter().enumerate() {
        for (port, end) in member.ends.iter().enumerate() {
            let place = places.number([end.entry.address, 0, 0]);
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

impl Wire<'_> {
    /// Its writer and reader, if both are members.
    pub(super) fn edge(&self) -> Option<(usize, usize)> {
        Some((self.writer?.0, self.reader?.0))
    }
}

/// The member at this end of a channel, if it is waiting for that channel.
pub(super) fn waiter(members: &[Member], end: Option<WireEnd>) -> Option<usize> {
    let (member, port) = end?;
    (members[member].awaited == Some(port)).then_some(member)
}
