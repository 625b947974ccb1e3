//! Cutting a text into pieces at white space, so that each piece can be counted by itself.

use common::cli::Result;
use common::text::Text;
use std::io::Read;
use std::mem::{replace, take};

/// What the reader counts by itself, a character at a time.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    line_ends: u64,
    pub words: u64,
    last: Option<char>,
}

impl Totals {
    /// A last line counts even if nothing ends it.
    pub fn lines(self) -> u64 {
        self.line_ends + u64::from(self.last.is_some_and(|c| c != '\n'))
    }

    fn count(&mut self, c: char) {
        let starts_word = !c.is_whitespace() && self.last.is_none_or(char::is_whitespace);
        self.words += u64::from(starts_word);
        self.line_ends += u64::from(c == '\n');
        self.last = Some(c);
    }
}

/// A text that is being read.
pub struct Pieces<R> {
    text: Text<R>,
    /// The start of a word that the last block cut.
    rest: String,
    pub totals: Totals,
}

impl<R: Read> Pieces<R> {
    pub fn new(source: R) -> Self {
        Pieces { text: Text::new(source), rest: String::new(), totals: Totals::default() }
    }

    /// The next few thousand words, or `None` at the end.
    pub fn next_piece(&mut self) -> Result<Option<String>> {
        for block in &mut self.text {
            let mut block = block?;
            // Files that were joined with `cat` keep their byte-order marks, in the middle.
            block.retain(|c| c != '\u{feff}');
            block.chars().for_each(|c| self.totals.count(c));
            let Some((head, tail)) = block.rsplit_once(char::is_whitespace) else {
                self.rest.push_str(&block);
                continue;
            };
            self.rest.push_str(head);
            return Ok(Some(replace(&mut self.rest, tail.to_owned())));
        }
        Ok(Some(take(&mut self.rest)).filter(|rest| !rest.is_empty()))
    }
}
