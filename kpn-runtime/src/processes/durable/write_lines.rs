//! The lines of a text file, as a sink.

use super::ResumableSink;
use super::ends::{KnownFile, blocking, writing};
use crate::process::durable::FilePrefix;
use crate::snapshot::files::{self, FILE_BUFFER};
use crate::snapshot::store::sync_folder_of;
use crate::{Process, Receiver};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;

/// Writes each token to a file, with `\n` after it. A new job empties the file, and a resumed one
/// cuts it back to where it was saved.
///
/// Lines are buffered, so the file is up to date only at each snapshot and at the end.
#[allow(non_snake_case)]
#[track_caller]
pub fn WriteLines(path: PathBuf, u: Receiver<String>) -> Process {
    let file =
        KnownFile::at(&path, |it: &LineWriter| it.is_regular.then(|| (it.written.clone(), false)));
    let written = FilePrefix::of(path);
    let sink = LineWriter { written, file: None, is_regular: false, buffer: Vec::new() };
    writing(sink, file, blocking::WriteLines, u)
}

struct LineWriter {
    written: FilePrefix,
    /// It is opened at its first use, so that a snapshot that is refused changes nothing.
    file: Option<File>,
    /// Whether it is open, and is no pipe or device, which cannot be cut or synced.
    is_regular: bool,
    buffer: Vec<u8>,
}

impl LineWriter {
    fn open(&mut self) -> io::Result<File> {
        let FilePrefix { path, length, .. } = &self.written;
        let mut file = File::options().write(true).create(true).truncate(false).open(path)?;
        self.is_regular = file.metadata()?.is_file();
        if self.is_regular {
            file.set_len(*length)?;
            file.seek(SeekFrom::Start(*length))?;
            sync_folder_of(path.as_ref())?;
        }
        Ok(file)
    }

    fn flush(&mut self, syncs: bool) -> io::Result<()> {
        let flushed = self.file.take().map_or_else(|| self.open(), Ok).and_then(|mut file| {
            // After an error the file is opened again, which cuts off a write that was half done.
            file.write_all(&self.buffer)?;
            if syncs && self.is_regular {
                file.sync_data()?;
            }
            Ok(file)
        });
        self.file = Some(flushed.map_err(|error| files::about(&self.written.path, error))?);
        self.written.extend(&self.buffer);
        self.buffer.clear();
        Ok(())
    }
}

impl ResumableSink for LineWriter {
    type Item = String;
    type Position = FilePrefix;

    fn write(&mut self, line: String) -> io::Result<()> {
        self.buffer.extend_from_slice(line.as_bytes());
        self.buffer.push(b'\n');
        if self.buffer.len() >= FILE_BUFFER || self.file.is_none() {
            self.flush(false)
        } else {
            Ok(())
        }
    }

    fn position(&mut self) -> io::Result<FilePrefix> {
        self.flush(true).map(|()| self.written.clone())
    }

    fn seek(&mut self, written: FilePrefix) -> io::Result<()> {
        // Nothing can be taken back from a pipe or a device, and reading one might never end.
        if std::fs::metadata(&written.path).map_or(written.length > 0, |it| it.is_file()) {
            files::check(&written)?;
        }
        self.written = written;
        Ok(())
    }
}

impl Drop for LineWriter {
    /// The lines that came before a failure are kept.
    fn drop(&mut self) {
        if self.file.is_some() {
            let _ = self.flush(false);
        }
    }
}
