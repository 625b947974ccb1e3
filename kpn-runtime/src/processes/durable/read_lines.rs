//! The lines of a text file, as a source.

use super::ResumableSource;
use super::ends::{KnownFile, blocking, reading};
use crate::process::durable::FilePrefix;
use crate::snapshot::files::{self, FILE_BUFFER};
use crate::{Process, Sender};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::PathBuf;

/// Sends each line of a text file, without its end.
///
/// A line ends with `\n`, `\r\n`, `\r` or the file. The text is UTF-8, or UTF-16 if a byte-order
/// mark says so; the mark is left out. A line that is not valid fails the network, and is named.
///
/// Lines may be added between two runs, but those that have been read must stay as they were. If the
/// end of the file had been sent already, the new lines are left out, with a warning.
#[allow(non_snake_case)]
#[track_caller]
pub fn ReadLines(path: PathBuf, v: Sender<String>) -> Process {
    let file = KnownFile::at(&path, |it: &LineReader| {
        it.file.is_some().then(|| (it.place().read, it.is_whole))
    });
    let read = FilePrefix::of(path);
    let place = LinePosition { read, lines: 0, encoding: None, last_end: LineEnd::Feed };
    let source =
        LineReader { place, file: None, unsummed: Vec::new(), line: Vec::new(), is_whole: false };
    reading(source, file, blocking::ReadLines, v)
}

