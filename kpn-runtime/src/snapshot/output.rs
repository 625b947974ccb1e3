//! A file that a job writes in place, and can cut back to where it was saved.
//!
//! It is opened and locked early, but keeps its old bytes until the first new ones are written. So a
//! job that is refused has destroyed nothing.

use super::backup::{Backup, OldBytes};
use super::files::{self, about, clash};
use super::folders::{descriptor, resolve, sync_folder_of};
use super::locks::LockedFile;
use super::policy::FILE_BUFFER;
use super::process::{ClaimedOutput, FileId, FilePrefix, FileScope};
use super::{loose, store};
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) struct OutputFile {
    /// The bytes that have gone to the file, in this run and those before.
    written: FilePrefix,
    /// What follows those bytes.
    buffer: Vec<u8>,
    scope: FileScope,
    /// `None` until the file has been claimed.
    target: Option<OutputTarget>,
}

enum OutputTarget {
    Regular(RegularOutput),
    /// A pipe, a device, or a descriptor that the program was given. It is only ever appended to.
    /// It is opened at its first use, since opening a pipe waits for its reader.
    Stream(PathBuf, Option<File>),
}

struct RegularOutput {
    /// The job may keep it for longer.
    locked: Arc<LockedFile>,
    backup: Arc<Backup>,
    /// Whether the file was made here, and has never been used.
    is_unused: bool,
    /// Whether the file is known to end where the job's bytes do.
    is_cut: bool,
    /// [`loose::sources_made`], when the file was locked.
    sources_made: usize,
}

impl OutputFile {
    /// It does not touch the disk.
    pub(crate) fn new(path: PathBuf) -> Self {
        let (written, scope) = (FilePrefix::of(path), FileScope::alone());
        OutputFile { written, buffer: Vec::new(), scope, target: None }
    }

    pub(crate) fn enter(&mut self, scope: FileScope) {
        self.scope = scope;
    }

    /// What has been written, in this run and those before.
    pub(crate) fn written(&self) -> &FilePrefix {
        &self.written
    }

    pub(crate) fn is_regular(&self) -> bool {
        matches!(self.target, Some(OutputTarget::Regular(_)))
    }

    /// Takes the file for this job, or refuses it if it has another use. No byte of it changes.
    pub(crate) fn claim(&mut self) -> io::Result<()> {
        if self.target.is_none() {
            let path = Path::new(&self.written.path);
            let target = OutputTarget::claim(path, &self.scope);
            self.target = Some(target.map_err(|error| about(path, error))?);
        }
        Ok(())
    }

    /// Goes on after these bytes of an earlier run. What follows them is cut off by the next write.
    pub(crate) fn seek(&mut self, written: FilePrefix) -> io::Result<()> {
        self.written = written;
        self.claim()?;
        // Nothing can be taken back from a stream, and reading one might never end.
        if self.is_regular() { files::check(&self.written).map(drop) } else { Ok(()) }
    }

    /// Adds the parts of one record. They reach the file together, now or later.
    #[inline]
    pub(crate) fn append<const N: usize>(&mut self, parts: [&[u8]; N]) -> io::Result<()> {
        parts.into_iter().for_each(|part| self.buffer.extend_from_slice(part));
        if self.buffer.len() >= FILE_BUFFER { self.flush(false) } else { Ok(()) }
    }

    /// Writes and syncs all that has been added, and describes it for a snapshot. If nothing has
    /// been added yet, the file keeps its old bytes.
    pub(crate) fn position(&mut self) -> io::Result<FilePrefix> {
        if !self.is_empty() {
            self.flush(true)?;
        }
        Ok(self.written.clone())
    }

    /// Whether nothing has been added, in this run or those before.
    pub(crate) fn is_empty(&self) -> bool {
        self.buffer.is_empty() && self.written.length == 0
    }

    /// Leaves the file with just what has been added, on the disk.
    pub(crate) fn finish(&mut self) -> io::Result<()> {
        self.flush(true)
    }

    fn flush(&mut self, syncs: bool) -> io::Result<()> {
        self.claim()?;
        let (length, bytes, scope) = (self.written.length, &self.buffer, &self.scope);
        let result = match self.target.as_mut().expect("it has been claimed") {
            OutputTarget::Regular(regular) => regular.write(length, bytes, syncs, scope),
            OutputTarget::Stream(_, Some(file)) => file.write_all(bytes),
            OutputTarget::Stream(path, unopened) => {
                open_stream(path).and_then(|file| unopened.insert(file).write_all(bytes))
            }
        };
        result.map_err(|error| about(&self.written.path, error))?;
        self.written.extend(bytes);
        self.buffer.clear();
        Ok(())
    }
}

impl Drop for OutputFile {
    /// The records that came before a failure are kept.
    fn drop(&mut self) {
        if !self.buffer.is_empty() {
            let _ = self.flush(false);
        }
    }
}

/// Takes back a file whose sink ended in an earlier run of the job.
///
/// A snapshot lists an input whose source was stopped in the same way. So the file is locked only if
/// it is free, and counts as an output only if its old bytes have been kept.
pub(super) fn hold_finished(given: &Path, scope: &FileScope) -> Option<()> {
    let path = resolve(given).ok().filter(|it| it.is_file() && descriptor(it).is_none())?;
    let locked = LockedFile::new(File::open(&path).ok()?, &path, Some(scope)).ok()??;
    let backup = Backup::of(path);
    if backup.kept().is_some() {
        scope.claims.add_output(locked.id.clone(), Arc::new(backup));
    }
    scope.claims.hold(Arc::new(locked));
    Some(())
}

