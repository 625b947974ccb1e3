//! A lock on an open file, which holds under every name that the file has.
//!
//! Other programs are kept out by the system's lock. That is used only on Unix, since on Windows it
//! would keep out readers too.

use super::policy::LEAVING_CHECK_PERIOD;
use crate::process::durable::{FileId, FileScope};
use crate::sync::lock;
use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::sync::Mutex;

/// The files that this program has locked, each with its holder's network if a process holds it.
static LOCKED: Mutex<BTreeMap<FileId, Option<FileScope>>> = Mutex::new(BTreeMap::new());

pub(super) struct LockedFile {
    pub(super) file: File,
    pub(super) id: FileId,
}

impl LockedFile {
    /// Locks the file that was opened at `path`. `None` if somebody else has.
    ///
    /// The sinks of a network that has failed leave a moment after it. Such a holder is waited for,
    /// so that a program can cancel a job and start it again at once.
    pub(super) fn new(
        file: File,
        path: &Path,
        holder: Option<&FileScope>,
    ) -> io::Result<Option<Self>> {
        let id = FileId::new(path, &file.metadata()?)?;
        let mut locked = lock(&LOCKED);
        while let Some(other) = locked.get(&id) {
            if !other.as_ref().is_some_and(|it| (it.has_failed)()) {
                return Ok(None);
            }
            drop(locked);
            std::thread::sleep(LEAVING_CHECK_PERIOD);
            locked = lock(&LOCKED);
        }
        // Any other error means that the file system has no locks.
        if cfg!(unix) && matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Ok(None);
        }
        locked.insert(id.clone(), holder.cloned());
        Ok(Some(LockedFile { file, id }))
    }

    pub(super) fn is_at(&self, path: &Path) -> bool {
        FileId::at(path).as_ref() == Some(&self.id)
    }
}

impl Drop for LockedFile {
    fn drop(&mut self) {
        let mut locked = lock(&LOCKED);
        // Closing is not enough: a child that is being started shares the file for a moment.
        let _ = self.file.unlock();
        let holder = locked.remove(&self.id);
        // Dropping the holder may drop a whole network, which is not done under the lock.
        drop(locked);
        drop(holder);
    }
}
