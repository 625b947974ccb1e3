//! What a network knows of the files that its sources and sinks use.

use crate::memory::AtomicStack;
use crate::sync::lock;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// The bytes of a file that have been read or written. Snapshots store this.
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
        (self.length, self.crc) = (self.length + bytes.len() as u64, hasher.finalize());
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

/// What a source or a sink is told of its network.
#[derive(Clone)]
pub(crate) struct FileScope {
    pub(crate) claims: Arc<FileClaims>,
    pub(crate) has_failed: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl FileScope {
    /// For a source and a sink that are in no network.
    #[cfg_attr(not(feature = "cluster"), allow(dead_code, reason = "only a cluster has such ends"))]
    pub(crate) fn alone() -> Self {
        FileScope { claims: Arc::default(), has_failed: Arc::new(|| false) }
    }
}

/// The files that one network reads and writes, so that none is written that has another use.
///
/// Sources and sinks open their files on threads of their own, in any order. So a source announces
/// its path when it is spawned, before its siblings start, and a sink looks all such paths up before
/// it empties its file.
#[derive(Default)]
pub(crate) struct FileClaims {
    announced: AtomicStack<PathBuf>,
    known: Mutex<ClaimedFiles>,
}

/// Each file with the path by which it was found.
#[derive(Default)]
struct ClaimedFiles {
    inputs: BTreeMap<FileId, PathBuf>,
    outputs: BTreeMap<FileId, PathBuf>,
}

/// The path under which the file is listed. The number of a file that has been deleted may go to a
/// new one, so the path must still lead there.
fn listed(files: &BTreeMap<FileId, PathBuf>, id: &FileId) -> Option<PathBuf> {
    files.get(id).filter(|path| FileId::at(path).as_ref() == Some(id)).cloned()
}

impl FileClaims {
    /// Says that the file will be read. It does not touch the disk, so a worker may call it.
    pub(crate) fn announce_input(&self, path: PathBuf) {
        self.announced.push(path);
    }

    fn known(&self) -> std::sync::MutexGuard<'_, ClaimedFiles> {
        let mut known = lock(&self.known);
        self.announced.drain(|path| known.inputs.extend(FileId::at(&path).zip(Some(path))));
        known
    }

    /// The paths of the regular files that the network reads.
    #[cfg(feature = "cluster")]
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        self.known().inputs.values().cloned().collect()
    }

    /// The name under which the network reads this file, if it does.
    pub(crate) fn as_input(&self, id: &FileId) -> Option<PathBuf> {
        listed(&self.known().inputs, id)
    }

    /// The name under which the network writes this file, if it does.
    pub(crate) fn as_output(&self, id: &FileId) -> Option<PathBuf> {
        listed(&self.known().outputs, id)
    }

    pub(crate) fn add_output(&self, id: FileId, path: PathBuf) {
        self.known().outputs.insert(id, path);
    }
}
