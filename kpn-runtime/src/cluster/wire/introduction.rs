//! What machines tell each other once they are connected, and before any starts a process.

use super::failure::FailureReport;
use super::snapshots::{InputFile, SavedParts};
use crate::host::job::JobName;
use serde::{Deserialize, Serialize};
use std::time::Duration;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Introduction {
    /// `None` if the program has not named its job, and its command line may differ by machine.
    pub(crate) job: Option<JobName>,
    /// The channels and placements, a line for each.
    pub(crate) layout: Vec<String>,
    /// The name of each channel's type of token, and a number for the compiler that gave them.
    pub(crate) token_types: Vec<String>,
    pub(crate) compiler: u64,
    /// Why this machine cannot run, whatever the others say.
    pub(crate) mistake: Option<FailureReport>,
    pub(crate) silence_timeout: Duration,
    /// The bytes that each channel to this machine may have in flight.
    pub(crate) credit_bytes: u64,
    /// The parts of snapshots that it has, and the files that its sources will read.
    pub(crate) saved: SavedParts,
    pub(crate) inputs: Vec<InputFile>,
}
