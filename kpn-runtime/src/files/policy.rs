//! The tuning of file sources and sinks.

/// A position describes this many finished files one by one, so that a change to one can be named and
/// an addition to it allowed. Those before them share one hash, which keeps a snapshot small.
pub(super) const NAMED_FILES: usize = 32;

/// A header is looked for in this many lines that are not empty. Titles and notes are far shorter.
pub(super) const HEADER_SEARCH_LINES: usize = 100;

/// The text in each member of a gzip output. A snapshot holds the unfinished one, and a member starts
/// with an empty dictionary of 32 KiB, so a smaller one would compress worse.
pub(super) const GZIP_MEMBER: usize = 128 << 10;

/// The characters of a user's text that an error quotes.
pub(super) const QUOTED_LETTERS: usize = 200;
