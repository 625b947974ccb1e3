//! A *survey* is what one machine tells the coordinator of its processes and its crossings.

use crate::monitor::rules::WaitKind;
use crate::network::StopFacts;
use crate::sync::clock::Nanos;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// A process or a host thread, anywhere in the cluster.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct OwnerAddress {
    pub(crate) machine: usize,
    /// A packed `Owner`.
    pub(crate) owner: u64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SurveyRequest {
    /// The crossings that are to carry nothing until the next request.
    pub(crate) paused: Vec<u32>,
    /// The members of a deadlock, whose descriptions are wanted.
    pub(crate) described: Vec<OwnerAddress>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub(crate) owners: Vec<OwnerReport>,
    pub(crate) ends: Vec<EndReport>,
    /// A process, with its name and where it waits.
    pub(crate) descriptions: Vec<(OwnerAddress, String, Vec<String>)>,
    /// How long the survey took.
    pub(crate) cost: Duration,
}

/// Who holds the other end of a channel.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Holder {
    /// A packed `Owner` on the same machine.
    Local(u64),
    /// Whoever is at the far end of the crossing with this number.
    Crossing(u32),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct OwnerReport {
    pub(crate) owner: u64,
    pub(crate) waits: Vec<WaitReport>,
    /// The outputs that still have readers.
    pub(crate) outputs: Vec<OutputReport>,
    /// `None` unless it is a process.
    pub(crate) stop_facts: Option<StopFacts>,
    /// Whether it has been stopped, or is about to stop by itself.
    pub(crate) is_unwanted: bool,
}

#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct WaitReport {
    pub(crate) kind: WaitKind,
    /// The channel's identity.
    pub(crate) channel: u64,
    pub(crate) awaited: Holder,
    pub(crate) wake_at: u64,
    /// For a wait to send: the capacity, without any slack.
    pub(crate) full_at: Option<u64>,
    /// Whether the channel could grow so that a deadlock can drain.
    pub(crate) may_drain: bool,
    /// How long it must last before the channel grows, in a cycle that a `select` could leave.
    pub(crate) patience: Nanos,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct OutputReport {
    pub(crate) reader: Holder,
    pub(crate) has_sent: bool,
}

/// One end of a crossing that is still open.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct EndReport {
    pub(crate) crossing: u32,
    pub(crate) is_outgoing: bool,
    /// Who is at the other end of the bridge's channel.
    pub(crate) process: u64,
    /// The tokens and the credits that this end has sent or received.
    pub(crate) tokens: u64,
    pub(crate) credits: u64,
    /// Whether it has nothing that it could send.
    pub(crate) is_idle: bool,
}

/// A channel that is to grow, if its writer still waits at it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct FullChannel {
    /// A packed `Owner`.
    pub(crate) writer: u64,
    pub(crate) identity: u64,
}
