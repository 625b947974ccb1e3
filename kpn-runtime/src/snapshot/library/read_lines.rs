//! The lines of a text file, as a source.

use super::ends::{blocking, reading};
use super::known_files::{EndFiles, KnownFiles};
use super::resumable::ResumableSource;
use crate::snapshot::files::{about, refuse_output};
use crate::snapshot::policy::LONGEST_RECORD;
use crate::snapshot::process::{FilePrefix, FileScope, FinishedFile};
use crate::snapshot::text::{LineEnd, TextReader};
use crate::{Process, Sender};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// Sends each line of a text file, without its end.
///
/// A line ends with `\n`, `\r\n`, `\r` or the file. The text is UTF-8, or UTF-16 if a byte-order
/// mark says so; the mark is left out. A line that is not valid, or is over 64 MiB, fails the network,
/// and is named. So does a NUL in the first line, which UTF-32 has, and UTF-16 without a mark. For
/// other encodings, longer lines, folders and gzip, give `files::read_lines` to
/// [`ReadFrom`](super::ReadFrom).
///
/// Lines may be added between two runs, but those that have been read must stay as they were. If the
/// end of the file had been sent already, the new lines are left out, with a warning.
#[allow(non_snake_case)]
#[track_caller]
pub fn ReadLines(path: PathBuf, v: Sender<String>) -> Process {
    reading(LineReader { path, scope: None, text: None, is_whole: false }, blocking::ReadLines, v)
}

/// Snapshots store this, so its form must not change. Resuming needs only `read`.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Lines")]
struct LinePosition {
    read: FilePrefix,
    lines: u64,
    /// Known from the first line on.
    encoding: Option<TextEncoding>,
    last_end: LineEnd,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Encoding")]
enum TextEncoding {
    Utf8,
    Utf16Le,
    Utf16Be,
}

struct LineReader {
    path: PathBuf,
    scope: Option<FileScope>,
    text: Option<TextReader<File>>,
    /// Whether it has given the end of the file.
    is_whole: bool,
}

impl LineReader {
    fn text(&mut self) -> io::Result<&mut TextReader<File>> {
        if self.text.is_none() {
            let file = File::open(&self.path)?;
            refuse_output(&self.path, self.scope.as_ref())?;
            self.text = Some(TextReader::new(self.path.clone(), file, UTF_8, LONGEST_RECORD));
        }
        Ok(self.text.as_mut().expect("it has been opened"))
    }

    fn read_line(&mut self) -> io::Result<Option<String>> {
        let text = self.text()?;
        let Some((line, end)) = text.next_line()? else {
            text.pass(text.rest().len());
            self.is_whole = true;
            return Ok(None);
        };
        let line = text.rest()[line].to_owned();
        text.pass(end);
        Ok(Some(line))
    }
}

impl KnownFiles for LineReader {
    fn path(&self) -> &Path {
        &self.path
    }

    fn enter(&mut self, scope: FileScope) {
        scope.claims.announce_input(self.path.clone());
        self.scope = Some(scope);
    }

    fn is_ready(&mut self) -> bool {
        self.text.as_ref().is_some_and(TextReader::has_line)
    }

    fn finished(&mut self) -> Vec<FinishedFile> {
        Vec::from_iter(self.text.as_mut().map(|text| (text.position().0.clone(), self.is_whole)))
    }
}

impl ResumableSource for LineReader {
    type Item = String;
    type Position = LinePosition;

    fn read(&mut self) -> io::Result<Option<String>> {
        self.read_line().map_err(|error| about(&self.path, error))
    }

    fn position(&mut self) -> io::Result<LinePosition> {
        let Some(text) = &mut self.text else {
            let read = FilePrefix::of(self.path.clone());
            return Ok(LinePosition { read, lines: 0, encoding: None, last_end: LineEnd::Feed });
        };
        let encoding = match text.encoding() {
            it if it == UTF_16LE => TextEncoding::Utf16Le,
            it if it == UTF_16BE => TextEncoding::Utf16Be,
            _ => TextEncoding::Utf8,
        };
        let (read, lines) = text.position();
        Ok(LinePosition {
            read: read.clone(),
            lines: lines.ends + u64::from(lines.last == LineEnd::Missing),
            encoding: (read.length > 0).then_some(encoding),
            last_end: lines.last,
        })
    }

    fn seek(&mut self, LinePosition { read, .. }: LinePosition) -> io::Result<()> {
        self.path = read.path.clone().into();
        let sought = match read.length {
            // Opening a pipe would wait for its writer.
            0 => std::fs::metadata(&self.path).map(drop),
            _ => self.text().and_then(|text| text.pass_again(&read)),
        };
        sought.map_err(|error| about(&self.path, error))
    }

    fn __files(&mut self) -> EndFiles<'_> {
        EndFiles(Some(self))
    }
}
