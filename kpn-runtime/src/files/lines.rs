//! Plain lines.

use super::sink::{RecordSink, file_sink};
use super::source::{FileText, ParsedRecord, RecordFormat, RecordSource, file_source};
use std::fmt::Display;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::path::Path;

/// Reads each line of the [files](super#inputs), without its end.
///
/// A line ends with `\n`, `\r\n`, `\r` or its file. Empty lines are given too.
pub fn read_lines(path: impl AsRef<Path>) -> LinesSource {
    LinesSource(RecordSource::new(path.as_ref(), LinesFormat))
}

/// What [`read_lines`] returns.
#[must_use = "a source reads nothing until it is run"]
pub struct LinesSource(RecordSource<LinesFormat>);
file_source!(LinesSource, String);

struct LinesFormat;

impl RecordFormat for LinesFormat {
    type Item = String;

    #[inline]
    fn next(&mut self, text: &mut FileText) -> io::Result<Option<ParsedRecord<String>>> {
        Ok(text.next_line()?.map(|(line, end)| (end, Ok(text.rest()[line].to_owned()))))
    }
}

/// Writes each item to a [file](super#outputs) as `Display` shows it, and then `\n`.
pub fn write_lines<T: Display>(path: impl AsRef<Path>) -> LinesSink<T> {
    LinesSink { sink: RecordSink::new(path.as_ref()), items: PhantomData }
}

/// What [`write_lines`] returns.
#[must_use = "a sink writes nothing until it is run"]
pub struct LinesSink<T> {
    sink: RecordSink,
    items: PhantomData<fn(T)>,
}
file_sink!(LinesSink, Display);

impl<T: Display> LinesSink<T> {
    fn write_item(&mut self, item: &T) -> io::Result<()> {
        write!(self.sink.record, "{item}")?;
        self.sink.write_record()
    }
}
