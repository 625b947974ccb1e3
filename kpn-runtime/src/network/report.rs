//! The texts of errors, which name processes by path and channels by name, with their lines.

use super::policy::BLAMED_SHARE;
use super::{Link, NetworkShared, Node, registry};
use crate::channel::{Owner, Side};
use crate::error::Failure;
use crate::memory::{Payload, PoolArc};
use crate::process::{Refusal, Verbatim};
use crate::{Error, ErrorKind};
use std::fmt::Write;

/// The error for a process that asked for something which the runtime refuses, such as wrong
/// wiring.
pub(crate) fn refused(node: &Node, refusal: Refusal) -> Error {
    match refusal.0 {
        ErrorKind::MemoryLimit => Error::new(
            refusal.0,
            format!("{}\n  {node} {refusal}\n{RAISE}", over_limit(&node.network)),
        ),
        kind => Error::new(kind, format!("{node} {refusal}")),
    }
}

/// The error for a process whose body returned `failure`.
pub(crate) fn failed(node: &Node, failure: Failure) -> Error {
    if let Some(Verbatim(error)) = failure.0.downcast_ref() {
        return error.clone();
    }
    match failure.0.downcast_ref::<Refusal>() {
        Some(refusal) => refused(node, refusal.clone()),
        None => Error::failed_with(format_args!("{node} failed"), failure.0),
    }
}

#[cold]
pub(crate) fn panicked(node: &Node, payload: Payload) -> Error {
    Error::panicked(node, payload)
}

pub(crate) fn no_thread(node: &Node, error: std::io::Error) -> Error {
    Error::failed(format_args!("{node} could not have a thread"), error)
}

/// What a report calls the channel of this link.
pub(crate) fn channel_name(node: &Node, link: &Link) -> String {
    if let Some(machine) = link.peer().machine() {
        let way = if link.side == Side::Writing { "to" } else { "from" };
        return format!("a channel {way} machine {machine}");
    }
    let Some(site) = link.channel.site else { return "a channel that the host made".to_owned() };
    let lane = link.channel.lane().map_or(String::new(), |lane| format!("[{lane}]"));
    let origin = match node.library_declarer(link) {
        Some((info, place)) => {
            format!("in the `{}` at {}:{}", info.name, place.file(), place.line())
        }
        None => format!("declared at line {}", site.line),
    };
    format!("channel `{}{lane}` ({origin})", site.name)
}

/// What a report calls the holder of the other end.
fn peer_name(link: &Link) -> String {
    match (link.peer(), registry::node(link.peer())) {
        // The name of a library process does not say which of its uses is meant.
        (_, Some(node)) if node.place.is_some() => node.to_string(),
        (_, Some(node)) => node.title(),
        (Owner::Process(_), None) => "a process that has ended".to_owned(),
        (owner, None) => {
            owner.machine().map_or("the host".to_owned(), |it| format!("on machine {it}"))
        }
    }
}

const RAISE: &str = "help: if the network needs this much, raise the limit with `Runtime::builder().memory_limit(bytes)`";

fn over_limit(network: &NetworkShared) -> String {
    format!("the network needs more than its memory limit of {} bytes", network.budget.limit())
}

/// How much one channel holds, and a process by which a report can name it.
struct ChannelLoad {
    bytes: u64,
    tokens: u64,
    node: PoolArc<Node>,
    port: usize,
}

/// The error for a network that is over its memory limit. It blames the fullest channel if that
/// holds a sizeable share of the limit, and otherwise the number of processes.
#[cold]
pub(crate) fn memory_limit(network: &NetworkShared, culprit: Option<&Node>) -> Error {
    let mut count = 0_u64;
    let mut fullest: Option<ChannelLoad> = None;
    for node in network.nodes() {
        count += 1;
        for (port, link) in node.links.iter().enumerate() {
            let tokens = link.channel.fill();
            let bytes = tokens.saturating_mul(link.channel.kind.weight());
            // A channel is described from its writer, or from its reader if no process writes it.
            let is_described =
                link.side == Side::Writing || !matches!(link.peer(), Owner::Process(_));
            if is_described && fullest.as_ref().is_none_or(|most| bytes > most.bytes) {
                fullest = Some(ChannelLoad { bytes, tokens, node: node.clone(), port });
            }
        }
    }
    let mut text = over_limit(network);
    let sizeable = network.budget.limit() as u64 / BLAMED_SHARE;
    let blamed = fullest.filter(|load| load.bytes > sizeable);
    if let Some(ChannelLoad { tokens, node, port, .. }) = blamed {
        let link = &node.links[port];
        let (verb, other) =
            if link.side == Side::Writing { ("writes", "reader") } else { ("reads", "writer") };
        let name = channel_name(&node, link);
        let port = node.parameter(link).name();
        let peer = peer_name(link);
        let _ = write!(text, "\n  {name} holds {tokens} tokens of `{}`", link.channel.kind.name());
        let _ = write!(text, "\n  {} {verb} it as `{port}`, and its {other} is {peer}", *node);
        if link.channel.growths() > 0 {
            text += "\nnote: it grew because it was full in a cycle of waits";
        }
        text += "\nhelp: see that its reader takes tokens as fast as its writer sends them";
    } else {
        let _ = write!(text, "\n  it has {count} running processes");
        if let Some(node) = culprit {
            let _ = write!(text, ", and reached the limit in {node}");
        }
        text += "\nhelp: see that its reconfigurations come to an end";
    }
    Error::new(ErrorKind::MemoryLimit, format!("{text}\n{RAISE}"))
}
