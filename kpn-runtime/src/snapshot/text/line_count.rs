//! Counts the lines of a text that comes in pieces.

use memchr::memchr_iter;
use serde::{Deserialize, Serialize};

/// How a text ends. Snapshots store this, so its form must not change.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum LineEnd {
    Feed,
    /// `\r`, to which a `\n` may belong.
    Return,
    /// The end of the file.
    Missing,
}

/// The lines of some text.
#[derive(Clone, Copy)]
pub(crate) struct LineCount {
    /// `\r\n` is one end.
    pub(crate) ends: u64,
    pub(crate) last: LineEnd,
}

impl LineCount {
    /// The count when this text has been added.
    pub(super) fn with(self, text: &str) -> Self {
        let bytes = text.as_bytes();
        let last = match bytes.last() {
            None => return self,
            Some(b'\n') => LineEnd::Feed,
            Some(b'\r') => LineEnd::Return,
            Some(_) => LineEnd::Missing,
        };
        let feeds = memchr_iter(b'\n', bytes).count();
        let lone_returns = memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
        // The `\r` of a `\r\n` that lies across two pieces has been counted with the first.
        let is_counted = self.last == LineEnd::Return && bytes[0] == b'\n';
        let ends = feeds + lone_returns.count() - usize::from(is_counted);
        LineCount { ends: self.ends + ends as u64, last }
    }
}
