//! What a network knows of the files that its sources and sinks use.
//!
//! A sink empties its file, so it must not be given one that a source reads or another sink writes.
//! Each of them therefore *claims* its file in the network's [`FileClaims`]. Files are compared by
//! [`FileId`], since one file may have many paths.

use crate::memory::AtomicStack;
use crate::snapshot::policy::MOST_HELD_OUTPUTS;
use crate::sync::lock;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};
use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::io;
use std::mem::take;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// The first bytes of a file, which have been read or written, as their number and their checksum.
/// Snapshots store this.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "File")]
pub(crate) struct FilePrefix {
    pub(crate) path: OsString,
    pub(crate) length: u64,
    pub(crate) crc: u32,
}

/// A file that a process has finished with, and whether it was read to its end.
pub(crate) type FinishedFile = (FilePrefix, bool);

impl FilePrefix {
    /// None of the file.
    pub(crate) fn of(path: PathBuf) -> Self {
        FilePrefix { path: path.into(), length: 0, crc: 0 }
    }

    pub(crate) fn extend(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.crc);
        hasher.update(bytes);
        self.length += bytes.len() as u64;
        self.crc = hasher.finalize();
    }
}

/// Which file a path leads to, whatever links are on the way: its device and inode. Elsewhere than
/// on Unix it is the canonical path, which tells hard links apart.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileId(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] PathBuf);

impl FileId {
    /// Of the file that was found at `path`, and has this metadata.
    #[cfg(unix)]
    pub(crate) fn new(_path: &Path, metadata: &Metadata) -> io::Result<Self> {
        use std::os::unix::fs::MetadataExt;
        Ok(FileId((metadata.dev(), metadata.ino())))
    }

    #[cfg(not(unix))]
    pub(crate) fn new(path: &Path, _: &Metadata) -> io::Result<Self> {
        path.canonicalize().map(FileId)
    }

    /// Of the regular file at `path`, if there is one. A pipe or a terminal may well be read and
    /// written at once.
    pub(crate) fn at(path: &Path) -> Option<Self> {
        FileId::new(path, &fs::metadata(path).ok().filter(Metadata::is_file)?).ok()
    }
}

/// What a source or a sink knows of the job that it is in: the files that the rest of the job uses,
/// and the network if there is one.
#[derive(Clone)]
pub(crate) struct FileScope {
    pub(crate) claims: Arc<FileClaims>,
    pub(crate) network: Option<Arc<dyn FileNetwork>>,
}

/// What a source or a sink can ask its network.
pub(crate) trait FileNetwork: Send + Sync {
    fn has_failed(&self) -> bool;
    /// Whether it may yet start a source that has not announced its file.
    fn may_grow(&self) -> bool;
}

impl FileScope {
    /// For a source and a sink that are in no network.
    pub(crate) fn alone() -> Self {
        FileScope { claims: Arc::default(), network: None }
    }
}

/// Lists the files that a folder or a pattern stands for just now. There may be too many to keep.
pub(crate) type InputSet = Arc<dyn Fn() -> Vec<PathBuf> + Send + Sync>;

/// The name under which the set has this file, if it does.
pub(crate) fn find_in(set: &InputSet, id: &FileId) -> Option<PathBuf> {
    set().into_iter().find(|path| FileId::at(path).as_ref() == Some(id))
}

/// A file that the job writes, or has written.
pub(crate) trait ClaimedOutput: Send + Sync {
    fn path(&self) -> &Path;
    /// Gives the file the bytes that it had before the job, since it has turned out to be an input.
    fn restore(&self) -> io::Result<()>;
    /// Removes what has been kept for that.
    fn forget_old_bytes(&self);
}

/// The files that one job or network reads and writes, so that none is written that has another use.
///
/// Sources and sinks open their files on threads of their own, in any order. So a source announces
/// its path when it is spawned, before its siblings start, and a sink looks all such paths up before
/// it empties its file.
#[derive(Default)]
pub(crate) struct FileClaims {
    announced: AtomicStack<PathBuf>,
    announced_sets: AtomicStack<InputSet>,
    known: Mutex<ClaimedFiles>,
}

