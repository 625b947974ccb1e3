//! What a durable pipeline's snapshot holds. This is the stored format, in postcard's encoding, so no
//! field or variant here may be changed or moved.

use super::format::PIPELINE;
use super::identity::compare_names;
use super::store::Store;
use crate::Error;
use crate::host::job::JobName;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedPipeline {
    pub(crate) job: JobName,
    pub(crate) source: SavedPosition,
    /// The items that the source had given, since the job's first run began.
    pub(crate) items: u64,
    /// How many of those come after its position.
    pub(crate) skipped: u64,
    pub(crate) input: SavedInput,
    /// The steps that hold something, in order.
    pub(crate) steps: Vec<SavedStep>,
    pub(crate) sink: SavedPosition,
}

/// Where a source or a sink was.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedPosition {
    /// A fingerprint of its path, or 0 for a user's own type.
    pub(crate) argument: u64,
    #[serde(with = "serde_bytes")]
    pub(crate) position: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum SavedInput {
    /// The source is read on from its position.
    Open,
    /// It had ended, and a step had begun to give what it held.
    Exhausted,
    /// The same, but it was a step that had ended the stream.
    Unwanted,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedStep {
    /// That of its method.
    pub(crate) name: String,
    /// A digest of the arguments that its state depends on.
    pub(crate) arguments: u64,
    /// Absent if it had finished.
    #[serde(with = "serde_bytes")]
    pub(crate) state: Option<Vec<u8>>,
}

impl SavedPipeline {
    /// The store's snapshot, if it has one.
    pub(crate) fn load(store: &Store) -> Result<Option<Self>, Error> {
        store.load(|path| {
            PIPELINE.load(path, |version, body| {
                let (saved, rest) = postcard::take_from_bytes::<Self>(body).ok()?;
                (version == 1 && rest.is_empty()).then_some(saved)
            })
        })
    }

    pub(crate) fn save(&self, store: &mut Store) -> Result<(), Error> {
        store.replace(|out| PIPELINE.write(self, out))
    }

    pub(crate) fn check_name(&self, name: JobName) -> Result<(), Error> {
        compare_names(self.job, name, "`DurablePipeline::job`")
    }
}
