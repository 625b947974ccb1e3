//! Splits a record into its fields.

use crate::files::source::FileText;
use csv_core::{ReadRecordResult, Reader, ReaderBuilder};
use memchr::memchr3;
use std::io;
use std::ops::Range;

/// The fields of one record.
#[derive(Clone, Copy)]
pub(super) struct CsvRow<'a> {
    text: &'a str,
    fields: &'a [Range<usize>],
}

impl<'a> CsvRow<'a> {
    #[inline]
    pub(super) fn len(self) -> usize {
        self.fields.len()
    }

    #[inline]
    pub(super) fn field(self, index: usize) -> &'a str {
        &self.text[self.fields[index].clone()]
    }

    #[inline]
    pub(super) fn iter(self) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |index| self.field(index))
    }
}

/// Where a record is in the text.
pub(super) struct RowPlace {
    pub(super) start: usize,
    /// After its line end.
    pub(super) end: usize,
    pub(super) has_quotes: bool,
    /// The first field whose quote is not closed just before a separator or the line's end.
    pub(super) open_quote: Option<usize>,
}

pub(super) struct RowSplitter {
    pub(super) delimiter: u8,
    /// It is made at the first quote, since that takes longer than a small file does to read.
    parser: Option<Box<Reader>>,
    /// Room for the parser's fields, and for their ends.
    unquoted: Vec<u8>,
    ends: Vec<usize>,
    /// The latest record's fields: in the text, or in `unquoted` if it has quotes.
    fields: Vec<Range<usize>>,
}

impl RowSplitter {
    /// The delimiter is ASCII, so fields start and end between characters.
    pub(super) fn new(delimiter: u8) -> Self {
        let (unquoted, ends) = (vec![0; 64], vec![0; 8]);
        RowSplitter { delimiter, parser: None, unquoted, ends, fields: Vec::new() }
    }

    /// Splits the first record at or after this offset.
    #[inline]
    pub(super) fn split(
        &mut self,
        text: &mut FileText,
        from: usize,
    ) -> io::Result<Option<RowPlace>> {
        let (mut start, mut searched) = (from, from);
        self.fields.clear();
        let (last, end) = loop {
            let rest = text.rest().as_bytes();
            let found = memchr3(b'\n', b'\r', b'"', &rest[searched..]);
            searched = found.map_or(rest.len(), |at| searched + at);
            text.check_length(start..searched)?;
            match rest.get(searched).copied() {
                Some(b'"') => return self.split_quoted(text, start).map(Some),
                Some(_) if searched == start => (start, searched) = (start + 1, start + 1),
                Some(_) => break (searched, searched + 1),
                None if text.fill()? => {}
                None if searched == start => return Ok(None),
                None => break (searched, searched),
            }
        };
        // With no quotes, there is nothing to parse or to copy.
        let mut field = start;
        for (at, byte) in (start..).zip(&text.rest().as_bytes()[start..last]) {
            if *byte == self.delimiter {
                self.fields.push(field..at);
                field = at + 1;
            }
        }
        self.fields.push(field..last);
        Ok(Some(RowPlace { start, end, has_quotes: false, open_quote: None }))
    }

    fn split_quoted(&mut self, text: &mut FileText, start: usize) -> io::Result<RowPlace> {
        let build = || Box::new(ReaderBuilder::new().delimiter(self.delimiter).build());
        let parser = self.parser.get_or_insert_with(build);
        parser.reset();
        let (mut end, mut length, mut count) = (start, 0, 0);
        loop {
            // An empty input tells the parser that the file has ended.
            if end == text.rest().len() {
                text.fill()?;
            }
            let input = &text.rest().as_bytes()[end..];
            let (result, read, written, ended) =
                parser.read_record(input, &mut self.unquoted[length..], &mut self.ends[count..]);
            (end, length, count) = (end + read, length + written, count + ended);
            let is_over = matches!(result, ReadRecordResult::Record | ReadRecordResult::End);
            text.check_length(start..end - usize::from(is_over && read > 0))?;
            match result {
                ReadRecordResult::OutputFull => self.unquoted.resize(2 * length, 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * count, 0),
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::Record | ReadRecordResult::End => break,
            }
        }
        let mut field = 0;
        let ends = self.ends[..count].iter();
        self.fields.extend(ends.map(|&end| std::mem::replace(&mut field, end)..end));
        // The parser drops a byte-order mark at its start.
        let record = &text.rest()[start..end];
        let open_quote = self.open_quote(record.strip_prefix('\u{FEFF}').unwrap_or(record));
        Ok(RowPlace { start, end, has_quotes: true, open_quote })
    }

    /// The parser takes any text, so a quote that is never closed would swallow rows in silence. This
    /// finds the first quoted field that is not written as its value would be.
    fn open_quote(&self, record: &str) -> Option<usize> {
        let mut rest = record.as_bytes();
        self.fields.iter().position(|field| {
            let value = &self.unquoted[field.clone()];
            let after = match rest {
                [b'"', quoted @ ..] => after_quoted(value, quoted),
                _ => rest.get(value.len()..),
            };
            rest = after.and_then(|it| it.get(1..)).unwrap_or_default();
            after.is_none()
        })
    }

    /// The record that was split last.
    #[inline]
    pub(super) fn row<'a>(&'a self, text: &'a FileText, place: &RowPlace) -> CsvRow<'a> {
        let unquoted = || {
            let length = self.fields.last().map_or(0, |last| last.end);
            str::from_utf8(&self.unquoted[..length]).expect("only ASCII has been taken out")
        };
        CsvRow {
            text: if place.has_quotes { unquoted() } else { text.rest() },
            fields: &self.fields,
        }
    }

    /// Makes a field of that record empty.
    pub(super) fn clear_field(&mut self, index: usize) {
        self.fields[index].start = self.fields[index].end;
    }
}

/// What follows the value, with its quotes doubled, and a closing quote, if `text` starts with those.
#[inline]
fn after_quoted<'a>(value: &[u8], mut text: &'a [u8]) -> Option<&'a [u8]> {
    if !value.contains(&b'"') {
        return text.get(value.len()..)?.strip_prefix(b"\"");
    }
    for (index, part) in value.split(|byte| *byte == b'"').enumerate() {
        let quotes: &[u8] = if index == 0 { b"" } else { b"\"\"" };
        text = text.strip_prefix(quotes)?.strip_prefix(part)?;
    }
    text.strip_prefix(b"\"")
}
