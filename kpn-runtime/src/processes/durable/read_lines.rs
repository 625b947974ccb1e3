//! The lines of a text file, as a source.

use super::ResumableSource;
use super::ends::{blocking, reading};
use super::known_files::{EndFiles, KnownFiles};
use crate::process::durable::{FileClaims, FilePrefix, FileScope, FinishedFile};
use crate::snapshot::files;
use crate::snapshot::policy::FILE_BUFFER;
use crate::{Process, Sender};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Sends each line of a text file, without its end.
///
/// A line ends with `\n`, `\r\n`, `\r` or the file. The text is UTF-8, or UTF-16 if a byte-order
/// mark says so; the mark is left out. A line that is not valid fails the network, and is named. So
/// does a NUL in the first line, which UTF-32 has, and UTF-16 without a mark.
///
/// Lines may be added between two runs, but those that have been read must stay as they were. If the
/// end of the file had been sent already, the new lines are left out, with a warning.
#[allow(non_snake_case)]
#[track_caller]
pub fn ReadLines(path: PathBuf, v: Sender<String>) -> Process {
    reading(LineReader::new(path), blocking::ReadLines, v)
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

impl TextEncoding {
    const ALL: [Self; 3] = [Self::Utf8, Self::Utf16Le, Self::Utf16Be];

    fn standard(self) -> &'static Encoding {
        match self {
            Self::Utf8 => UTF_8,
            Self::Utf16Le => UTF_16LE,
            Self::Utf16Be => UTF_16BE,
        }
    }

    /// The number of bytes that this text took in the file.
    fn length_of(self, text: &str) -> usize {
        if self == Self::Utf8 { text.len() } else { 2 * text.encode_utf16().count() }
    }
}

/// What follows the text that has been decoded.
#[derive(Clone, Copy, PartialEq)]
enum Beyond {
    Unread,
    Nothing,
    BadBytes,
}

struct LineReader {
    /// Its bytes lag behind its lines, since a checksum is quicker in bulk. See [`Self::place`].
    place: LinePosition,
    claims: Option<Arc<FileClaims>>,
    file: Option<File>,
    decoder: Decoder,
    /// The bytes that have been read after those in `place`.
    bytes: Vec<u8>,
    /// What they say.
    text: String,
    /// Where in `text` the next line starts, and how far that is known to have no end.
    start: usize,
    searched: usize,
    beyond: Beyond,
    /// Whether it has given the end of the file.
    is_whole: bool,
}

impl LineReader {
    fn new(path: PathBuf) -> Self {
        let read = FilePrefix::of(path);
        LineReader {
            place: LinePosition { read, lines: 0, encoding: None, last_end: LineEnd::Feed },
            claims: None,
            file: None,
            decoder: UTF_8.new_decoder(),
            bytes: Vec::new(),
            text: String::new(),
            start: 0,
            searched: 0,
            beyond: Beyond::Unread,
            is_whole: false,
        }
    }

    /// Moves the lines that have been given from the buffers into the position.
    fn place(&mut self) -> &LinePosition {
        if self.start > 0 || self.is_whole {
            let mut mark = 0;
            let encoding = *self.place.encoding.get_or_insert_with(|| {
                mark = Encoding::for_bom(&self.bytes).map_or(0, |(_, length)| length);
                let is_used = |it: &TextEncoding| it.standard() == self.decoder.encoding();
                TextEncoding::ALL.into_iter().find(is_used).expect("no other has a mark")
            });
            let length = mark + encoding.length_of(&self.text[..self.start]);
            self.place.read.extend(&self.bytes[..length]);
            self.bytes.drain(..length);
            self.text.drain(..self.start);
            (self.start, self.searched) = (0, self.searched - self.start);
        }
        &self.place
    }

    /// Reads and decodes some more of the file. It may block.
    fn fill(&mut self) -> io::Result<()> {
        self.place();
        let file = match &mut self.file {
            Some(file) => file,
            none => {
                let file = File::open(&self.place.read.path)?;
                files::refuse_output(self.place.read.path.as_ref(), self.claims.as_deref())?;
                none.insert(file)
            }
        };
        let known = self.bytes.len();
        self.bytes.resize(known + FILE_BUFFER, 0);
        let read = file.read(&mut self.bytes[known..]);
        self.bytes.truncate(known + read.as_ref().map_or(0, |count| *count));
        let is_last = match read {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            read => read? == 0,
        };
        let new = &self.bytes[known..];
        // The decoder touches all the room that it is given, so a long line is not given as room.
        let room = self.decoder.max_utf8_buffer_length_without_replacement(new.len());
        let mut text = String::with_capacity(room.expect("a buffer is small"));
        let (result, _) =
            self.decoder.decode_to_string_without_replacement(new, &mut text, is_last);
        self.text.push_str(&text);
        self.beyond = match result {
            DecoderResult::InputEmpty if is_last => Beyond::Nothing,
            DecoderResult::InputEmpty => Beyond::Unread,
            DecoderResult::Malformed(..) => Beyond::BadBytes,
            DecoderResult::OutputFull => unreachable!("it had room for the longest text"),
        };
        Ok(())
    }

