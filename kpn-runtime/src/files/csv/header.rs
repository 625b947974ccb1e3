//! Finds a file's separator, and which of its columns the items are read from.
//!
//! Each of the first lines is split by each separator. The header is the first of those readings that
//! names the most of the struct's fields.

use super::decode::NamedColumn;
use super::row::{CsvRow, RowPlace, RowSplitter};
use super::wanted::WantedColumns;
use crate::files::excerpt::excerpt;
use crate::files::policy::HEADER_SEARCH_LINES;
use crate::files::source::FileText;
use crate::snapshot::files::invalid;
use std::io;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// What the user has said about the files.
pub(super) struct TableOptions {
    pub(super) wanted: WantedColumns,
    pub(super) delimiter: Option<u8>,
    pub(super) has_header: bool,
    /// Whether the fields of a row, in their order, make an item.
    pub(super) fits: fn(CsvRow<'_>) -> bool,
}

/// How one file is read.
pub(super) struct TableLayout {
    pub(super) delimiter: u8,
    pub(super) is_spaced: bool,
    /// The fields of the header or, with none, of the first row. Every row has as many.
    pub(super) first_row: Vec<String>,
    pub(super) line: u64,
    /// `None` if the fields are taken in their order.
    pub(super) columns: Option<Vec<NamedColumn>>,
    /// The offset at which the items start.
    pub(super) body: usize,
}

/// One line, split by one separator.
struct RowReading {
    delimiter: u8,
    is_spaced: bool,
    fields: Vec<String>,
    start: usize,
    end: usize,
    /// Higher is likelier to be right, and 0 is no header at all.
    score: usize,
    fits: bool,
}

impl TableOptions {
    /// `None` if the file has only empty rows.
    pub(super) fn layout(&self, text: &mut FileText) -> io::Result<Option<TableLayout>> {
        let delimiters = self.delimiter.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref);
        if !delimiters[0].is_ascii() || b"\"\r\n".contains(&delimiters[0]) {
            return Err(invalid("`.delimiter` must be ASCII, and neither a quote nor a line end"));
        }
        let mut splitters =
            Vec::from_iter(delimiters.iter().map(|it| RowSplitter::new(*it, false)));
        let (mut best, mut first_line) = (Vec::<RowReading>::new(), None);
        let (mut offset, mut lines) = (0, 0);
        let is_filler = |byte: u8| byte.is_ascii_whitespace() || delimiters.contains(&byte);
        while lines < HEADER_SEARCH_LINES && !best.first().is_some_and(|it| self.is_certain(it)) {
            let (line, end) = match text.line_from(offset) {
                Ok(Some(found)) => found,
                Err(error) if best.is_empty() => return Err(error),
                // A fault below the header is reported in its turn, after the rows before it.
                Ok(None) | Err(_) => break,
            };
            offset = end;
            if text.rest()[line.clone()].bytes().all(is_filler) {
                text.check_length(0..end)?;
                continue;
            }
            lines += 1;
            first_line.get_or_insert(line.clone());
            let mut readings = Vec::new();
            for splitter in &mut splitters {
                splitter.is_spaced =
                    self.has_header && is_spaced(&text.rest()[line.clone()], splitter.delimiter);
                match self.read(splitter, text, line.start) {
                    Err(error) if best.is_empty() => return Err(error),
                    reading => readings.extend(reading.ok().flatten()),
                }
            }
            let top = readings.iter().map(|it| it.score).max().unwrap_or(0);
            if top > best.first().map_or(0, |it| it.score) {
                readings.retain(|it| it.score == top);
                best = readings;
            }
        }
        match first_line {
            None => Ok(None),
            Some(line) if best.is_empty() => Err(self.no_header(text, line)),
            Some(_) => self.choose(text, best).map(Some),
        }
    }

    fn read(
        &self,
        splitter: &mut RowSplitter,
        text: &mut FileText,
        from: usize,
    ) -> io::Result<Option<RowReading>> {
        let Some(place) = splitter.split(text, from)? else { return Ok(None) };
        let row = splitter.row(text, &place);
        let fields = Vec::from_iter(row.iter().map(|field| field.trim().to_owned()));
        let filled = fields.iter().filter(|field| !field.is_empty()).count();
        let fits = place.open_quote.is_none() && (self.fits)(row);
        let score = match self.wanted {
            _ if !self.has_header => match place.open_quote {
                // If no reading is better, the row's own error is the one to show.
                Some(_) => 1,
                // To split the row counts for more than to make an item of it.
                None => 2 + usize::from(fits) + 2 * usize::from(fields.len() > 1),
            },
            _ if place.open_quote.is_some() => 0,
            WantedColumns::Named(names) => {
                names.iter().filter(|name| fields.iter().any(|it| is_same(it, name))).count()
            }
            // A title has one field, so the first row with two is the header.
            WantedColumns::Any | WantedColumns::InOrder => filled.min(2),
        };
        let (&mut RowSplitter { delimiter, is_spaced, .. }, RowPlace { start, end, .. }) =
            (splitter, place);
        Ok(Some(RowReading { delimiter, is_spaced, fields, start, end, score, fits }))
    }

