//! Keeps a machine from writing over a file that another machine of the job reads.
//!
//! Machines may share a computer or a file system. So each says in its introduction which files its
//! sources will read. A machine that finds the same file at that path counts it among its own
//! inputs, which its sinks refuse to write.

use crate::Process;
use crate::cluster::wire::introduction::Introduction;
use crate::cluster::wire::snapshots::InputFile;
use crate::memory::PoolArc;
use crate::network::NetworkShared;
use crate::snapshot::process::FileScope;
use crate::sync::lock;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

impl InputFile {
    fn at(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        Some(InputFile {
            path: path.as_os_str().as_encoded_bytes().to_vec(),
            #[cfg(unix)]
            inode: std::os::unix::fs::MetadataExt::ino(&metadata),
            #[cfg(not(unix))]
            inode: 0,
            length: metadata.len(),
            modified: metadata.modified().ok()?.duration_since(UNIX_EPOCH).unwrap_or_default(),
        })
    }

    #[cfg(unix)]
    fn path(&self) -> PathBuf {
        <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(&self.path).into()
    }

    #[cfg(not(unix))]
    fn path(&self) -> PathBuf {
        String::from_utf8_lossy(&self.path).into_owned().into()
    }
}

/// The files that these processes will read. A source announces its file when it enters a network,
/// so each is given a scope that belongs to none, just to hear what it announces.
pub(crate) fn input_files(processes: &[Process]) -> Vec<InputFile> {
    let scope = FileScope::alone();
    let ends = processes.iter().filter_map(|it| it.durability.as_ref()?.external.as_ref());
    ends.filter(|end| !end.is_sink()).for_each(|source| source.enter(scope.clone()));
    let paths = scope.claims.inputs().into_iter();
    paths.filter_map(|path| InputFile::at(&path.canonicalize().ok()?)).collect()
}

/// Keeps the network's sinks from writing any machine's input. It must come before they start.
pub(crate) fn protect_inputs(network: &PoolArc<NetworkShared>, all: &[Introduction]) {
    let claims = NetworkShared::file_scope(network).claims;
    for input in all.iter().flat_map(|it| &it.inputs) {
        if InputFile::at(&input.path()).as_ref() == Some(input) {
            claims.announce_input(input.path());
        }
    }
    // A network forgets its claims when nothing holds them.
    lock(&network.saving.past).claims = Some(claims);
}
