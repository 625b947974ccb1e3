//! The texts of the monitor's errors.

use super::policy::MOST_LISTED;
use crate::channel::Channel;
use crate::inspect::{GraphView, sketch};
use crate::memory::{PoolArc, PoolVec};
use crate::network::report::channel_name;
use crate::network::{Link, Node, registry};
use crate::sync::Relaxed;
use crate::{Error, ErrorKind};
use std::fmt::Write;

/// A member of a deadlock.
pub(super) struct Starved {
    pub(super) node: PoolArc<Node>,
    /// The first few ports at which it waits, and how many there are. Only a `select` has several.
    pub(super) ports: PoolVec<usize>,
    pub(super) inputs: usize,
}

/// What a deadlock's report says of one member.
pub(crate) struct StarvedText {
    /// For its first few inputs, the result of [`starved_at`] and the name of the writer.
    pub(crate) waits: Vec<(String, String)>,
    pub(crate) inputs: usize,
}

pub(super) fn deadlock(cycle: &[Starved]) -> Error {
    // Members with one path are told apart by their numbers, as in the statistics. One more is
    // named than is listed, as the writer that the last waits for.
    let named = &cycle[..cycle.len().min(MOST_LISTED + 1)];
    let name = |node: &Node| {
        let title = node.title();
        let has_twin = named.iter().any(|it| it.node.id != node.id && it.node.title() == title);
        if has_twin { format!("{title} #{}", node.counters.number) } else { title }
    };
    let describe = |Starved { node, ports, inputs }: &Starved| {
        let waits = ports.iter().map(|&port| {
            let link = &node.links[port];
            let writer = registry::node(link.peer()).map_or("gone".to_owned(), |it| name(&it));
            (starved_at(node, link, &name(node)), writer)
        });
        StarvedText { waits: waits.collect(), inputs: *inputs }
    };
    let marks = Vec::from_iter(cycle.iter().map(|member| (member.node.clone(), member.ports[0])));
    Error::new(ErrorKind::Deadlock, deadlock_text(cycle.len(), cycle.iter().map(describe)))
        .with_picture(sketch::picture(&GraphView::around(&marks)))
}

/// The file and the line of the statement at which a process waits.
fn waiting_place(node: &Node) -> String {
    let (file, line) = node.source_line();
    // Statements are numbered from 1, and 0 means that it has not waited yet. One of a library
    // process is not in the user's file, so the line that made the process is shown instead.
    let point = (node.point.load(Relaxed) as usize).checked_sub(1).filter(|_| node.place.is_none());
    let line = point.and_then(|point| node.info.points.get(point)).unwrap_or(&line);
    format!("{file}:{line}")
}

/// Says where a process, which goes by `name`, waits to read.
pub(super) fn starved_at(node: &Node, link: &Link, name: &str) -> String {
    let (place, port) = (waiting_place(node), node.parameter(link).name());
    let how = if node.select_wait().is_some() { "waits in a `select`" } else { "waits" };
    let channel = channel_name(node, link);
    format!("--> {place}\n      {name} {how} to read `{port}`\n      which is {channel}")
}

/// The text for a deadlock of `count` processes, of which `members` gives at least those to be
/// listed.
pub(crate) fn deadlock_text(count: usize, members: impl Iterator<Item = StarvedText>) -> String {
    let mut text = match count {
        1 => "deadlock: a process waits to read what only it can write".to_owned(),
        _ => format!("deadlock: {count} processes wait in a cycle, each to read from the next"),
    };
    let mut has_select = false;
    for StarvedText { waits, inputs } in members.take(MOST_LISTED) {
        has_select |= inputs > 1;
        for (wait, writer) in &waits {
            let _ = write!(text, "\n  {wait}: it is empty, and its writer is {writer}");
        }
        if inputs > waits.len() {
            let _ = write!(text, "\n      ... and {} more of its inputs", inputs - waits.len());
        }
    }
    if count > MOST_LISTED {
        let _ = write!(text, "\n  ... and {} more", count - MOST_LISTED);
    }
    if has_select {
        text +=
            "\nnote: any one input would free a `select`, but their writers all wait in the cycle";
    }
    text += "\nnote: no channel in the cycle is full, so more capacity would not help";
    text += "\nhelp: have one of these processes send before it receives, or put a `Delay` in the cycle";
    text
}

/// For a `select` whose guards leave no arm that can become ready, and one input that it shuts out.
#[cold]
pub(crate) fn shut_out(node: &Node, port: usize) -> Error {
    let link = &node.links[port];
    let state =
        if link.channel.fill() > 0 { "has a token that no arm takes" } else { "is still open" };
    let text = format!(
        "deadlock: no arm of a `select` can become ready\n  --> {}\n      \
         {} has no arm left for `{}`\n      which is {}: it {state}\n\
         note: an arm whose guard is false is left out, and `else` runs only when every input has ended\n\
         help: leave the loop before its last guard turns false, or add an `after` arm",
        waiting_place(node),
        node.title(),
        node.parameter(link).name(),
        channel_name(node, link),
    );
    Error::new(ErrorKind::Deadlock, text)
        .with_picture(sketch::picture(&GraphView::of(&node.network)))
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