    /// Whether the end of the next line has been decoded. If so, `searched` is at it.
    fn has_line(&mut self) -> bool {
        let text = self.text.as_bytes();
        if self.place.last_end == LineEnd::Return && text.get(self.start) == Some(&b'\n') {
            self.place.last_end = LineEnd::Feed;
            (self.start, self.searched) = (self.start + 1, self.start + 1);
        }
        let rest = &text[self.searched..];
        let found = rest.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
        self.searched += found.unwrap_or(rest.len());
        found.is_some()
    }

    /// Reads until `searched` is at the end of the next line, and says what that end is.
    fn find_end(&mut self) -> io::Result<LineEnd> {
        let mut checked = 0;
        loop {
            let has_line = self.has_line();
            let line = &self.text[self.start..self.searched];
            // In UTF-16LE the NUL of a line's end comes after it, and may be the first NUL of all.
            let is_wide = match self.place.lines {
                0 => line[std::mem::replace(&mut checked, line.len())..].contains('\0'),
                1 => line.starts_with('\0'),
                _ => false,
            };
            match self.beyond {
                _ if is_wide => return Err(wide_text()),
                _ if has_line && self.text.as_bytes()[self.searched] == b'\n' => {
                    return Ok(LineEnd::Feed);
                }
                _ if has_line => return Ok(LineEnd::Return),
                Beyond::Nothing => return Ok(LineEnd::Missing),
                Beyond::BadBytes => return Err(self.bad_text()),
                Beyond::Unread => self.fill()?,
            }
        }
    }

    /// Goes past the line whose end has been found.
    fn pass(&mut self, end: LineEnd) {
        self.searched += usize::from(end != LineEnd::Missing);
        (self.start, self.place.last_end) = (self.searched, end);
    }

    fn bad_text(&self) -> io::Error {
        let (line, encoding) = (self.place.lines + 1, self.decoder.encoding().name());
        invalid(format!(
            "line {line} is not valid {encoding}\n\
             help: save the file as UTF-8, or convert it, as with \
             `iconv -f WINDOWS-1252 -t UTF-8`; UTF-16 is read only after a byte-order mark"
        ))
    }

    /// A last line that had no end may have been given one since, but no more text.
    fn read_missing_end(&mut self) -> io::Result<()> {
        let end = self.find_end()?;
        if self.searched > self.start {
            let line = self.place.lines;
            return Err(invalid(format!("line {line} has grown since the snapshot was taken")));
        }
        self.pass(end);
        Ok(())
    }

    fn read_line(&mut self) -> io::Result<Option<String>> {
        let end = self.find_end()?;
        let line = &self.text[self.start..self.searched];
        self.is_whole = end == LineEnd::Missing && line.is_empty();
        if self.is_whole {
            return Ok(None);
        }
        let line = line.to_owned();
        self.place.lines += 1;
        self.pass(end);
        Ok(Some(line))
    }
}

fn invalid(text: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, text.into())
}

fn wide_text() -> io::Error {
    invalid(
        "its first line has a NUL, so it is UTF-16 with no byte-order mark, UTF-32, or not text\n\
         help: save the file as UTF-8, or convert it, as with `iconv -f UTF-16LE -t UTF-8`",
    )
}

impl KnownFiles for LineReader {
    fn path(&self) -> &Path {
        self.place.read.path.as_ref()
    }

    fn enter(&mut self, scope: FileScope) {
        scope.claims.announce_input(self.place.read.path.clone().into());
        self.claims = Some(scope.claims);
    }

    fn is_ready(&mut self) -> bool {
        self.has_line()
    }

    fn finished(&mut self) -> Vec<FinishedFile> {
        Vec::from_iter(self.file.is_some().then(|| (self.place().read.clone(), self.is_whole)))
    }
}

impl ResumableSource for LineReader {
    type Item = String;
    type Position = LinePosition;

    fn read(&mut self) -> io::Result<Option<String>> {
        self.read_line().map_err(|error| files::about(&self.place.read.path, error))
    }

    fn __files(&mut self) -> EndFiles<'_> {
        EndFiles(Some(self))
    }

    fn position(&mut self) -> io::Result<LinePosition> {
        Ok(self.place().clone())
    }

    fn seek(&mut self, place: LinePosition) -> io::Result<()> {
        self.place = place;
        let Some(encoding) = self.place.encoding else {
            // Nothing has been read. Opening a pipe would wait for its writer.
            let path = &self.place.read.path;
            return std::fs::metadata(path).map(drop).map_err(|error| files::about(path, error));
        };
        self.file = Some(files::check(&self.place.read)?);
        self.decoder = encoding.standard().new_decoder_without_bom_handling();
        if self.place.last_end == LineEnd::Missing {
            self.read_missing_end().map_err(|error| files::about(&self.place.read.path, error))?;
        }
        Ok(())
    }
}
