//! What the machines of a durable job tell each other. It is only data, and is compiled with or
//! without the feature `snapshot`, so that messages have one form.

use serde::{Deserialize, Serialize};
use std::time::Duration;

/// Names one attempt to save the whole cluster.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SnapshotId {
    /// From 1. It rises when every machine has saved its part.
    pub(crate) generation: u64,
    /// Random, so that parts of two attempts or two jobs never match.
    pub(crate) nonce: u64,
}

/// What a machine found in its folder.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SavedParts {
    pub(crate) ids: Vec<SnapshotId>,
    /// Whether it had noted that the job had finished.
    pub(crate) is_over: bool,
}

/// A file that a machine will read, by what is the same from whichever computer it is seen. Its
/// device's number is not.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct InputFile {
    /// Absolute. It is bytes because another system could not read this one's `OsString`.
    pub(crate) path: Vec<u8>,
    pub(crate) inode: u64,
    pub(crate) length: u64,
    pub(crate) modified: Duration,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum SaveMessage {
    /// From the coordinator: stop sending tokens, advance to this epoch, and save.
    Save { epoch: u64, id: SnapshotId },
    /// The answer: whether the machine's part is on its disk.
    Saved(bool),
}
