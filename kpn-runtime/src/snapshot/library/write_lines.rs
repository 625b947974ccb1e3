//! The lines of a text file, as a sink.

use super::ends::{blocking, writing};
use super::known_files::{EndFiles, KnownFiles};
use super::resumable::ResumableSink;
use crate::snapshot::output::OutputFile;
use crate::snapshot::process::{FilePrefix, FileScope, FinishedFile};
use crate::{Process, Receiver};
use std::io;
use std::path::{Path, PathBuf};

/// Writes each token to a file, with `\n` after it. A new job empties the file when it first writes
/// to it, and a resumed one cuts it back to where it was saved. A pipe, a device, and `/dev/stdout`
/// and its kin are only appended to.
///
/// Lines are buffered, so the file is up to date only at each snapshot and at the end.
///
/// A file that is also the job's input, a running job's snapshot or another output is refused, and
/// stays as it was. The network fails if someone else cuts the file short, adds to it or removes it.
#[allow(non_snake_case)]
#[track_caller]
pub fn WriteLines(path: PathBuf, u: Receiver<String>) -> Process {
    writing(LineWriter(OutputFile::new(path)), blocking::WriteLines, u)
}

struct LineWriter(OutputFile);

impl KnownFiles for OutputFile {
    fn path(&self) -> &Path {
        self.written().path.as_ref()
    }

    fn enter(&mut self, scope: FileScope) {
        OutputFile::enter(self, scope);
    }

    fn begin(&mut self) -> io::Result<()> {
        self.claim()
    }

    fn finished(&mut self) -> Vec<FinishedFile> {
        Vec::from_iter(self.is_regular().then(|| (self.written().clone(), false)))
    }
}

impl ResumableSink for LineWriter {
    type Item = String;
    type Position = FilePrefix;

    fn write(&mut self, line: String) -> io::Result<()> {
        self.0.append([line.as_bytes(), b"\n"])
    }

    fn position(&mut self) -> io::Result<FilePrefix> {
        self.0.position()
    }

    fn seek(&mut self, written: FilePrefix) -> io::Result<()> {
        self.0.seek(written)
    }

    fn finish(&mut self) -> io::Result<()> {
        self.0.finish()
    }

    fn __files(&mut self) -> EndFiles<'_> {
        EndFiles(Some(&mut self.0))
    }
}
