//! The texts of the monitor's errors.

use super::policy::MOST_MEMBERS;
use crate::channel::Channel;
use crate::graph::{Link, Node};
use crate::inspect::{GraphView, sketch};
use crate::memory::PoolArc;
use crate::network::report::channel_name;
use crate::sync::Relaxed;
use crate::{Error, ErrorKind};
use std::fmt::Write;

/// Each member of `cycle` comes with the port at which it waits for the next.
pub(super) fn deadlock(cycle: &[(PoolArc<Node>, usize)]) -> Error {
    // Members with one path are told apart by their numbers, as in the statistics.
    let named = &cycle[..cycle.len().min(MOST_MEMBERS + 1)];
    let name = |node: &Node| {
        let title = node.title();
        let has_twin = named.iter().any(|(other, _)| other.id != node.id && other.title() == title);
        if has_twin { format!("{title} #{}", node.counters.number) } else { title }
    };
    let writers = cycle.iter().cycle().skip(1);
    let members = cycle.iter().zip(writers);
    let members = members.map(|((node, port), (writer, _))| {
        (starved_at(node, &node.links[*port], &name(node)), name(writer))
    });
    Error::new(ErrorKind::Deadlock, deadlock_text(cycle.len(), members))
        .with_picture(sketch::picture(&GraphView::around(cycle)))
}

/// Says where a process, which goes by `name`, waits to read.
pub(super) fn starved_at(node: &Node, link: &Link, name: &str) -> String {
    let (file, line) = node.source_line();
    // The statement at which a library process waits is not in the user's file.
    let point = (node.point.load(Relaxed) as usize).checked_sub(1).filter(|_| node.place.is_none());
    let line = point.and_then(|point| node.info.points.get(point)).unwrap_or(&line);
    let (port, channel) = (node.parameter(link).name(), channel_name(node, link));
    format!("--> {file}:{line}\n      {name} waits to read `{port}`\n      which is {channel}")
}

/// Each of the `count` members is given by [`starved_at`] and the name of its writer.
pub(crate) fn deadlock_text(
    count: usize,
    members: impl Iterator<Item = (String, String)>,
) -> String {
    let mut text = match count {
        1 => "deadlock: a process waits to read what only it can write".to_owned(),
        _ => format!("deadlock: {count} processes wait in a cycle, each to read from the next"),
    };
    for (wait, writer) in members.take(MOST_MEMBERS) {
        let _ = write!(text, "\n  {wait}: it is empty, and its writer is {writer}");
    }
    if count > MOST_MEMBERS {
        let _ = write!(text, "\n  ... and {} more", count - MOST_MEMBERS);
    }
    text += "\nnote: no channel in the cycle is full, so more capacity would not help";
    text += "\nhelp: have one of these processes send before it receives, or put a `Delay` in the cycle";
    text
}

/// Says which channel is full, and of what. Its writer is the host, unless a process is given.
pub(super) fn full_channel(writer: Option<&Node>, channel: &Channel) -> String {
    let is_own = |link: &&Link| link.channel.identity() == channel.identity();
    let which = match writer.and_then(|node| Some((node, node.outputs().find(is_own)?))) {
        Some((node, link)) => format!("`{}` of {node}", node.parameter(link).name()),
        None => "a channel that the host writes".to_owned(),
    };
    format!("{which} is full, with {} tokens of `{}`", channel.fill(), channel.kind.name())
}

#[cold]
pub(super) fn system_memory(writer: &Node, channel: &Channel) -> Error {
    let text = format!(
        "the network needs more memory than the system has left for this program\n  {}\n\
         note: it grew because it was full in a cycle of waits\n\
         help: see that its reader takes tokens as fast as its writer sends them",
        full_channel(Some(writer), channel)
    );
    Error::new(ErrorKind::MemoryLimit, text)
}
