//! The texts of errors, which name processes by path and channels by name, with their lines.

use super::books::Census;
use super::node::Link;
use super::{Net, Node, registry};
use crate::channel::{Channel, Party, Side};
use crate::error::Failure;
use crate::process::Refusal;
use crate::reclaim::{Payload, Shared};
use crate::sync::Relaxed;
use crate::{Error, ErrorKind};
use std::fmt::{self, Write};

/// A longer cycle is shown by its first members.
const MOST_MEMBERS: usize = 8;

impl Node {
    /// Its name, after those of the processes that it came from.
    pub(crate) fn path(&self) -> String {
        self.lineage.as_ref().map_or(String::new(), |lineage| format!("{}/", **lineage))
            + self.info.name
    }

    /// Its quoted path, and its lane if it has one.
    fn title(&self) -> String {
        let lane = self.lane().map_or(String::new(), |lane| format!(" in lane {lane}"));
        format!("`{}`{lane}", self.path())
    }
}

impl fmt::Display for Node {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, line) = self.source_line();
        write!(formatter, "process {} ({file}:{line})", self.title())
    }
}

pub(super) fn refused(node: &Node, refusal: Refusal) -> Error {
    match refusal.0 {
        ErrorKind::MemoryLimit => {
            Error::new(refusal.0, format!("{}\n  {node} {refusal}\n{RAISE}", over_limit(&node.net)))
        }
        kind => Error::new(kind, format!("{node} {refusal}")),
    }
}

pub(super) fn failed(node: &Node, failure: Failure) -> Error {
    match failure.0.downcast_ref::<Refusal>() {
        Some(refusal) => refused(node, refusal.clone()),
        None => Error::failed_with(format_args!("{node} failed"), failure.0),
    }
}

#[cold]
pub(super) fn panicked(node: &Node, payload: Payload) -> Error {
    match payload.downcast() {
        Ok(refusal) => refused(node, *refusal),
        Err(payload) => Error::panicked(node, payload),
    }
}

pub(super) fn no_thread(node: &Node, error: std::io::Error) -> Error {
    Error::failed(format_args!("{node} could not have a thread"), error)
}

pub(super) fn channel_name(node: &Node, link: &Link) -> String {
    let Some(site) = link.channel.site else { return "a channel that the host made".to_owned() };
    let lane = link.channel.lane.map_or(String::new(), |lane| format!("[{lane}]"));
    let origin = match node.library_declarer(link) {
        Some((info, place)) => {
            format!("in the `{}` at {}:{}", info.name, place.file(), place.line())
        }
        None => format!("declared at line {}", site.line),
    };
    format!("channel `{}{lane}` ({origin})", site.name)
}

fn peer_name(link: &Link) -> String {
    match (link.peer(), registry::node(link.peer())) {
        // The name of a library process does not say which of its uses is meant.
        (_, Some(node)) if node.place.is_some() => node.to_string(),
        (_, Some(node)) => node.title(),
        (Party::Process(_), None) => "a process that has ended".to_owned(),
        _ => "the host".to_owned(),
    }
}

const RAISE: &str = "help: if the network needs this much, raise the limit with `Runtime::builder().memory_limit(bytes)`";

fn over_limit(net: &Net) -> String {
    format!("the network needs more than its memory limit of {} bytes", net.budget.limit())
}

/// Blames the fullest channel if it holds a sizeable share of the limit, and otherwise the number of
/// processes.
#[cold]
pub(crate) fn memory_limit(net: &Net, culprit: Option<&Node>) -> Error {
    let (mut count, mut fullest) = (0_u64, None::<(u64, u64, Shared<Node>, usize)>);
    for node in net.nodes() {
        count += 1;
        for (port, link) in node.links.iter().enumerate() {
            let tokens = link.channel.fill();
            let bytes = tokens.saturating_mul(link.channel.kind.weight());
            let is_described =
                link.side == Side::Writing || !matches!(link.peer(), Party::Process(_));
            if is_described && fullest.as_ref().is_none_or(|(most, ..)| bytes > *most) {
                fullest = Some((bytes, tokens, node.clone(), port));
            }
        }
    }
    let mut text = over_limit(net);
    if let Some((_, tokens, node, port)) =
        fullest.filter(|(bytes, ..)| *bytes > net.budget.limit() as u64 / 16)
    {
        let link = &node.links[port];
        let (verb, other) =
            if link.side == Side::Writing { ("writes", "reader") } else { ("reads", "writer") };
        let (name, port, peer) =
            (channel_name(&node, link), node.parameter(link).name(), peer_name(link));
        let _ = write!(text, "\n  {name} holds {tokens} tokens of `{}`", link.channel.kind.name());
        let _ = write!(text, "\n  {} {verb} it as `{port}`, and its {other} is {peer}", *node);
        if link.channel.growths() > 0 {
            text += "\nnote: it grew because it was full in a cycle of waits";
        }
        text += "\nhelp: see that its reader takes tokens as fast as its writer sends them";
    } else {
        let _ = write!(text, "\n  it has {count} running processes");
        let _ = culprit.map(|node| write!(text, ", and reached the limit in {node}"));
        text += "\nhelp: see that its reconfigurations come to an end";
    }
    Error::new(ErrorKind::MemoryLimit, format!("{text}\n{RAISE}"))
}

/// Each member of `cycle` comes with the port at which it waits for the next.
pub(super) fn deadlock(cycle: &[(Shared<Node>, usize)]) -> Error {
    let mut text = match cycle.len() {
        1 => "deadlock: a process waits to read what only it can write".to_owned(),
        count => format!("deadlock: {count} processes wait in a cycle, each to read from the next"),
    };
    // Members with one path are told apart by their numbers, as in the statistics.
    let named = &cycle[..cycle.len().min(MOST_MEMBERS + 1)];
    let name = |node: &Node| {
        let title = node.title();
        let has_twin = named.iter().any(|(other, _)| other.id != node.id && other.title() == title);
        if has_twin { format!("{title} #{}", node.tally.number) } else { title }
    };
    let writers = cycle.iter().cycle().skip(1);
    for ((node, port), (writer, _)) in cycle.iter().zip(writers).take(MOST_MEMBERS) {
        let (link, (file, line)) = (&node.links[*port], node.source_line());
        // The statement at which a library process waits is not in the user's file.
        let point =
            (node.point.load(Relaxed) as usize).checked_sub(1).filter(|_| node.place.is_none());
        let line = point.and_then(|point| node.info.points.get(point)).unwrap_or(&line);
        let _ = write!(text, "\n  --> {file}:{line}");
        let _ =
            write!(text, "\n      {} waits to read `{}`", name(node), node.parameter(link).name());
        let (channel, writer) = (channel_name(node, link), name(writer));
        let _ = write!(text, "\n      which is {channel}: it is empty, and its writer is {writer}");
    }
    if cycle.len() > MOST_MEMBERS {
        let _ = write!(text, "\n  ... and {} more", cycle.len() - MOST_MEMBERS);
    }
    text += "\nnote: no channel in the cycle is full, so more capacity would not help";
    text += "\nhelp: have one of these processes send before it receives, or put a `Delay` in the cycle";
    Error::new(ErrorKind::Deadlock, text).with_scene(Census::around(cycle))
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
