//! Tells one job from another, so that a snapshot is resumed, and a cluster is joined, only by the
//! job that it belongs to.

use super::Runtime;
use crate::encoding::Fingerprint;
use serde::{Deserialize, Serialize};

/// What is stored or sent of a job's name. Snapshots hold it, so its form cannot change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct JobName {
    /// Whether the program named the job. If not, the hash is of its command-line arguments.
    pub(crate) is_given: bool,
    pub(crate) hash: u64,
}

impl JobName {
    /// The job with this name, or else the one that this program's arguments describe.
    pub(crate) fn of(name: Option<&[u8]>) -> Self {
        // Each part goes with its length, so that `a b` and `ab` differ.
        let add = |hash: Fingerprint, part: &[u8]| hash.number(part.len() as u64).bytes(part);
        let hash = match name {
            Some(name) => add(Fingerprint::EMPTY, name),
            None => std::env::args_os()
                .skip(1)
                .fold(Fingerprint::EMPTY, |hash, argument| add(hash, argument.as_encoded_bytes())),
        };
        JobName { is_given: name.is_some(), hash: hash.finish() }
    }
}

impl Runtime {
    pub(crate) fn job_name(&self) -> JobName {
        JobName::of(self.shared().settings.job.as_deref())
    }
}
