//! `write_csv`: writes a header once, and then each item's fields under their names.

use super::encode::{NamedField, encode};
use super::header::listed;
use super::quote::FieldQuoter;
use crate::files::excerpt::excerpt;
use crate::files::sink::{RecordSink, file_sink};
use crate::sync::warn;
use serde::Serialize;
use std::io;
use std::marker::PhantomData;
use std::path::Path;

/// Writes each item to a [file](crate::files#outputs) as a row, with commas between its fields.
///
/// ```
/// use kpn_runtime::files::write_csv;
/// use kpn_runtime::processes::durable::ResumableSink;
///
/// #[derive(serde::Serialize)]
/// struct Visit {
///     page: &'static str,
///     time: std::ops::Range<i64>,
/// }
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("visits.csv");
/// let mut sink = write_csv(&path);
/// sink.write(Visit { page: "=1+1", time: 5..9 })?;
/// sink.finish()?;
/// assert_eq!(std::fs::read_to_string(&path)?, "page,time.start,time.end\n'=1+1,5,9\n");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// Each simple value in an item is a field, and `None` is an empty one. If the items are structs or
/// maps, the first gives the header. A later one may leave columns out, but one with a value that has
/// no column is an error. Tuples and lists get no header, and no items give an empty file.
///
/// A text that a spreadsheet would run is written after an apostrophe, and the first is reported on
/// the standard error stream. That is one that starts with `=`, or that starts with `+`, `-` or `@` and
/// has a `|` or a name just before a `(`.
pub fn write_csv<T: Serialize>(path: impl AsRef<Path>) -> CsvSink<T> {
    let (sink, quoter) = (RecordSink::new(path.as_ref()), FieldQuoter::new());
    CsvSink { sink, quoter, fitting_shape: None, has_warned: false, items: PhantomData }
}

/// What [`write_csv`] returns.
#[must_use = "a sink writes nothing until it is run"]
pub struct CsvSink<T> {
    sink: RecordSink,
    quoter: FieldQuoter,
    /// The hash of a row's columns that were seen to be the header's.
    fitting_shape: Option<u64>,
    has_warned: bool,
    items: PhantomData<fn(T)>,
}
file_sink!(CsvSink, Serialize);

impl<T> CsvSink<T> {
    /// Writes every text as it is, even one that a spreadsheet would run.
    pub fn verbatim(mut self) -> Self {
        self.quoter.is_guarded = false;
        self
    }

    #[inline]
    fn write_row(&mut self) -> io::Result<()> {
        if self.sink.record.is_empty() {
            // Readers skip an empty line, so a row of one empty field is written in quotes.
            self.sink.record.extend_from_slice(b"\"\"");
        }
        if !self.has_warned && self.quoter.first_formula.is_some() {
            self.report_formula();
        }
        self.sink.write_record()
    }

    #[cold]
    fn report_formula(&mut self) {
        self.has_warned = true;
        warn(format_args!(
            "{}: a spreadsheet would run \"{}\", so it and any like it are written after an \
             apostrophe; `.verbatim()` turns this off",
            self.sink.file.written().path.display(),
            excerpt(self.quoter.first_formula.as_deref().unwrap_or_default())
        ));
    }

    fn write_header(&mut self, fields: &[NamedField]) -> io::Result<()> {
        for (index, (name, _)) in fields.iter().enumerate() {
            self.sink.record.extend((index > 0).then_some(b','));
            self.quoter.write(name, &mut self.sink.record);
            self.sink.columns.push(name.clone());
        }
        self.write_row()?;
        self.sink.record.clear();
        Ok(())
    }

    /// Puts each field of `row` under its name in the header.
    fn arrange(&mut self, row: &[u8], mut fields: Vec<NamedField>) -> io::Result<()> {
        for (index, column) in self.sink.columns.iter().enumerate() {
            self.sink.record.extend((index > 0).then_some(b','));
            if let Some(found) = fields.iter().position(|(name, _)| name == column) {
                self.sink.record.extend_from_slice(&row[fields.remove(found).1]);
            }
        }
        let Some((name, _)) = fields.iter().find(|(_, field)| !field.is_empty()) else {
            return Ok(());
        };
        Err(self.sink.unwritable(format!(
            "it has a value for `{}`, but the first item gave the header {}\n\
             help: give every item the same fields, or use `write_json_lines`",
            excerpt(name),
            listed(&self.sink.columns)
        )))
    }
}

impl<T: Serialize> CsvSink<T> {
    #[inline]
    fn write_item(&mut self, item: &T) -> io::Result<()> {
        let shape = encode(item, &mut self.sink.record, &mut self.quoter, None);
        let shape = shape.map_err(|reason| self.sink.unwritable(reason))?;
        if let Some(shape) = shape.filter(|it| Some(*it) != self.fitting_shape) {
            self.fit_to_header(item, shape)?;
        }
        self.write_row()
    }

    /// Encodes the item again, this time with the names of its fields.
    #[cold]
    fn fit_to_header(&mut self, item: &T, shape: u64) -> io::Result<()> {
        let (mut row, mut fields) = (Vec::new(), Vec::new());
        let encoded = encode(item, &mut row, &mut self.quoter, Some(&mut fields));
        encoded.map_err(|reason| self.sink.unwritable(reason))?;
        self.sink.record.clear();
        if self.sink.is_empty() {
            self.write_header(&fields)?;
        }
        if fields.iter().map(|(name, _)| name).eq(&self.sink.columns) {
            self.fitting_shape = Some(shape);
        }
        self.arrange(&row, fields)
    }
}
