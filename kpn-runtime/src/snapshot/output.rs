//! A file that a job writes in place, and can cut back to where it was saved.
//!
//! It is opened and locked early, but keeps its old bytes until the first new ones are written. So a
//! job that is refused has destroyed nothing.

use super::files::{self, about, clash};
use super::folders::{descriptor, resolve, sync_folder_of};
use super::locks::LockedFile;
use super::store;
use crate::process::durable::{FileId, FilePrefix, FileScope};
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub(crate) struct OutputFile {
    written: FilePrefix,
    scope: Option<FileScope>,
    target: Option<OutputTarget>,
}

enum OutputTarget {
    Regular(RegularOutput),
    /// A pipe, a device, or a descriptor that the program was given. It is only ever appended to.
    /// It is opened at its first use, since opening a pipe waits for its reader.
    Stream(PathBuf, Option<File>),
}

struct RegularOutput {
    locked: LockedFile,
    /// Resolved.
    path: PathBuf,
    /// Whether the file was made here, and has never been used.
    is_unused: bool,
    /// Whether the file is known to end where the job's bytes do.
    is_cut: bool,
}

impl OutputFile {
    /// It does not touch the disk.
    pub(crate) fn new(path: PathBuf) -> Self {
        OutputFile { written: FilePrefix::of(path), scope: None, target: None }
    }

    pub(crate) fn enter(&mut self, scope: FileScope) {
        self.scope = Some(scope);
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
            let target = OutputTarget::claim(path, self.scope.as_ref());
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

    /// Appends the bytes. With `syncs`, it returns when all are on the disk.
    pub(crate) fn write(&mut self, bytes: &[u8], syncs: bool) -> io::Result<()> {
        self.claim()?;
        let (length, scope) = (self.written.length, self.scope.as_ref());
        let result = match self.target.as_mut().expect("it has been claimed") {
            OutputTarget::Regular(regular) => regular.write(length, bytes, syncs, scope),
            OutputTarget::Stream(_, Some(file)) => file.write_all(bytes),
            OutputTarget::Stream(path, unopened) => {
                open_stream(path).and_then(|file| unopened.insert(file).write_all(bytes))
            }
        };
        result.map_err(|error| about(&self.written.path, error))?;
        self.written.extend(bytes);
        Ok(())
    }
}

impl OutputTarget {
    fn claim(given: &Path, scope: Option<&FileScope>) -> io::Result<Self> {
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
        refuse_input(id, scope)?;
        if let Some(FileScope { claims, .. }) = scope {
            if let Some(other) = claims.as_output(id) {
                return Err(clash(format!("has been written already, as {}", other.display())));
            }
            claims.add_output(id.clone(), regular.path.clone());
        }
        Ok(OutputTarget::Regular(regular))
    }
}

fn refuse_input(id: &FileId, scope: Option<&FileScope>) -> io::Result<()> {
    match scope.and_then(|it| it.claims.as_input(id)) {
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
    fn lock(path: PathBuf, scope: Option<&FileScope>) -> io::Result<Self> {
        // In append mode, a write to a file that someone has just emptied leaves no hole of zeros.
        // Windows cannot cut a file in that mode.
        let mut options = File::options();
        options.write(true).append(cfg!(unix)).create(true).truncate(false);
        loop {
            let is_unused = !path.try_exists()?;
            let locked = LockedFile::new(options.open(&path)?, &path, scope)?.ok_or_else(|| {
                clash("is being written by another running job, or by another process of this one")
            })?;
            // Its last holder may have removed it meanwhile.
            if locked.is_at(&path) {
                return Ok(RegularOutput { locked, path, is_unused, is_cut: false });
            }
        }
    }

    /// The job has written `length` bytes before these.
    fn write(
        &mut self,
        length: u64,
        bytes: &[u8],
        syncs: bool,
        scope: Option<&FileScope>,
    ) -> io::Result<()> {
        let mut file = &self.locked.file;
        let found = file.metadata()?.len();
        if self.is_cut || found < length {
            expect_length(found, length)?;
        } else {
            // A source may have been started since the file was claimed.
            refuse_input(&self.locked.id, scope)?;
            self.is_unused = false;
            file.set_len(length)?;
            file.seek(SeekFrom::Start(length))?;
            sync_folder_of(&self.path)?;
        }
        // If the write fails half way, the next one cuts that half off.
        self.is_cut = false;
        file.write_all(bytes)?;
        self.is_cut = true;
        if syncs {
            file.sync_data()?;
            expect_length(file.metadata()?.len(), length + bytes.len() as u64)?;
            if !self.locked.is_at(&self.path) {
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
        if self.is_unused && is_empty() && self.locked.is_at(&self.path) {
            let _ = fs::remove_file(&self.path);
        }
    }
}
