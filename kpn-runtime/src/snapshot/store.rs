//! A snapshot's file on the disk, and the lock that keeps a job from running twice.

use super::refusal;
use crate::Error;
use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A temporary file is named `<snapshot>.kpn-<random>.tmp`, so that it is no file of the user's.
const OURS: &str = ".kpn-";
const RANDOM_LETTERS: usize = 6;
const TEMPORARY: &str = ".tmp";

fn folder(path: &Path) -> &Path {
    path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn name_with(path: &Path, suffix: &str) -> OsString {
    OsString::from_iter([path.file_name().unwrap_or_default(), suffix.as_ref()])
}

/// Makes a file's creation, renaming or removal last. Windows needs nothing, and allows nothing.
pub(crate) fn sync_folder_of(path: &Path) -> io::Result<()> {
    match if cfg!(unix) { File::open(folder(path)).and_then(|it| it.sync_all()) } else { Ok(()) } {
        // Some file systems cannot sync a folder.
        Err(it)
            if matches!(it.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) =>
        {
            Ok(())
        }
        other => other,
    }
}

/// After a kill at any instant, the file has either its old bytes or these.
pub(crate) fn replace(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let write = || {
        let (prefix, mut names) = (name_with(path, OURS), tempfile::Builder::new());
        names.prefix(&prefix).rand_bytes(RANDOM_LETTERS).suffix(TEMPORARY);
        let mut temporary = names.make_in(folder(path), |path| File::create_new(path))?;
        temporary.as_file_mut().write_all(bytes)?;
        temporary.as_file().sync_all()?;
        temporary.persist(path)?;
        sync_folder_of(path)
    };
    write().map_err(|it| {
        Error::unsaved(format_args!("cannot save a snapshot to {}", path.display()), it)
    })
}

/// The right to save a job to a path. The system takes it back if the program is killed.
pub(crate) struct Store {
    /// Absolute, in case the program changes its directory.
    pub(crate) path: PathBuf,
    lock_path: PathBuf,
    _lock: File,
}

impl Store {
    pub(crate) fn lock(given: &Path) -> Result<Self, Error> {
        let name = given.display();
        let fault = |it| Error::unsaved(format_args!("cannot keep a snapshot at {name}"), it);
        let path = std::path::absolute(given).map_err(fault)?;
        if path.is_dir() {
            return Err(fault(io::ErrorKind::IsADirectory.into()));
        }
        let lock_path = path.with_file_name(name_with(&path, ".kpn-lock"));
        loop {
            let lock = File::options().append(true).create(true).open(&lock_path).map_err(fault)?;
            match lock.try_lock() {
                Err(TryLockError::Error(error)) => return Err(fault(error)),
                Err(TryLockError::WouldBlock) => {
                    return Err(refusal(format!(
                        "the job that is saved to {name} is running already"
                    )));
                }
                // Its last holder may have removed it meanwhile.
                Ok(()) if !is_at(&lock, &lock_path) => {}
                Ok(()) => {
                    let store = Store { path, lock_path, _lock: lock };
                    return store.remove_temporaries().map(|()| store).map_err(fault);
                }
            }
        }
    }

    /// Removes what a kill in the middle of a save has left.
    fn remove_temporaries(&self) -> io::Result<()> {
        let prefix = name_with(&self.path, OURS);
        for entry in fs::read_dir(folder(&self.path))? {
            let name = entry?.file_name();
            let rest = name.as_encoded_bytes().strip_prefix(prefix.as_encoded_bytes());
            let random = rest.and_then(|rest| rest.strip_suffix(TEMPORARY.as_bytes()));
            if random.is_some_and(|it| {
                it.len() == RANDOM_LETTERS && it.iter().all(u8::is_ascii_alphanumeric)
            }) {
                fs::remove_file(self.path.with_file_name(name))?;
            }
        }
        Ok(())
    }

    /// Removes the snapshot, if there is one.
    pub(crate) fn clear(&self) -> Result<(), Error> {
        let removed = match fs::remove_file(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed.and_then(|()| sync_folder_of(&self.path)),
        };
        let name = self.path.display();
        removed.map_err(|it| {
            Error::unsaved(format_args!("the job is done, but cannot remove {name}"), it)
        })
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.lock_path);
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |it: io::Result<fs::Metadata>| it.ok().map(|it| (it.dev(), it.ino()));
    identity(file.metadata()) == identity(fs::metadata(path))
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}