#[derive(Default)]
struct ClaimedFiles {
    /// Each with the path by which it was found.
    inputs: BTreeMap<FileId, PathBuf>,
    input_sets: Vec<InputSet>,
    outputs: BTreeMap<FileId, Arc<dyn ClaimedOutput>>,
    /// Whether a later run may go on with the work.
    is_job: bool,
    /// The latest outputs' locks, while the job runs.
    locks: Option<VecDeque<Arc<dyn Send + Sync>>>,
}

/// Whether the path still leads to that file. The system may give the inode of a deleted file to a
/// new one, so a `FileId` that was listed earlier proves nothing by itself.
fn leads_to(path: &Path, id: &FileId) -> bool {
    FileId::at(path).as_ref() == Some(id)
}

impl FileClaims {
    /// Says that the file will be read. It does not touch the disk, so a worker may call it.
    pub(crate) fn announce_input(&self, path: PathBuf) {
        self.announced.push(path);
    }

    /// The same for a folder or a pattern.
    #[cfg(feature = "files")]
    pub(crate) fn announce_inputs(&self, set: InputSet) {
        self.announced_sets.push(set);
    }

    /// Locks the lists, and first looks up the paths that have been announced since the last call.
    fn known(&self) -> std::sync::MutexGuard<'_, ClaimedFiles> {
        let mut known = lock(&self.known);
        self.announced.drain(|path| {
            if let Some(id) = FileId::at(&path) {
                known.inputs.insert(id, path);
            }
        });
        self.announced_sets.drain(|set| known.input_sets.push(set));
        known
    }

    /// The paths of the files that the network reads.
    #[cfg(feature = "cluster")]
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let known = self.known();
        let in_sets = known.input_sets.iter().flat_map(|set| set()).filter(|it| it.is_file());
        known.inputs.values().cloned().chain(in_sets).collect()
    }

    /// The name under which the network reads this file, if it does.
    pub(crate) fn as_input(&self, id: &FileId) -> Option<PathBuf> {
        let known = self.known();
        let single = known.inputs.get(id).filter(|path| leads_to(path, id)).cloned();
        single.or_else(|| known.input_sets.iter().find_map(|set| find_in(set, id)))
    }

    pub(crate) fn as_output(&self, id: &FileId) -> Option<Arc<dyn ClaimedOutput>> {
        self.known().outputs.get(id).filter(|output| leads_to(output.path(), id)).cloned()
    }

    pub(crate) fn add_output(&self, id: FileId, output: Arc<dyn ClaimedOutput>) {
        self.known().outputs.insert(id, output);
    }

    /// Makes the claims a job's, which must then call [`Self::end`].
    pub(crate) fn begin_job(&self) {
        let mut known = self.known();
        known.is_job = true;
        known.locks = Some(VecDeque::new());
    }

    pub(crate) fn is_job(&self) -> bool {
        self.known().is_job
    }

    /// Keeps an output's lock until the job ends, so that it outlasts its sink.
    pub(crate) fn hold(&self, lock: Arc<dyn Send + Sync>) {
        if let Some(locks) = &mut self.known().locks {
            locks.push_back(lock);
            locks.drain(..locks.len().saturating_sub(MOST_HELD_OUTPUTS));
        }
    }

    /// The job or the network has its result. A job that failed may be run again, and still turn out
    /// to read an output, so it keeps their old bytes.
    pub(crate) fn end(&self, has_succeeded: bool) {
        let mut known = lock(&self.known);
        if has_succeeded {
            take(&mut known.outputs).values().for_each(|output| output.forget_old_bytes());
        }
        known.locks = None;
    }
}

impl Drop for FileClaims {
    fn drop(&mut self) {
        let is_job = lock(&self.known).is_job;
        self.end(!is_job);
    }
}
