//! Splits a record into its fields.

use crate::files::source::FileText;
use csv_core::{ReadRecordResult, Reader, ReaderBuilder};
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
    is_parsed: bool,
    /// The first field whose quote is not closed just before a separator or the line's end.
    pub(super) open_quote: Option<usize>,
}

pub(super) struct RowSplitter {
    pub(super) delimiter: u8,
    /// Whether a space before a field belongs to the separator.
    pub(super) is_spaced: bool,
    /// It is made when it is first needed, since that takes longer than a small file does to read.
    parser: Option<Box<Reader>>,
    /// Room for the parser's fields, and for their ends.
    unquoted: Vec<u8>,
    ends: Vec<usize>,
    /// The latest record's fields: in the text, or in `unquoted` if it was parsed.
    fields: Vec<Range<usize>>,
}

impl RowSplitter {
    /// The delimiter is ASCII, so fields start and end between characters.
    pub(super) fn new(delimiter: u8, is_spaced: bool) -> Self {
        let (unquoted, ends) = (vec![0; 64], vec![0; 8]);
        RowSplitter { delimiter, is_spaced, parser: None, unquoted, ends, fields: Vec::new() }
    }

    /// Splits the first record at or after this offset.
    #[inline]
    pub(super) fn split(
        &mut self,
        text: &mut FileText,
        from: usize,
    ) -> io::Result<Option<RowPlace>> {
        let mut start = from;
        while let Some((line, end)) = text.line_from(start)? {
            if line.is_empty() {
                text.check_length(from..start)?;
                start = end;
            } else if self.split_in_place(&text.rest().as_bytes()[..line.end], start).is_some() {
                return Ok(Some(RowPlace { start, end, is_parsed: false, open_quote: None }));
            } else {
                return self.parse(text, start).map(Some);
            }
        }
        Ok(None)
    }

    /// Most records are one line whose values stand in it as they are, so nothing need be parsed or
    /// copied. `None` if this is another. The line ends where `text` does.
    #[inline]
    fn split_in_place(&mut self, text: &[u8], mut at: usize) -> Option<()> {
        let find = |wanted, from| Some(from + text[from..].iter().position(|it| *it == wanted)?);
        self.fields.clear();
        loop {
            at += usize::from(self.is_spaced && text.get(at) == Some(&b' '));
            let (field, after) = match text.get(at) {
                Some(b'"') => find(b'"', at + 1).map(|close| (at + 1..close, close + 1))?,
                _ => {
                    let end = find(self.delimiter, at).unwrap_or(text.len());
                    (at..end, end)
                }
            };
            self.fields.push(field);
            match text.get(after) {
                None => return Some(()),
                Some(next) if *next == self.delimiter => at = after + 1,
                Some(_) => return None,
            }
        }
    }

    fn parse(&mut self, text: &mut FileText, start: usize) -> io::Result<RowPlace> {
        let build = || Box::new(ReaderBuilder::new().delimiter(self.delimiter).build());
        let parser = self.parser.get_or_insert_with(build);
        parser.reset();
        // At its very start the parser would drop a byte-order mark, which here is part of a value.
        parser.read_record(b"\n", &mut self.unquoted, &mut self.ends);
        self.fields.clear();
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
        let open_quote = self.check_quotes(&text.rest().as_bytes()[start..end]);
        Ok(RowPlace { start, end, is_parsed: true, open_quote })
    }

    /// The parser takes any text, so a quote that is never closed would swallow rows in silence. This
    /// finds the first quoted field that is not written as its value would be.
    fn check_quotes(&mut self, mut record: &[u8]) -> Option<usize> {
        self.fields.iter_mut().position(|field| {
            let value = &self.unquoted[field.clone()];
            let after = match record {
                [b'"', quoted @ ..] => after_quoted(value, quoted),
                // The parser has not taken this for a quote.
                [b' ', b'"', ..] if self.is_spaced => None,
                _ => {
                    field.start += usize::from(self.is_spaced && value.starts_with(b" "));
                    record.get(value.len()..)
                }
            };
            record = after.and_then(|it| it.get(1..)).unwrap_or_default();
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
            text: if place.is_parsed { unquoted() } else { text.rest() },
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
    for byte in value {
        text = match (byte, text) {
            (b'"', [b'"', b'"', rest @ ..]) => rest,
            (b'"', _) | (_, [b'"', ..] | []) => return None,
            (_, [_, rest @ ..]) => rest,
        };
    }
    text.strip_prefix(b"\"")
}
