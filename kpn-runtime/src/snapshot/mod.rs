//! Saves a running network, and resumes it in another run of the program.
//!
//! Taking a snapshot does not pause the network. Each process records itself at a moment of its own,
//! and the tokens that are on their way between those moments are copied. Such a set of records is
//! called a *cut*, and the copy of one channel's tokens is a *tap*. A *job* is a network that is
//! saved to one path at intervals.
//!
//! A snapshot holds values, and no code. So the resuming program spawns the same processes as the
//! first run did, which are called the *roots*, and the code of every saved process is found from
//! those (`process/origin.rs`). A source or a sink is *external*: its state lies outside the
//! program, in a file for example, and only its position there is saved.
//!
//! How this folder meets the rest of the runtime:
//!
//! - `hooks`: all that the core calls. Without the feature, `disabled` takes this folder's place.
//! - `host`: the public methods of `Runtime`, `Network`, `Sender` and `Receiver`.
//! - `channel`, `process`, `network`: what each of those keeps and does for snapshots.
//!
//! Saving and resuming:
//!
//! - `contents`, `format`: what a snapshot holds, and its bytes. `docs/reference/snapshot-format.md`
//!   describes both.
//! - `cutting`: gets a cut from a running network.
//! - `saving`: turns a cut into contents.
//! - `layout`: the host's processes and ends, which the two runs have in common.
//! - `definitions`, `resuming`: gets the processes' code again, and starts them.
//! - `restored`: puts the saved tokens back into a channel.
//! - `job`: the saves of `run_durable`.
//! - `pipeline`: what a durable pipeline's snapshot holds instead.
//! - `identity`, `host_ends`: refuse another job, and a host that does not know where it is.
//! - `store`: the snapshot's own file.
//! - `files`, `output`: check the files that a job reads and writes, and write them in place.
//! - `backup`, `loose`: protect an input that an output learns of late, or from outside its job.
//! - `text`: decodes an input, and keeps the place in it.
//! - `folders`, `locks`: what those need of the file system.
//! - `policy`: this layer's tuning.

mod backup;
pub(crate) mod channel;
pub(crate) mod codegen;
mod contents;
mod cutting;
mod definitions;
pub(crate) mod files;
mod folders;
mod format;
pub(crate) mod hooks;
mod host;
pub(crate) mod host_ends;
mod identity;
pub(crate) mod job;
mod layout;
pub mod library;
mod locks;
pub(crate) mod loose;
pub(crate) mod network;
pub(crate) mod output;
pub(crate) mod pipeline;
pub(crate) mod policy;
pub(crate) mod process;
mod restored;
mod resuming;
mod saving;
pub(crate) mod store;
pub(crate) mod text;

use crate::memory::{PanicScope, PoolArc};
use crate::network::NetworkShared;
use crate::process::{Info, Place};
use crate::{Error, ErrorKind};
use contents::Contents;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

/// One moment of a network: the state of each process, and the tokens in each channel.
///
/// [`Network::snapshot`](crate::Network::snapshot) takes one, and
/// [`Runtime::resume`](crate::Runtime::resume) goes on from it.
/// [`Runtime::run_durable`](crate::Runtime::run_durable) does both for a whole job.
#[cfg_attr(doc, doc = include_str!("../../manual/links.md"))]
#[cfg_attr(doc, doc = include_str!("../../manual/snapshots.md"))]
#[derive(Clone)]
pub struct Snapshot(Arc<Contents>);

type Map<K, V> = hashbrown::HashMap<K, V, foldhash::fast::FixedState>;

/// An error of the kind `Snapshot`.
pub(crate) fn refusal(text: impl fmt::Display) -> Error {
    Error::new(ErrorKind::Snapshot, text.to_string())
}

impl Error {
    /// A snapshot's file could not be read or written. `what` says which, and the cause follows.
    pub(crate) fn unsaved(what: impl fmt::Display, source: std::io::Error) -> Self {
        Error::with(ErrorKind::Snapshot, format!("{what}: {source}"), Some(Arc::new(source)), None)
    }
}

/// What an error calls a process that is not running.
fn named(info: &Info, place: Option<Place>) -> String {
    let (file, line) = info.source_line(place);
    format!("process `{}` ({file}:{line})", info.name)
}

/// Runs the user's `Clone`, `Serialize` or `Deserialize`, and makes a panic there an error.
pub(crate) fn guarded<T>(what: &str, code: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let _scope = PanicScope::enter();
    catch_unwind(AssertUnwindSafe(code))
        .unwrap_or_else(|payload| Err(refusal(Error::panicked(what, payload))))
}

impl Snapshot {
    /// Takes a snapshot of a running network. While it waits for the processes it calls `drive`,
    /// which is to run them if nobody else will.
    pub(crate) fn take(network: &PoolArc<NetworkShared>, drive: &dyn Fn()) -> Result<Self, Error> {
        Snapshot::take_and_tell(network, drive, || {})
    }

    /// Calls `when_cut` as soon as the moment is fixed, before its values are encoded.
    pub(crate) fn take_and_tell(
        network: &PoolArc<NetworkShared>,
        drive: &dyn Fn(),
        when_cut: impl FnOnce(),
    ) -> Result<Self, Error> {
        let moment = cutting::cut(network, drive)?;
        when_cut();
        guarded("saving a value", || saving::contents(moment)).map(|it| Snapshot(Arc::new(it)))
    }

    /// The bytes that [`save`](Self::save) writes.
    pub fn to_bytes(&self) -> Vec<u8> {
        format::to_bytes(&self.0)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) gave, in this release or an earlier one.
    ///
    /// # Errors
    /// [`Snapshot`](ErrorKind::Snapshot) if the bytes are damaged, or come from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let contents =
            format::from_bytes(bytes).map_err(|it| refusal(format!("the snapshot {it}")));
        Ok(Snapshot(Arc::new(contents?)))
    }

    /// Replaces the file atomically, and returns when the new one is on the disk.
    ///
    /// Only its owner can read a new file. One that replaces another gets that one's permissions.
    ///
    /// # Errors
    /// [`Snapshot`](ErrorKind::Snapshot) if it cannot be written. The old file then stays.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        store::replace_with(path.as_ref(), |out| format::write(&self.0, out))
    }

    /// Reads a file that [`save`](Self::save) wrote.
    ///
    /// # Errors
    /// As for [`from_bytes`](Self::from_bytes), and if the file cannot be read.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Snapshot(Arc::new(format::load(path.as_ref())?)))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Snapshot"))
            .field("processes", &self.0.processes.len())
            .field("channels", &self.0.channels.len())
            .field("files", &self.0.files.len())
            .finish_non_exhaustive()
    }
}
