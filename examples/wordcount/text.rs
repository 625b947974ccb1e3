//! Decoding UTF-8 or UTF-16 from a stream, in pieces that never cut a word.

use crate::common::cli::Result;
use std::io::Read;
use std::mem::take;

const BLOCK: u64 = 64 * 1024;

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    /// With the function that reads a code unit.
    Utf16(fn([u8; 2]) -> u16),
}

impl Encoding {
    /// The encoding of a text that begins with `start`, and the length of its byte-order mark.
    fn detect(start: &[u8]) -> Result<(Encoding, usize)> {
        let little = Encoding::Utf16(u16::from_le_bytes);
        let big = Encoding::Utf16(u16::from_be_bytes);
        // Text has no zero byte in UTF-8. In UTF-16, each space and line end has one.
        let blanks = |unit: fn([u8; 2]) -> u16| {
            start.as_chunks().0.iter().filter(|&&pair| matches!(unit(pair), 1..=0x7f)).count()
        };
        let (if_little, if_big) = (blanks(u16::from_le_bytes), blanks(u16::from_be_bytes));
        Ok(match start {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err("this is UTF-32; save it as UTF-8 or UTF-16".into());
            }
            [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
            [0xff, 0xfe, ..] => (little, 2),
            [0xfe, 0xff, ..] => (big, 2),
            _ if 20 * if_little.max(if_big) <= start.len() / 2 => (Encoding::Utf8, 0),
            _ => (if if_little > if_big { little } else { big }, 0),
        })
    }

    /// Appends the valid start of `bytes` to `text`, and returns how many bytes that was.
    fn decode(self, bytes: &[u8], text: &mut String) -> usize {
        match self {
            Encoding::Utf8 => {
                let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
                text.push_str(valid);
                valid.len()
            }
            Encoding::Utf16(unit) => {
                let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
                let valid = char::decode_utf16(units).map_while(|decoded| decoded.ok());
                valid.inspect(|&c| text.push(c)).map(|c| 2 * c.len_utf16()).sum()
            }
        }
    }

    fn complaint(self, byte: u8) -> String {
        match self {
            Encoding::Utf8 => format!("byte {byte:#04X} is not UTF-8; save the text as UTF-8"),
            Encoding::Utf16(_) => "broken UTF-16: half of a character is missing".to_owned(),
        }
    }
}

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
        let (encoding, mark) = match self.encoding {
            Some(encoding) => (encoding, 0),
            None => Encoding::detect(&self.bytes)?,
        };
        self.encoding = Some(encoding);

        let mut text = String::new();
        let used = mark + encoding.decode(&self.bytes[mark..], &mut text);
        self.bytes.drain(..used);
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
