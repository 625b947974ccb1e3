//! A failure, in a form that can go to the other machines.

use super::placement::Crossing;
use super::settings::ClusterSettings;
use super::survey::OwnerAddress;
use crate::channel::Owner;
use crate::encoding::Unfit;
use crate::inspect::{GraphView, sketch};
use crate::monitor::machines;
use crate::{Error, ErrorKind};
use serde::{Deserialize, Serialize};
use std::error::Error as _;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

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
pub(super) struct FailureReport {
    #[serde(with = "ErrorKindName")]
    kind: ErrorKind,
    text: String,
    /// The text of the error's source.
    source: Option<String>,
    /// The machine that failed, unless it is a deadlock of several.
    origin: Option<usize>,
    cycle: Vec<OwnerAddress>,
}

impl FailureReport {
    pub(super) fn of(error: &Error, machine: usize) -> Self {
        let mut source = None;
        crate::memory::contain(|| source = error.source().map(ToString::to_string));
        let (kind, text) = (error.kind(), error.to_string());
        FailureReport { kind, text, source, origin: Some(machine), cycle: Vec::new() }
    }

    pub(super) fn deadlock(text: String, cycle: Vec<OwnerAddress>) -> Self {
        FailureReport { kind: ErrorKind::Deadlock, text, source: None, origin: None, cycle }
    }

    /// A deadlock's picture is of this machine's part, so this must come before the network fails.
    pub(super) fn to_error(&self, settings: &ClusterSettings) -> Error {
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

/// Runs the user's `Serialize` or `Deserialize`, and names the channel if that fails or panics.
pub(super) fn converting<R>(
    verb: &str,
    crossing: &Crossing,
    convert: impl FnOnce() -> Result<R, Unfit>,
) -> Result<R, Error> {
    match catch_unwind(AssertUnwindSafe(convert)) {
        Ok(Ok(result)) => Ok(result),
        Ok(Err(refusal)) => Err(Error::failed(
            format_args!("{verb} a token on {crossing} failed"),
            io::Error::new(io::ErrorKind::InvalidData, refusal.to_string()),
        )),
        Err(payload) => Err(Error::panicked(format_args!("{verb} a token on {crossing}"), payload)),
    }
}
