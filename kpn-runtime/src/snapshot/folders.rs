//! Finds where a file really is, and syncs its folder, so that a new name survives a loss of power.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Linux follows no more links than this either.
const MOST_LINKS: usize = 40;

pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The absolute path of the file itself, with no link in it. The file need not exist.
///
/// It stops at one of the program's own descriptors, such as `/dev/stdout` leads to.
pub(super) fn resolve(given: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(given)?;
    for _ in 0..MOST_LINKS {
        // A name with a separator after it can only be a folder's.
        let last = path.as_os_str().as_encoded_bytes().last();
        let is_folder = last.is_some_and(|&it| std::path::is_separator(it.into()));
        let name = path.file_name().filter(|_| !is_folder).ok_or(ErrorKind::IsADirectory)?;
        path = folder(&path).canonicalize()?.join(name);
        if descriptor(&path).is_some() || !path.is_symlink() {
            return Ok(path);
        }
        path = folder(&path).join(path.read_link()?);
    }
    Err(io::Error::other("there are too many levels of links"))
}

/// The number of the open file that a resolved path stands for, as `/proc/self/fd/1` does.
pub(super) fn descriptor(resolved: &Path) -> Option<u32> {
    let folder = folder(resolved);
    let lists_descriptors =
        folder == "/dev/fd" || folder.starts_with("/proc") && folder.ends_with("fd");
    resolved.file_name().filter(|_| lists_descriptors)?.to_str()?.parse().ok()
}

/// Ignores the errors of a folder that may be written but not listed, and of a file system that
/// cannot sync a folder. Nothing can be done about either.
pub(super) fn unless_unlistable(result: io::Result<()>) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match result {
        Err(it) if matches!(it.kind(), PermissionDenied | InvalidInput | Unsupported) => Ok(()),
        other => other,
    }
}

/// Makes a file's creation, renaming or removal survive a loss of power. Windows neither needs nor
/// allows the sync of a folder.
pub(crate) fn sync_folder_of(path: &Path) -> io::Result<()> {
    if !cfg!(unix) {
        return Ok(());
    }
    unless_unlistable(File::open(folder(path)).and_then(|it| it.sync_all()))
}

/// Makes a folder and those above it, so that they are still there after a loss of power.
#[cfg_attr(not(feature = "cluster"), allow(dead_code, reason = "only a cluster makes its folder"))]
pub(crate) fn create_folder(path: &Path) -> io::Result<()> {
    create_and_sync(path, sync_folder_of)
}

fn create_and_sync(path: &Path, sync: impl FnMut(&Path) -> io::Result<()>) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let missing = path.ancestors().take_while(|it| !it.exists()).count();
    fs::create_dir_all(&path)?;
    // A folder that is there already may have been made just before this run.
    path.ancestors().take(missing.max(1)).try_for_each(sync)
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_new_folder_is_synced_into_its_parent() {
        let top = tempfile::tempdir().unwrap();
        let [outer, inner] = ["a", "a/b"].map(|it| top.path().join(it));
        for expected in [vec![inner.clone(), outer], vec![inner.clone()]] {
            let mut synced = Vec::new();
            let sync = |path: &std::path::Path| {
                assert!(path.is_dir());
                synced.push(path.to_owned());
                super::sync_folder_of(path)
            };
            super::create_and_sync(&inner, sync).unwrap();
            assert_eq!(synced, expected);
        }
    }
}
