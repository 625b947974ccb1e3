//! A lock on an open file, which holds under every name that the file has.
//!
//! Within this program, a table of the locked files keeps others out, and says who the holder is.
//! Other programs are kept out by the system's lock. That is used only on Unix, since on Windows it
//! would keep out readers too.

use super::policy::{LOCK_GRACE, LONGEST_LEAVING, pause_after};
use super::process::{FileId, FileScope};
use crate::sync::lock;
use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// The files that this program has locked, each with its holder's job if a sink holds it.
static LOCKED: Mutex<BTreeMap<FileId, Option<FileScope>>> = Mutex::new(BTreeMap::new());

/// The job in this program that writes the file.
pub(super) fn writer_of(id: &FileId) -> Option<FileScope> {
    lock(&LOCKED).get(id)?.clone()
}

/// As [`File::try_lock`], but it waits for a holder that has been killed.
///
/// `kill` returns before its victim has gone, so a script may well start a job again while the last
/// run still has its locks.
pub(super) fn try_lock(file: &File) -> Result<(), TryLockError> {
    let began = Instant::now();
    let mut deadline = began + LOCK_GRACE;
    loop {
        let now = Instant::now();
        if now > deadline && now < began + LONGEST_LEAVING && is_holder_dying(file) == Some(true) {
            deadline = now + LOCK_GRACE;
        }
        match file.try_lock() {
            Err(TryLockError::WouldBlock) if now <= deadline => {}
            result => return result,
        }
        std::thread::sleep(pause_after(began.elapsed(), Duration::ZERO));
    }
}

/// Whether the program that has locked the file is on its way out. See `man 5 proc`.
#[cfg(target_os = "linux")]
fn is_holder_dying(file: &File) -> Option<bool> {
    const EXITING: u64 = 4;
    const KILLED: u64 = 1 << (libc::SIGKILL - 1);
    let inode = format!(":{}", std::os::unix::fs::MetadataExt::ino(&file.metadata().ok()?));
    let locks = std::fs::read_to_string("/proc/locks").ok()?;
    let mut locks = locks.lines().map(|line| Vec::from_iter(line.split_whitespace()));
    let holder = locks.find_map(|words| match words[..] {
        [_, "FLOCK", _, _, holder, file, ..] if file.ends_with(&inode) => Some(holder),
        _ => None,
    })?;
    let status = std::fs::read_to_string(format!("/proc/{holder}/stat")).ok()?;
    // The fields count from 1, and the second is a name in brackets, which may hold anything.
    let after_name = status.rsplit_once(')')?.1;
    let field = |number: usize| after_name.split_whitespace().nth(number - 3)?.parse::<u64>().ok();
    let (flags, pending_signals) = (field(9)?, field(31)?);
    Some(flags & EXITING != 0 || pending_signals & KILLED != 0)
}

#[cfg(not(target_os = "linux"))]
fn is_holder_dying(_: &File) -> Option<bool> {
    None
}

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
        let (mut locked, began) = (lock(&LOCKED), Instant::now());
        while let Some(other) = locked.get(&id) {
            let network = other.as_ref().and_then(|it| it.network.as_ref());
            if !network.is_some_and(|it| it.has_failed()) || began.elapsed() > LONGEST_LEAVING {
                return Ok(None);
            }
            drop(locked);
            std::thread::sleep(pause_after(began.elapsed(), Duration::ZERO));
            locked = lock(&LOCKED);
        }
        locked.insert(id.clone(), holder.cloned());
        drop(locked);
        let entered = LockedFile { file, id };
        // Any other error means that the file system has no locks.
        let is_taken =
            cfg!(unix) && matches!(try_lock(&entered.file), Err(TryLockError::WouldBlock));
        Ok((!is_taken).then_some(entered))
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
