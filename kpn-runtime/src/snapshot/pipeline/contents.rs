//! What a durable pipeline's snapshot holds. This is the stored format, in postcard's encoding, so no
//! field or variant here may be changed or moved.

use crate::Error;
use crate::host::job::JobName;
use crate::snapshot::format::PIPELINE;
use crate::snapshot::identity::compare_names;
use crate::snapshot::store::Store;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct SavedPipeline {
    pub(super) job: JobName,
    pub(super) source: SavedPosition,
    /// The items that the source had given, since the job's first run began.
    pub(super) items: u64,
    /// How many of those come after its position.
    pub(super) skipped: u64,
    pub(super) input: SavedInput,
    /// The steps that hold something, in order.
    pub(super) steps: Vec<SavedStep>,
    pub(super) sink: SavedPosition,
}

/// Where a source or a sink was.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedPosition {
    /// A fingerprint of its path, or 0 for a user's own type.
    pub(super) argument: u64,
    #[serde(with = "serde_bytes")]
    pub(super) position: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum SavedInput {
    /// The source is read on from its position.
    Open,
    /// It had ended, and a step had begun to give what it held.
    Exhausted,
    /// The same, but it was a step that had ended the stream.
    Unwanted,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedStep {
    /// That of its method.
    pub(super) name: String,
    /// A digest of the arguments that its state depends on.
    pub(super) arguments: u64,
    /// Absent if it had finished.
    #[serde(with = "serde_bytes")]
    pub(super) state: Option<Vec<u8>>,
}

impl SavedPipeline {
    /// The store's snapshot, if it has one.
    pub(super) fn load(store: &Store) -> Result<Option<Self>, Error> {
        store.load(|path| {
            PIPELINE.load(path, |version, body| {
                let (saved, rest) = postcard::take_from_bytes::<Self>(body).ok()?;
                (version == 1 && rest.is_empty()).then_some(saved)
            })
        })
    }

    pub(super) fn save(&self, store: &mut Store) -> Result<(), Error> {
        store.replace(|out| PIPELINE.write(self, out))
    }

    pub(super) fn check_name(&self, name: JobName) -> Result<(), Error> {
        compare_names(self.job, name, "`DurablePipeline::job`")
    }
}
