//! A failure, in a form that can go to the other machines.

use super::survey::OwnerAddress;
use crate::channel::Owner;
use crate::cluster::settings::ClusterSettings;
use crate::inspect::{GraphView, sketch};
use crate::monitor::machines;
use crate::{Error, ErrorKind};
use serde::{Deserialize, Serialize};
use std::error::Error as _;

#[derive(Serialize, Deserialize)]
#[serde(remote = "ErrorKind")]
enum ErrorKindName {
    Deadlock,
    Panic,
    Failed,
    Cancelled,
    MemoryLimit,
    Wiring,
    Diverged,
    Snapshot,
    Disconnected,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FailureReport {
    #[serde(with = "ErrorKindName")]
    kind: ErrorKind,
    text: String,
    /// The text of the error's source.
    source: Option<String>,
    /// The machine that failed, unless it is a deadlock of several.
    origin: Option<usize>,
    /// The members of that deadlock.
    cycle: Vec<OwnerAddress>,
}

impl FailureReport {
    pub(crate) fn of(error: &Error, machine: usize) -> Self {
        // The source may be the user's own error, whose `Display` may panic.
        let mut source = None;
        crate::memory::contain(|| source = error.source().map(ToString::to_string));
        let (kind, text) = (error.kind(), error.to_string());
        FailureReport { kind, text, source, origin: Some(machine), cycle: Vec::new() }
    }

    pub(crate) fn deadlock(text: String, cycle: Vec<OwnerAddress>) -> Self {
        FailureReport { kind: ErrorKind::Deadlock, text, source: None, origin: None, cycle }
    }

    /// A deadlock's picture is of this machine's part, so this must come before the network fails.
    pub(crate) fn to_error(&self, settings: &ClusterSettings) -> Error {
        let text = match self.origin.filter(|&origin| origin < settings.machines()) {
            Some(origin) => format!("{} failed: {}", settings.name(origin), self.text),
            None => self.text.clone(),
        };
        let source = self
            .source
            .clone()
            .map(|text| Box::<dyn std::error::Error + Send + Sync>::from(text).into());
        let error = Error::with(self.kind, text, source, None);
        let own = self.cycle.iter().filter(|member| member.machine == settings.index);
        let own = Vec::from_iter(own.filter_map(|it| machines::starved(Owner::unpack(it.owner))));
        if own.is_empty() {
            error
        } else {
            error.with_picture(sketch::picture(&GraphView::around(&own)))
        }
    }
}
