//! Saves a running network, and resumes it in another run of the program.
//!
//! - `contents`, `file`: what a snapshot holds, and its bytes. `docs/snapshot-format.md` describes
//!   both.
//! - `cutting`: gets a consistent set of records from a running network (`network/cut.rs`).
//! - `saving`: turns those into contents.
//! - `layout`: the host's processes and ends, which the two runs have in common.
//! - `definitions`, `resuming`: gets the processes' code again, and starts them.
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
mod contents;
mod cutting;
mod definitions;
mod file;
pub(crate) mod files;
mod folders;
pub(crate) mod host_ends;
mod identity;
pub(crate) mod job;
mod layout;
pub mod library;
mod locks;
pub(crate) mod loose;
pub(crate) mod output;
pub(crate) mod pipeline;
pub(crate) mod policy;
mod resuming;
mod saving;
pub(crate) mod store;
pub(crate) mod text;

use crate::memory::{PanicScope, PoolArc};
use crate::network::NetworkShared;
use crate::process::{Info, Place};
use crate::{Error, ErrorKind, IntoProcesses, Network, Runtime};
use contents::Contents;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// One moment of a network: the state of each process, and the tokens in each channel.
///
/// [`Network::snapshot`] takes one, and [`Runtime::resume`] goes on from it.
/// [`Runtime::run_durable`] does both for a whole job.
#[cfg_attr(doc, doc = include_str!("../../manual/links.md"))]
#[cfg_attr(doc, doc = include_str!("../../manual/snapshots.md"))]
#[derive(Clone)]
pub struct Snapshot(Arc<Contents>);

type Map<K, V> = hashbrown::HashMap<K, V, foldhash::fast::FixedState>;

pub(crate) fn refusal(text: impl fmt::Display) -> Error {
    Error::new(ErrorKind::Snapshot, text.to_string())
}

/// A process that is not running.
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
    /// `drive` runs the network if nobody else will.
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
        file::to_bytes(&self.0)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) gave, in this release or an earlier one.
    ///
    /// # Errors
    /// [`Snapshot`](ErrorKind::Snapshot) if the bytes are damaged, or come from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let contents = file::from_bytes(bytes).map_err(|it| refusal(format!("the snapshot {it}")));
        Ok(Snapshot(Arc::new(contents?)))
    }

    /// Replaces the file atomically, and returns when the new one is on the disk.
    ///
    /// Only its owner can read a new file. One that replaces another gets that one's permissions.
    ///
    /// # Errors
    /// [`Snapshot`](ErrorKind::Snapshot) if it cannot be written. The old file then stays.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        store::replace_with(path.as_ref(), |out| file::write(&self.0, out))
    }

    /// Reads a file that [`save`](Self::save) wrote.
    ///
    /// # Errors
    /// As for [`from_bytes`](Self::from_bytes), and if the file cannot be read.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Snapshot(Arc::new(file::load(path.as_ref())?)))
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

impl Network {
    /// Saves one consistent moment, while the network goes on.
    ///
    /// It waits for each process to reach a channel statement, but no process waits for it.
    ///
    /// ```
    /// use kpn_runtime::{Runtime, channel, kahn};
    ///
    /// kahn! {
    ///     #[durable]
    ///     process Squares(out v) { for n in 1..=5 { v <- n * n; } }
    /// }
    ///
    /// let (v, mut squares) = channel(1);
    /// let network = Runtime::new().spawn(Squares(v));
    /// assert!(squares.iter().take(2).eq([1, 4]));
    /// let snapshot = network.snapshot()?;
    /// network.cancel();
    ///
    /// let (v, squares) = channel(1);
    /// let network = Runtime::new().resume(&snapshot, Squares(v))?;
    /// assert!(squares.into_iter().eq([9, 16, 25]));
    /// network.join()?;
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Snapshot`](ErrorKind::Snapshot) if a live process or a value cannot be saved, or the
    /// network has failed or spans machines.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        if self.shared.machine().is_some() {
            return Err(refusal(
                "one machine cannot save a cluster\nhelp: use `Cluster::run_durable`",
            ));
        }
        Snapshot::take(&self.shared, &|| self.poll_if_undriven())
    }
}

impl Runtime {
    /// Goes on from a snapshot. `processes` are those that the saved network was spawned with and
    /// then given by [`add`](Network::add), in that order, with fresh host ends. Their saved values
    /// win over their arguments, except the `#[rebuilt]` ones.
    ///
    /// Afterwards, a [`Sender`](crate::Sender) goes on at its [`position`](crate::Sender::position),
    /// and a [`Receiver`](crate::Receiver) gets every token that it had not received.
    ///
    /// # Errors
    /// [`Snapshot`](ErrorKind::Snapshot) if the program or one of its files has changed. Nothing has
    /// then been run or written, and the host's streams fail.
    pub fn resume(
        &self,
        snapshot: &Snapshot,
        processes: impl IntoProcesses,
    ) -> Result<Network, Error> {
        let network = Network::new(NetworkShared::new(&self.shared()));
        resuming::resume(&network.shared, &snapshot.0, processes.gather(), &|| true, None)
            .map(|()| network)
    }

    /// Runs a job that survives a kill. It resumes from `path` if that exists, and else starts the
    /// processes. It saves them there after each `every`, and removes the file when they succeed.
    ///
    /// ```
    /// use kpn_runtime::processes::durable::{Map, ReadLines, WriteLines};
    /// use kpn_runtime::{Runtime, channel};
    /// use std::time::Duration;
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let [input, output, state] = ["in", "out", "state"].map(|it| folder.path().join(it));
    /// std::fs::write(&input, "one\ntwo\n")?;
    /// let ((lines, u), (v, loud)) = (channel(64), channel(64));
    /// let job = [
    ///     ReadLines(input, lines),
    ///     Map(|line: String| line.to_uppercase(), u, v),
    ///     WriteLines(output.clone(), loud),
    /// ];
    /// Runtime::new().run_durable(state, Duration::from_secs(10), job)?;
    /// assert_eq!(std::fs::read_to_string(output)?, "ONE\nTWO\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`spawn_durable`](Self::spawn_durable) and [`Network::join`]. The last snapshot stays.
    pub fn run_durable(
        &self,
        path: impl AsRef<Path>,
        every: Duration,
        processes: impl IntoProcesses,
    ) -> Result<(), Error> {
        self.spawn_durable(path, every, processes)?.join()
    }

    /// As [`run_durable`](Self::run_durable), without waiting. A save that fails, or a process that
    /// cannot be saved, fails the network with [`Snapshot`](ErrorKind::Snapshot).
    ///
    /// A resumed job's streams go on in the middle. So ask each [`Sender`](crate::Sender) and
    /// [`Receiver`](crate::Receiver) for its `position()` after this call, and before you use it.
    /// Otherwise a first run warns, and a resumed one fails with `Snapshot`.
    ///
    /// # Errors
    /// `Snapshot` if the job is running already, if its arguments or its
    /// [name](crate::Builder::job) are not those of its first run, or as for [`resume`](Self::resume).
    pub fn spawn_durable(
        &self,
        path: impl AsRef<Path>,
        every: Duration,
        processes: impl IntoProcesses,
    ) -> Result<Network, Error> {
        let network = Network::new(NetworkShared::new(&self.shared()));
        job::spawn(&network.shared, path.as_ref(), every, processes.gather()).map(|()| network)
    }
}
