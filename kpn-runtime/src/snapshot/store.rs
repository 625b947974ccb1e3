//! A snapshot's file on the disk, and the locks that keep a job from running twice.
//!
//! A save writes a temporary file, syncs it, and renames it over the old snapshot, so a kill leaves
//! one or the other whole. A lock on the snapshot alone would go with the old file. So the job
//! locks a second file beside it, which stays. It also locks each snapshot, because a hard link
//! may reach that under another name, which would have another lock file.

#[cfg_attr(
    not(feature = "cluster"),
    allow(unused_imports, reason = "a cluster has more files")
)]
pub(crate) use super::folders::{create_folder, sync_folder_of};
use super::folders::{folder, resolve, unless_unlistable};
use super::locks::{self, LockedFile};
use super::process::FileId;
use super::{Snapshot, format, refusal};
use crate::Error;
use crate::encoding::Fingerprint;
use std::ffi::OsString;
use std::fs::{self, File, Metadata, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// A temporary file is named `<snapshot>.kpn-<random>.tmp`, so that it is no file of the user's.
const OURS: &str = ".kpn-";
const RANDOM_LETTERS: usize = 6;
const TEMPORARY: &str = ".tmp";
const LOCK: &str = ".kpn-lock";
/// The longest name that leaves room for those endings, in the 255 bytes that file systems allow.
const LONGEST_STEM: usize = 255 - OURS.len() - RANDOM_LETTERS - TEMPORARY.len();

/// The name of a file that goes with the snapshot. A hash stands in for a name that is too long.
pub(super) fn name_with(path: &Path, suffix: &str) -> OsString {
    let name = path.file_name().unwrap_or_default();
    if name.len() > LONGEST_STEM {
        let hash = Fingerprint::EMPTY.bytes(name.as_encoded_bytes()).finish();
        return format!("{hash:016x}{suffix}").into();
    }
    OsString::from_iter([name, suffix.as_ref()])
}

fn lock_path(path: &Path) -> PathBuf {
    path.with_file_name(name_with(path, LOCK))
}

/// Options that make a file which only its owner can read.
pub(crate) fn private() -> fs::OpenOptions {
    #[cfg_attr(not(unix), allow(unused_mut))]
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

/// The snapshot that is at a resolved path, if any. Only a path that is known to lead to nothing
/// gives `None`: a job must not start afresh because the disk failed to answer.
fn existing(path: &Path) -> io::Result<Option<Metadata>> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_file() => Ok(Some(found)),
        Ok(found) if found.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(_) => Err(io::Error::other("it is not a regular file")),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

/// Lets those read the new file who could read the old one, and nobody else.
#[cfg(unix)]
fn copy_access(old: &Metadata, new: &File) {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    let has_group = fchown(new, None, Some(old.gid())).is_ok();
    // If the file is in another group than before, that group gets no access.
    let kept_bits = if has_group { 0o777 } else { 0o707 };
    let mode = old.mode() & kept_bits;
    // Where that cannot be done, the file stays private.
    let _ = new.set_permissions(fs::Permissions::from_mode(mode));
}

#[cfg(not(unix))]
fn copy_access(_: &Metadata, _: &File) {}

/// Writes the next snapshot to a temporary file beside a resolved path, and syncs it.
fn stage(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<NamedTempFile> {
    let (prefix, mut names) = (name_with(path, OURS), tempfile::Builder::new());
    names.prefix(&prefix).rand_bytes(RANDOM_LETTERS).suffix(TEMPORARY);
    let create = |path: &Path| private().write(true).create_new(true).open(path);
    let temporary = names.make_in(folder(path), create)?;
    let mut file = temporary.as_file();
    write(&mut file)?;
    file.sync_all()?;
    // This comes last, so that a `chmod` during the write counts too.
    existing(path)?.inspect(|old| copy_access(old, file));
    Ok(temporary)
}

fn install(temporary: NamedTempFile, path: &Path) -> io::Result<()> {
    temporary.persist(path)?;
    sync_folder_of(path)
}

fn unsaved(path: &Path) -> impl Fn(io::Error) -> Error {
    move |it| Error::unsaved(format_args!("cannot save a snapshot to {}", path.display()), it)
}

/// After a kill at any instant, the file has either its old bytes or those that `write` gives. A link
/// stays, and the file that it leads to is replaced.
pub(super) fn replace_with(
    given: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let replaced = resolve(given).and_then(|path| {
        // No temporary file is made beside a folder or a device.
        existing(&path)?;
        install(stage(&path, write)?, &path)
    });
    replaced.map_err(unsaved(given))
}

/// Whether a running job keeps its snapshot at this resolved path, though it may not have saved yet.
pub(super) fn is_in_use(path: &Path) -> bool {
    File::open(lock_path(path))
        .is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// The right to save a job to a path. The system takes it back if the program is killed.
pub(crate) struct Store {
    /// Resolved, so that every name of the snapshot has the same lock, and the program may change
    /// its directory.
    pub(crate) path: PathBuf,
    /// The snapshot, and earlier ones to which a hard link still leads. They are declared before
    /// `_lock`, so that whoever gets that lock next finds them free too.
    snapshots: Vec<LockedFile>,
    _lock: StoreLock,
}

/// The file beside the snapshot, which is removed while it is still locked.
struct StoreLock {
    path: PathBuf,
    _file: File,
}

impl StoreLock {
    /// `None` if another has it.
    fn new(path: PathBuf) -> io::Result<Option<Self>> {
        loop {
            let file = private().append(true).create(true).open(&path)?;
            match locks::try_lock(&file) {
                Err(TryLockError::Error(error)) => return Err(error),
                Err(TryLockError::WouldBlock) => return Ok(None),
                // Its last holder may have removed it meanwhile.
                Ok(()) if FileId::at(&path) != Some(FileId::new(&path, &file.metadata()?)?) => {
                    existing(&path)?;
                }
                Ok(()) => return Ok(Some(StoreLock { path, _file: file })),
            }
        }
    }
}

impl Drop for StoreLock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

impl Store {
    pub(crate) fn lock(given: &Path) -> Result<Self, Error> {
        let name = given.display();
        let fault = |it| Error::unsaved(format_args!("cannot keep a snapshot at {name}"), it);
        let store = Store::try_lock(given).map_err(fault)?;
        store.ok_or_else(|| refusal(format!("the job that is saved to {name} is running already")))
    }

    fn try_lock(given: &Path) -> io::Result<Option<Self>> {
        let path = resolve(given)?;
        // No lock is made beside a folder or a device.
        existing(&path)?;
        let Some(lock) = StoreLock::new(lock_path(&path))? else { return Ok(None) };
        let mut store = Store { path, snapshots: Vec::new(), _lock: lock };
        if existing(&store.path)?.is_some() && !store.hold(File::open(&store.path)?)? {
            return Ok(None);
        }
        unless_unlistable(store.remove_temporaries())?;
        Ok(Some(store))
    }

    /// Locks a snapshot of this job, and lets go of those that no name leads to any more. Returns
    /// whether it was free.
    #[cfg(unix)]
    fn hold(&mut self, snapshot: File) -> io::Result<bool> {
        use std::os::unix::fs::MetadataExt;
        self.snapshots.retain(|old| old.file.metadata().is_ok_and(|it| it.nlink() > 0));
        let Some(locked) = LockedFile::new(snapshot, &self.path, None)? else { return Ok(false) };
        self.snapshots.push(locked);
        Ok(true)
    }

    /// Windows may refuse to replace a file that is open.
    #[cfg(not(unix))]
    fn hold(&mut self, _: File) -> io::Result<bool> {
        self.snapshots.clear();
        Ok(true)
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

    /// What `read` makes of the snapshot, if there is one.
    pub(super) fn load<T>(
        &self,
        read: impl FnOnce(&Path) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let name = self.path.display();
        let fault = |it| Error::unsaved(format_args!("cannot read the snapshot {name}"), it);
        let loaded = existing(&self.path).map_err(fault)?.map(|_| read(&self.path)).transpose();
        loaded.map_err(|error| {
            // A file that cannot be read just now may be all right.
            let is_final = std::error::Error::source(&error).is_none();
            let help =
                "help: keep the snapshot at another path, or remove that file to start afresh";
            if is_final { refusal(format!("{error}\n{help}")) } else { error }
        })
    }

    /// `header` goes before the snapshot's bytes.
    pub(crate) fn save(&mut self, header: &[u8], snapshot: &Snapshot) -> Result<(), Error> {
        self.replace(|out| {
            out.write_all(header)?;
            format::write(&snapshot.0, out)
        })
    }

    /// Replaces the snapshot with the bytes that `write` gives.
    pub(super) fn replace(
        &mut self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let saved = stage(&self.path, write).and_then(|temporary| {
            self.hold(temporary.as_file().try_clone()?)?;
            install(temporary, &self.path)
        });
        saved.map_err(unsaved(&self.path))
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
