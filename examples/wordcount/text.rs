//! Decoding UTF-8 or UTF-16 from a stream, in pieces that never cut a word.

use crate::common::cli::Result;
use crate::common::encoding::Encoding;
use std::io::Read;
use std::mem::take;

const BLOCK: u64 = 64 * 1024;

/// What the reader counts by itself, a character at a time.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    /// Unix, Windows and old Mac line ends count alike.
    line_ends: u64,
    pub words: u64,
    last: Option<char>,
}

impl Totals {
    /// A last line counts even if nothing ends it.
    pub fn lines(self) -> u64 {
        self.line_ends + u64::from(self.last.is_some_and(|c| c != '\n' && c != '\r'))
    }

    fn count(&mut self, c: char) {
        self.line_ends += u64::from(c == '\r' || (c == '\n' && self.last != Some('\r')));
        self.words += u64::from(!c.is_whitespace() && self.last.is_none_or(char::is_whitespace));
        self.last = Some(c);
    }
}

/// A text that is being read.
pub struct Text {
    source: Box<dyn Read + Send>,
    encoding: Option<Encoding>,
    /// The start of a character that the last block cut.
    bytes: Vec<u8>,
    /// The start of a word that the last block cut.
    rest: String,
    ended: bool,
    pub bytes_read: u64,
    pub totals: Totals,
}

impl Text {
    pub fn new(source: Box<dyn Read + Send>) -> Text {
        let (encoding, bytes, rest, ended, bytes_read, totals) = Default::default();
        Text { source, encoding, bytes, rest, ended, bytes_read, totals }
    }

    /// The next few thousand words, or `None` at the end.
    pub fn next_piece(&mut self) -> Result<Option<String>> {
        while !self.ended {
            let fresh = self.next_block()?;
            let (head, tail) = fresh.rsplit_once(char::is_whitespace).unwrap_or((&fresh, ""));
            self.rest.push_str(head);
            if head.len() < fresh.len() {
                return Ok(Some(std::mem::replace(&mut self.rest, tail.to_owned())));
            }
        }
        Ok(Some(take(&mut self.rest)).filter(|rest| !rest.is_empty()))
    }

    fn next_block(&mut self) -> Result<String> {
        let read = self.source.by_ref().take(BLOCK).read_to_end(&mut self.bytes)? as u64;
        self.bytes_read += read;
        self.ended = read < BLOCK;
        let (encoding, mut text) = Encoding::take_text(&mut self.encoding, &mut self.bytes)?;
        // Files that were joined keep their marks, in the middle.
        text.retain(|c| c != '\u{feff}');
        for c in text.chars() {
            if c == '\0' {
                return self.refuse("a NUL character; this is not UTF-8 or UTF-16 text");
            }
            self.totals.count(c);
        }
        // No character is longer than four bytes, so the next block cannot mend that many.
        if self.bytes.len() >= if self.ended { 1 } else { 4 } {
            return self.refuse(&encoding.complaint(self.bytes[0]));
        }
        Ok(text)
    }

    fn refuse<T>(&self, reason: &str) -> Result<T> {
        Err(format!("line {}: {reason}", self.totals.line_ends + 1).into())
    }
}
