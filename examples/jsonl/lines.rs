//! The numbered lines of a text.

use common::cli::Result;
use common::text::Text;
use std::collections::VecDeque;
use std::io::Read;

pub struct Line {
    /// From 1.
    pub number: u64,
    pub text: String,
}

/// Bytes that cannot be decoded give an error in the place of their line, so that an earlier bad
/// record is reported first.
pub struct Lines<R> {
    text: Text<R>,
    /// The whole lines that have been read and not yet returned.
    ready: VecDeque<Line>,
    /// The start of a line that the last block cut.
    rest: String,
    count: u64,
}

impl<R: Read> Lines<R> {
    pub fn new(source: R) -> Self {
        Lines { text: Text::new(source), ready: VecDeque::new(), rest: String::new(), count: 0 }
    }

    fn split(&mut self, block: &str) {
        for piece in block.split_inclusive('\n') {
            self.rest.push_str(piece.trim_end_matches('\n'));
            if piece.ends_with('\n') {
                self.end_line();
            }
        }
    }

    fn end_line(&mut self) {
        // Files that were joined with `cat` keep their byte-order marks, at the start of a line.
        let text = self.rest.trim_start_matches('\u{feff}').to_owned();
        self.rest.clear();
        self.count += 1;
        self.ready.push_back(Line { number: self.count, text });
    }
}

impl<R: Read> Iterator for Lines<R> {
    type Item = Result<Line>;

    fn next(&mut self) -> Option<Result<Line>> {
        while self.ready.is_empty() {
            match self.text.next() {
                Some(Ok(block)) => self.split(&block),
                Some(Err(error)) => {
                    self.rest.clear();
                    return Some(Err(error));
                }
                None if self.rest.is_empty() => return None,
                None => self.end_line(),
            }
        }
        self.ready.pop_front().map(Ok)
    }
}
