//! What a snapshot holds. This is the stored format, in postcard's encoding, so no field or variant
//! here may be changed or moved. The parts refer to each other by their indices in [`Contents`].

use super::process::{FinishedFile, Outline, SavedJob, SavedVariable, SubnetOutline};
use crate::process::Info;
use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Contents {
    pub(super) roots: Vec<SavedRoot>,
    /// Fingerprints of the arguments that the first roots had in a job's first run.
    pub(super) arguments: Vec<u64>,
    pub(super) outlines: Vec<SavedOutline>,
    /// The name and the line of each declaration of channels.
    pub(super) sites: Vec<(String, u32)>,
    /// Each comes after its own parent.
    pub(super) ancestors: Vec<SavedAncestor>,
    pub(super) processes: Vec<SavedProcess>,
    /// First those with an end at the host, in the order in which the roots name them.
    pub(super) channels: Vec<SavedChannel>,
    /// The files that processes had finished with.
    pub(super) files: Vec<FinishedFile>,
    /// Set if it was taken of a job. Version 1 ends before this, so `format.rs` stores it by itself.
    #[serde(skip)]
    pub(super) job: Option<SavedJob>,
}

/// A process that the host gave the network.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct SavedRoot {
    pub(super) name: String,
    /// Each port's channel, numbered as the roots name them, and whether it is an output.
    pub(super) ports: Vec<(usize, bool)>,
}

/// A process's source in outline, by which a later run sees whether it has changed.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct SavedOutline {
    pub(super) name: String,
    pub(super) ports: Vec<String>,
    pub(super) statements: Vec<String>,
    pub(super) variables: Vec<String>,
    pub(super) rebuilt: Vec<usize>,
}

impl SavedOutline {
    pub(super) fn of(info: &Info, outline: &Outline) -> Self {
        let owned = |names: &[&str]| names.iter().map(|name| (*name).to_owned()).collect();
        SavedOutline {
            name: info.name.to_owned(),
            ports: owned(info.ports),
            statements: owned(outline.statements),
            variables: owned(outline.variables),
            rebuilt: outline.rebuilt.iter().map(|(_, variable)| *variable).collect(),
        }
    }
}

/// A process or an ancestor, without its channels.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedState {
    /// Where its definition is found: among an ancestor's children, or else among the roots.
    pub(super) ancestor: Option<usize>,
    /// Its number among those children or roots.
    pub(super) index: usize,
    pub(super) outline: usize,
    /// The suspension point at which it goes on.
    pub(super) point: u32,
    pub(super) variables: Vec<SavedVariable>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedAncestor {
    pub(super) state: SavedState,
    pub(super) subnet: SubnetOutline,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedProcess {
    pub(super) state: SavedState,
    /// Each port's channel, as one series of [`Differences`] through all the processes.
    pub(super) ports: Vec<i64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedChannel {
    /// Its declaration and its lane. The lanes of all channels are one series of [`Differences`].
    pub(super) site: Option<(usize, Option<i64>)>,
    pub(super) capacity: u64,
    /// The number of tokens that have been received.
    pub(super) position: u64,
    /// The sequence of those that have been sent since, or nothing.
    #[serde(with = "serde_bytes")]
    pub(super) tokens: Vec<u8>,
    pub(super) stream: SavedStream,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum SavedStream {
    Open,
    Ended,
    /// It has lost its reader.
    Unread,
}

/// Stores each number of a series as its difference from the one before, starting from 0.
/// Neighbours have close numbers, so a process or a channel takes no more bytes in a larger
/// network.
#[derive(Default)]
pub(super) struct Differences(i64);

impl Differences {
    pub(super) fn encode(&mut self, number: usize) -> i64 {
        let difference = number as i64 - self.0;
        self.0 = number as i64;
        difference
    }

    pub(super) fn decode<T: TryFrom<i64>>(&mut self, difference: i64) -> Option<T> {
        self.0 = self.0.checked_add(difference)?;
        T::try_from(self.0).ok()
    }
}
