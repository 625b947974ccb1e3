//! Keeps what an output held before its job, while the job may still turn out to read that file.
//!
//! Say a job writes `data.txt`, and a source that starts later reads `data.txt` too. The job is
//! refused then, but an output is written in place, so the input would be gone already. So if a
//! source can still start, the old bytes are first copied to a hidden file beside the output. They
//! come back if the job is refused for reading its own output, also in a later run. Success removes
//! the copy.
//!
//! A run that starts afresh may find a copy that a killed run has left. It must keep that if the
//! output holds only the killed run's work, and replace it if someone has saved new data there
//! since. To tell which, a copy ends with a *seal*, which describes the first bytes that its run
//! wrote.

use super::files::{self, clash};
use super::folders::sync_folder_of;
use super::policy::SEALED_BYTES;
use super::process::{ClaimedOutput, FilePrefix};
use super::store::{name_with, private};
use crate::sync::lock;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

const SUFFIX: &str = ".kpn-old";

/// It is followed by the length and the CRC-32 of those first bytes, each in 4 bytes, little-endian.
const SEAL_MARK: &[u8; 8] = b"KPNSEAL\0";
const SEAL_LENGTH: u64 = 16;

pub(super) struct Backup {
    /// The output's absolute path, with no link in it.
    output: PathBuf,
    /// Locked during each write to the output, so that none follows the old bytes' return.
    state: Mutex<OldBytes>,
}

#[derive(PartialEq)]
pub(super) enum OldBytes {
    /// This run has not written yet.
    Untouched,
    Overwritten,
    /// The file is an input, and must not be written again.
    Wanted,
}

impl Backup {
    pub(super) fn of(output: PathBuf) -> Self {
        Backup { output, state: Mutex::new(OldBytes::Untouched) }
    }

    fn copy_path(&self) -> PathBuf {
        let name = OsString::from_iter([".".into(), name_with(&self.output, SUFFIX)]);
        self.output.with_file_name(name)
    }

    /// The right to write to the output.
    pub(super) fn permit(&self) -> io::Result<MutexGuard<'_, OldBytes>> {
        let state = lock(&self.state);
        if *state == OldBytes::Wanted { Err(clash("is also the input")) } else { Ok(state) }
    }

    /// The copy's length without its seal, and the bytes that the seal describes. `None` if there is
    /// no whole copy.
    fn read_seal(&self) -> Option<(u64, FilePrefix)> {
        let mut copy = File::open(self.copy_path()).ok()?;
        let length = copy.seek(SeekFrom::End(-(SEAL_LENGTH as i64))).ok()?;
        let mut seal = [0; SEAL_LENGTH as usize];
        copy.read_exact(&mut seal).ok()?;
        let (&[first_length, crc], _) = seal.strip_prefix(SEAL_MARK)?.as_chunks() else {
            return None;
        };
        let [first_length, crc] = [first_length, crc].map(u32::from_le_bytes);
        Some((length, FilePrefix { path: (&self.output).into(), length: first_length.into(), crc }))
    }

    /// Writes the seal after `length` bytes of the copy. It returns when all is on the disk, if asked.
    fn seal(&self, length: u64, first: &[u8], syncs: bool) -> io::Result<()> {
        let mut copy = File::options().write(true).open(self.copy_path())?;
        let numbers = [first.len() as u32, crc32fast::hash(first)].map(u32::to_le_bytes);
        copy.seek(SeekFrom::Start(length))?;
        copy.write_all(&[SEAL_MARK, numbers.as_flattened()].concat())?;
        if syncs { copy.sync_all().and_then(|()| sync_folder_of(&self.output)) } else { Ok(()) }
    }

    /// The length of the copy, if there is one and the output holds nothing but its job's work.
    pub(super) fn kept(&self) -> Option<u64> {
        let (length, first) = self.read_seal()?;
        let is_empty = self.output.metadata().is_ok_and(|it| it.len() == 0);
        (is_empty || files::check(&first).is_ok()).then_some(length)
    }

    /// Keeps the old bytes, before the output, which has `found` bytes, is emptied and given the
    /// `first` ones. A copy from an earlier run is sealed anew. Otherwise one is made only if it
    /// `is_needed`.
    pub(super) fn prepare(&self, found: u64, first: &[u8], is_needed: bool, syncs: bool) {
        let first = &first[..first.len().min(SEALED_BYTES)];
        let kept = match self.kept() {
            // The earlier run's work goes first, since the new seal will not describe it.
            Some(length) => File::options().write(true).open(&self.output).and_then(|output| {
                output.set_len(0)?;
                self.seal(length, first, syncs)
            }),
            None if is_needed && found > 0 => {
                self.copy().and_then(|it| self.seal(it, first, syncs))
            }
            None => return self.remove(),
        };
        // Nearly every job has no use for the copy, so one that has no room for it still runs.
        if kept.is_err() && self.kept().is_none() {
            self.remove();
        }
    }

    fn copy(&self) -> io::Result<u64> {
        self.remove();
        let mut copy = private().write(true).create_new(true).open(self.copy_path())?;
        io::copy(&mut File::open(&self.output)?, &mut copy)
    }

    fn copy_back(&self, length: u64) -> io::Result<()> {
        // An empty seal fits any output, so the copy outlasts a kill in the middle of this.
        self.seal(length, &[], true)?;
        let mut output = File::create(&self.output)?;
        io::copy(&mut File::open(self.copy_path())?.take(length), &mut output)?;
        output.sync_all()?;
        fs::remove_file(self.copy_path())
    }

    fn remove(&self) {
        let _ = fs::remove_file(self.copy_path());
    }
}

impl ClaimedOutput for Backup {
    fn path(&self) -> &Path {
        &self.output
    }

    fn restore(&self) -> io::Result<()> {
        let mut state = lock(&self.state);
        let copy = self.kept();
        if copy.is_some() || *state == OldBytes::Untouched {
            *state = OldBytes::Wanted;
        }
        let Some(length) = copy else { return Ok(()) };
        self.copy_back(length).map_err(|error| {
            let copy = self.copy_path();
            let place = format!("the first {length} bytes of {}", copy.display());
            io::Error::other(format!("its old contents are not back ({error}), but are {place}"))
        })
    }

    fn forget_old_bytes(&self) {
        if *lock(&self.state) != OldBytes::Wanted {
            self.remove();
        }
    }
}