    /// Whether no later line could be a better header.
    fn is_certain(&self, reading: &RowReading) -> bool {
        match self.wanted {
            _ if !self.has_header => true,
            WantedColumns::Named(names) => reading.score == names.len(),
            _ => reading.score == 2,
        }
    }

    /// `readings` are of one line, and equally good.
    fn choose(&self, text: &FileText, mut readings: Vec<RowReading>) -> io::Result<TableLayout> {
        let chosen = readings.remove(0);
        let line = text.line_number(chosen.start);
        // A line with one field is the same under every separator.
        let rival = readings.iter().find(|it| it.fields != chosen.fields);
        if let Some(rival) = rival.filter(|_| self.has_header || chosen.score > 1) {
            let [one, other] = [&chosen, rival]
                .map(|it| format!("{:?} gives {}", char::from(it.delimiter), listed(&it.fields)));
            return Err(invalid(format!(
                "line {line} can be read with more than one separator: {one}, and {other}{}\n\
                 help: say which with `.delimiter(byte)`",
                self.looked_for()
            )));
        }
        let RowReading { delimiter, is_spaced, fields, end, fits, .. } = chosen;
        let columns = match self.wanted {
            _ if !self.has_header => None,
            WantedColumns::Named(names) => Some(columns_named(names, &fields, line)?),
            WantedColumns::Any => Some(all_columns(&fields, line)?),
            WantedColumns::InOrder if !fits => None,
            WantedColumns::InOrder => {
                return Err(invalid(format!(
                    "line {line} may be a header or an item: {}\n\
                     help: read into a struct, whose fields name the columns, or say `.no_header()`",
                    listed(&fields)
                )));
            }
        };
        let body = if self.has_header { end } else { 0 };
        Ok(TableLayout { delimiter, is_spaced, first_row: fields, line, columns, body })
    }

    pub(super) fn looked_for(&self) -> String {
        match self.wanted {
            WantedColumns::Named(names) => {
                format!("\nnote: looked for the columns {}", listed(names))
            }
            _ => String::new(),
        }
    }

    fn no_header(&self, text: &FileText, first_line: std::ops::Range<usize>) -> io::Error {
        invalid(format!(
            "found no header: line {} is \"{}\"{}\n\
             help: say `.no_header()` if there is none, or `.delimiter(byte)` if the separator is \
             not one of , ; | and a tab",
            text.line_number(first_line.start),
            excerpt(&text.rest()[first_line]),
            self.looked_for()
        ))
    }
}

/// Whether the line is typed as `a, b, c`, with just one space after each separator and no other.
fn is_spaced(line: &str, delimiter: u8) -> bool {
    let Some((first, others)) = line.split_once(char::from(delimiter)) else { return false };
    let has_one_space = |name: &str| name.strip_prefix(' ') == Some(name.trim());
    first == first.trim() && others.split(char::from(delimiter)).all(has_one_space)
}

fn is_same(column: &str, name: &str) -> bool {
    let folded = |text| str::chars(text).flat_map(char::to_lowercase);
    folded(column).eq(folded(name.trim()))
}

/// Case counts only between the fields of a struct that differ in nothing else.
fn columns_named(names: &[&str], header: &[String], line: u64) -> io::Result<Vec<NamedColumn>> {
    let mut columns = Vec::<NamedColumn>::new();
    for (index, column) in header.iter().enumerate() {
        let exact = names.iter().find(|name| *name == column);
        let Some(name) = exact.or_else(|| names.iter().find(|name| is_same(column, name))) else {
            continue;
        };
        if let Some((_, first)) = columns.iter().find(|(other, _)| other == name) {
            return Err(twice(name, [*first, index], header, line));
        }
        columns.push((name.to_string(), index));
    }
    Ok(columns)
}

/// A spreadsheet may save columns with no name beside the table.
fn all_columns(header: &[String], line: u64) -> io::Result<Vec<NamedColumn>> {
    let columns = Vec::from_iter(header.iter().cloned().zip(0..).filter(|(it, _)| !it.is_empty()));
    let mut seen = std::collections::HashMap::new();
    for (name, index) in &columns {
        if let Some(first) = seen.insert(name, *index) {
            return Err(twice(name, [first, *index], header, line));
        }
    }
    Ok(columns)
}

fn twice(name: &str, [first, second]: [usize; 2], header: &[String], line: u64) -> io::Error {
    invalid(format!(
        "line {line}: columns {} and {} could both be `{}`, in the header {}\n\
         help: rename one of them",
        first + 1,
        second + 1,
        excerpt(name),
        listed(header)
    ))
}

pub(super) fn listed(names: &[impl AsRef<str>]) -> String {
    excerpt(&Vec::from_iter(names.iter().map(|name| format!("`{}`", name.as_ref()))).join(", "))
}