/// Snapshots store this.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename = "Lines")]
struct LinePosition {
    read: FilePrefix,
    lines: u64,
    /// Known from the first line on.
    encoding: Option<TextEncoding>,
    last_end: LineEnd,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum LineEnd {
    Feed,
    /// `\r`, to which a `\n` may belong.
    Return,
    /// The end of the file.
    Missing,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Encoding")]
enum TextEncoding {
    Utf8,
    Utf16Le,
    Utf16Be,
}

struct LineReader {
    place: LinePosition,
    file: Option<BufReader<File>>,
    /// Bytes that have been read, and are not yet in `place`. A checksum is quicker in bulk.
    unsummed: Vec<u8>,
    line: Vec<u8>,
    /// Whether it has come to the end of the file.
    is_whole: bool,
}

impl LineReader {
    fn place(&self) -> LinePosition {
        let mut place = self.place.clone();
        place.read.extend(&self.unsummed);
        place
    }

    /// The next bytes, of which there are none at the end of the file.
    fn ahead(&mut self) -> io::Result<&[u8]> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none
                .insert(BufReader::with_capacity(FILE_BUFFER, File::open(&self.place.read.path)?)),
        };
        loop {
            match file.fill_buf() {
                Ok(_) => return Ok(file.buffer()),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Moves bytes that are ahead to the end of `line`.
    fn take(&mut self, count: usize) {
        let Some(file) = &mut self.file else { return };
        self.line.extend_from_slice(&file.buffer()[..count]);
        self.unsummed.extend_from_slice(&file.buffer()[..count]);
        file.consume(count);
        if self.unsummed.len() >= FILE_BUFFER {
            self.place.read.extend(&self.unsummed);
            self.unsummed.clear();
        }
    }

    /// Takes the next byte, if it is this one.
    fn take_if(&mut self, byte: u8) -> io::Result<bool> {
        let is_next = self.ahead()?.first() == Some(&byte);
        self.take(is_next.into());
        Ok(is_next)
    }

    /// Reads the byte-order mark, if there is one. Bytes that only look like its start stay in `line`.
    fn read_mark(&mut self) -> io::Result<TextEncoding> {
        use TextEncoding::*;
        for (mark, encoding) in
            [(&b"\xEF\xBB\xBF"[..], Utf8), (b"\xFF\xFE", Utf16Le), (b"\xFE\xFF", Utf16Be)]
        {
            while mark.starts_with(&self.line)
                && self.line != mark
                && self.take_if(mark[self.line.len()])?
            {}
            if self.line == mark {
                self.line.clear();
                return Ok(encoding);
            }
        }
        Ok(Utf8)
    }

    /// Reads into `line` up to the next `\n` or `\r`, and says which it was.
    fn read_to_break(&mut self, encoding: TextEncoding) -> io::Result<LineEnd> {
        loop {
            let ahead = self.ahead()?;
            if ahead.is_empty() {
                return Ok(LineEnd::Missing);
            }
            // In UTF-16 such a byte may be half of another character, so that goes byte by byte.
            let found = || ahead.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let count = if encoding == TextEncoding::Utf8 {
                found().map_or(ahead.len(), |at| at + 1)
            } else {
                1
            };
            self.take(count);
            let (end, width) = match (encoding, &self.line[..]) {
                (TextEncoding::Utf8, [.., end]) => (*end, 1),
                _ if self.line.len() % 2 == 1 => continue,
                (TextEncoding::Utf16Le, [.., end, 0]) | (TextEncoding::Utf16Be, [.., 0, end]) => {
                    (*end, 2)
                }
                _ => continue,
            };
            if matches!(end, b'\n' | b'\r') {
                self.line.truncate(self.line.len() - width);
                return Ok(if end == b'\n' { LineEnd::Feed } else { LineEnd::Return });
            }
        }
    }

    /// A last line that had no end may have been given one since, but no more text.
    fn read_missing_end(&mut self) -> io::Result<()> {
        if let Some(encoding) =
            self.place.encoding.filter(|_| self.place.last_end == LineEnd::Missing)
        {
            self.place.last_end = self.read_to_break(encoding)?;
        }
        let text = || format!("line {} has grown since the snapshot was taken", self.place.lines);
        if self.line.is_empty() {
            Ok(())
        } else {
            Err(io::Error::new(io::ErrorKind::InvalidData, text()))
        }
    }

    fn read_line(&mut self) -> io::Result<Option<String>> {
        // What is appended now might be the rest of the last line.
        self.is_whole = self.place.last_end == LineEnd::Missing;
        if self.is_whole {
            return Ok(None);
        }
        self.line.clear();
        let encoding = self.place.encoding.map_or_else(|| self.read_mark(), Ok)?;
        self.place.encoding = Some(encoding);
        let mut end = self.read_to_break(encoding)?;
        if self.place.last_end == LineEnd::Return && end == LineEnd::Feed && self.line.is_empty() {
            end = self.read_to_break(encoding)?;
        }
        self.is_whole = end == LineEnd::Missing && self.line.is_empty();
        if self.is_whole {
            return Ok(None);
        }
        (self.place.lines, self.place.last_end) = (self.place.lines + 1, end);
        let (pairs, odd) = self.line.as_chunks::<2>();
        let utf16 = |unit: fn([u8; 2]) -> u16| {
            let text =
                char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>();
            (text.ok().filter(|_| odd.is_empty()), "UTF-16")
        };
        let (text, name) = match encoding {
            TextEncoding::Utf8 => (str::from_utf8(&self.line).ok().map(str::to_owned), "UTF-8"),
            TextEncoding::Utf16Le => utf16(u16::from_le_bytes),
            TextEncoding::Utf16Be => utf16(u16::from_be_bytes),
        };
        let invalid = || format!("line {} is not valid {name}", self.place.lines);
        text.map(Some).ok_or_else(|| io::Error::new(io::ErrorKind::InvalidData, invalid()))
    }
}

impl ResumableSource for LineReader {
    type Item = String;
    type Position = LinePosition;

    fn read(&mut self) -> io::Result<Option<String>> {
        self.read_line().map_err(|error| files::about(&self.place.read.path, error))
    }

    fn position(&mut self) -> io::Result<LinePosition> {
        Ok(self.place())
    }

    fn seek(&mut self, place: LinePosition) -> io::Result<()> {
        self.file = Some(BufReader::with_capacity(FILE_BUFFER, files::check(&place.read)?));
        self.place = place;
        self.read_missing_end().map_err(|error| files::about(&self.place.read.path, error))
    }
}