impl OutputTarget {
    fn claim(given: &Path, scope: &FileScope) -> io::Result<Self> {
        let path = resolve(given)?;
        let is_special = fs::metadata(&path).is_ok_and(|it| !it.is_file() && !it.is_dir());
        if is_special || descriptor(&path).is_some() {
            // Under `>> input`, a job would read its own lines for ever.
            FileId::at(&path).map_or(Ok(()), |id| refuse_input(&id, scope))?;
            return Ok(OutputTarget::Stream(path, None));
        } else if store::is_in_use(&path) {
            return Err(clash("is where a running job keeps its snapshot"));
        }
        let regular = RegularOutput::lock(path, scope)?;
        let id = &regular.locked.id;
        regular.refuse_input(scope)?;
        if let Some(other) = scope.claims.as_output(id) {
            return Err(clash(format!("has been written already, as {}", other.path().display())));
        }
        scope.claims.add_output(id.clone(), regular.backup.clone());
        scope.claims.hold(regular.locked.clone());
        Ok(OutputTarget::Regular(regular))
    }
}

fn refuse_input(id: &FileId, scope: &FileScope) -> io::Result<()> {
    match scope.claims.as_input(id).or_else(|| loose::as_input(id, true)) {
        Some(input) => Err(clash(format!("is also the input {}", input.display()))),
        None => Ok(()),
    }
}

/// The standard streams are shared, and not opened again. Their offset then moves for the program's
/// other output too, and they may be sockets.
fn open_stream(path: &Path) -> io::Result<File> {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;
        let is_own = |_: &u32| {
            path.starts_with("/dev") || path.starts_with(format!("/proc/{}", std::process::id()))
        };
        match descriptor(path).filter(is_own) {
            Some(1) => return io::stdout().as_fd().try_clone_to_owned().map(File::from),
            Some(2) => return io::stderr().as_fd().try_clone_to_owned().map(File::from),
            _ => {}
        }
    }
    File::options().append(true).open(path)
}

impl RegularOutput {
    fn lock(path: PathBuf, scope: &FileScope) -> io::Result<Self> {
        // In append mode, a write to a file that someone has just emptied leaves no hole of zeros.
        // Windows cannot cut a file in that mode.
        let mut options = File::options();
        options.write(true).append(cfg!(unix)).create(true).truncate(false);
        loop {
            let is_unused = !path.try_exists()?;
            let locked = LockedFile::new(options.open(&path)?, &path, Some(scope))?.ok_or_else(|| {
                clash("is being written by another running job, or by another process of this one")
            })?;
            // Its last holder may have removed it meanwhile.
            if locked.is_at(&path) {
                let (locked, backup) = (Arc::new(locked), Arc::new(Backup::of(path)));
                let sources_made = loose::sources_made();
                return Ok(RegularOutput {
                    locked,
                    backup,
                    is_unused,
                    is_cut: false,
                    sources_made,
                });
            }
        }
    }

    /// Whether a source that has not begun may turn out to read the file, so that its old bytes
    /// need a backup.
    fn may_be_read(&self, scope: &FileScope) -> bool {
        match &scope.network {
            Some(network) => network.may_grow(),
            None => {
                loose::sources_made() != self.sources_made
                    || loose::as_input(&self.locked.id, false).is_some()
            }
        }
    }

    /// Refuses the file if it is also an input. An earlier run of a job may have written over it
    /// before its source started, so the old bytes are then put back.
    fn refuse_input(&self, scope: &FileScope) -> io::Result<()> {
        let refusal = refuse_input(&self.locked.id, scope);
        if refusal.is_err() && scope.claims.is_job() {
            self.backup.restore()?;
        }
        refusal
    }

    /// Writes `bytes` after the `length` that the job has written before. The first write of a run
    /// cuts off whatever follows those.
    fn write(
        &mut self,
        length: u64,
        bytes: &[u8],
        syncs: bool,
        scope: &FileScope,
    ) -> io::Result<()> {
        let (mut file, path) = (&self.locked.file, self.backup.path());
        // Sources may have started since the file was claimed. One that starts between these two
        // questions is seen by the first.
        let may_be_read = !self.is_cut && self.may_be_read(scope);
        if !self.is_cut {
            self.refuse_input(scope)?;
        }
        let is_job = scope.claims.is_job();
        let mut old_bytes = self.backup.permit()?;
        let found = file.metadata()?.len();
        if self.is_cut || found < length {
            expect_length(found, length)?;
        } else {
            if length == 0 {
                self.backup.prepare(found, bytes, may_be_read, is_job);
            }
            self.is_unused = false;
            *old_bytes = OldBytes::Overwritten;
            file.set_len(length)?;
            file.seek(SeekFrom::Start(length))?;
            sync_folder_of(path)?;
        }
        // If the write fails half way, the next one cuts that half off.
        self.is_cut = false;
        file.write_all(bytes)?;
        self.is_cut = true;
        if syncs {
            file.sync_data()?;
            expect_length(file.metadata()?.len(), length + bytes.len() as u64)?;
            if !self.locked.is_at(path) {
                return Err(io::Error::other("someone else has removed or replaced it"));
            }
        }
        Ok(())
    }
}

fn expect_length(found: u64, written: u64) -> io::Result<()> {
    if found == written {
        return Ok(());
    }
    let change = if found < written { "cut it short" } else { "written to it" };
    Err(io::Error::other(format!(
        "someone else has {change}: it has {found} bytes, and the job wrote {written}"
    )))
}

impl Drop for RegularOutput {
    /// A job that fails before it has written anything leaves no empty file behind.
    fn drop(&mut self) {
        let is_empty = || self.locked.file.metadata().is_ok_and(|it| it.len() == 0);
        if self.is_unused && is_empty() && self.locked.is_at(self.backup.path()) {
            let _ = fs::remove_file(self.backup.path());
        }
    }
}
