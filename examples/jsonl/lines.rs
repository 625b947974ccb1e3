//! The numbered lines of a text, in UTF-8 or UTF-16 and with any line ends.

use crate::common::cli::Result;
use crate::common::encoding::Encoding;
use std::collections::VecDeque;
use std::io::Read;
use std::mem::{replace, take};

const BLOCK: u64 = 64 * 1024;

pub struct Line {
    /// From 1.
    pub number: u64,
    pub text: String,
}

/// Bytes that cannot be decoded give an error in the place of their line, so that an earlier bad
/// record is reported first.
pub struct Lines<R> {
    source: R,
    encoding: Option<Encoding>,
    /// The start of a character that the last block cut.
    bytes: Vec<u8>,
    /// The start of a line that the last block cut.
    rest: String,
    is_after_return: bool,
    count: u64,
    ready: VecDeque<Result<Line>>,
    has_ended: bool,
}

impl<R: Read> Lines<R> {
    pub fn new(source: R) -> Self {
        let (encoding, bytes, rest, is_after_return, count, ready, has_ended) = Default::default();
        Lines { source, encoding, bytes, rest, is_after_return, count, ready, has_ended }
    }

    fn read_block(&mut self) -> Result {
        let read = self.source.by_ref().take(BLOCK).read_to_end(&mut self.bytes)?;
        self.has_ended = (read as u64) < BLOCK;
        let (encoding, text) = Encoding::take_text(&mut self.encoding, &mut self.bytes)?;
        for piece in text.split_inclusive(['\r', '\n']) {
            if replace(&mut self.is_after_return, piece.ends_with('\r')) && piece == "\n" {
                continue;
            }
            let whole = piece.strip_suffix(['\r', '\n']);
            self.rest.push_str(whole.unwrap_or(piece));
            if whole.is_some() {
                self.end_line();
            }
        }
        // No character is longer than four bytes, so the next block cannot mend that many.
        if self.bytes.len() >= if self.has_ended { 1 } else { 4 } {
            let reason = encoding.complaint(self.bytes[0]);
            return Err(format!("line {}: {reason}", self.count + 1).into());
        }
        if self.has_ended && !self.rest.is_empty() {
            self.end_line();
        }
        Ok(())
    }

    fn end_line(&mut self) {
        let mut text = take(&mut self.rest);
        // Files that were joined keep their byte-order marks, in the middle.
        text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
        self.count += 1;
        self.ready.push_back(Ok(Line { number: self.count, text }));
    }
}

impl<R: Read> Iterator for Lines<R> {
    type Item = Result<Line>;

    fn next(&mut self) -> Option<Result<Line>> {
        while self.ready.is_empty() && !self.has_ended {
            if let Err(error) = self.read_block() {
                self.ready.push_back(Err(error));
                self.has_ended = true;
            }
        }
        self.ready.pop_front()
    }
}
