//! JSON lines: one value on each line.

use super::excerpt::excerpt;
use super::sink::{RecordSink, file_sink};
use super::source::{FileText, ParsedRecord, RecordFormat, RecordSource, file_source};
use crate::snapshot::files::invalid;
use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use std::io;
use std::marker::PhantomData;
use std::path::Path;

/// Reads a JSON value from each line of the [files](super#inputs). Blank lines are skipped.
///
/// A file that is one JSON array, or has a record over several lines, is an error that says so.
pub fn read_json_lines<T: DeserializeOwned>(path: impl AsRef<Path>) -> JsonLinesSource<T> {
    JsonLinesSource(RecordSource::new(path.as_ref(), JsonFormat(PhantomData)))
}

/// What [`read_json_lines`] returns.
#[must_use = "a source reads nothing until it is run"]
pub struct JsonLinesSource<T>(RecordSource<JsonFormat<T>>);
file_source!(JsonLinesSource<T>, T);

struct JsonFormat<T>(PhantomData<fn() -> T>);

impl<T: DeserializeOwned> RecordFormat for JsonFormat<T> {
    type Item = T;

    #[inline]
    fn next(&mut self, text: &mut FileText) -> io::Result<Option<ParsedRecord<T>>> {
        while let Some((line, end)) = text.next_line()? {
            let record = &text.rest()[line.clone()];
            if !record.trim_start().is_empty() {
                let explained = |error| explain(record, text.line_number(line.start), &error);
                return Ok(Some((end, serde_json::from_str(record).map_err(explained))));
            }
            text.pass(end);
        }
        Ok(None)
    }
}

#[cold]
fn explain(record: &str, line: u64, error: &serde_json::Error) -> io::Error {
    // serde_json has seen only this line, so it calls every line the first.
    let place = format!(" at line {} column {}", error.line(), error.column());
    let message = error.to_string();
    let reason = excerpt(message.strip_suffix(&place).unwrap_or(&message));
    let is_unfinished = serde_json::from_str::<IgnoredAny>(record).is_err_and(|it| it.is_eof());
    let inside_array = record.trim_start().strip_prefix('[').map(str::trim_start);
    let cause = match inside_array {
        Some(inside) if is_unfinished || inside.starts_with(['{', '[', ']']) || line == 1 => {
            "\nhelp: if the file is one JSON array, give each record a line of its own, as \
             `jq -c '.[]'` does"
        }
        _ if is_unfinished => {
            "\nhelp: this record is cut off, or goes on over several lines; give each record one \
             line, as `jq -c .` does"
        }
        _ => "",
    };
    invalid(format!("line {line}, column {}: {reason}{cause}", error.column().max(1)))
}

/// Writes each item to a [file](super#outputs) as one line of JSON.
pub fn write_json_lines<T: Serialize>(path: impl AsRef<Path>) -> JsonLinesSink<T> {
    JsonLinesSink { sink: RecordSink::new(path.as_ref()), items: PhantomData }
}

/// What [`write_json_lines`] returns.
#[must_use = "a sink writes nothing until it is run"]
pub struct JsonLinesSink<T> {
    sink: RecordSink,
    items: PhantomData<fn(T)>,
}
file_sink!(JsonLinesSink, Serialize);

impl<T: Serialize> JsonLinesSink<T> {
    fn write_item(&mut self, item: &T) -> io::Result<()> {
        serde_json::to_writer(&mut self.sink.record, item)
            .map_err(|it| self.sink.unwritable(it))?;
        self.sink.write_record()
    }
}
