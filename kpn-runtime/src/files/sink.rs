//! Writes records to a plain or a gzip file, in any format.
//!
//! A resumed job cuts its output back to where it was saved, and a gzip stream cannot be cut. But a
//! gzip file may hold many streams, called *members*, and can be cut between two. To end a member at
//! each snapshot would make the file's bytes depend on timing. So every member has the same length of
//! text, and a snapshot holds the text of the unfinished one.

use super::bytes::is_gzip;
use super::policy::GZIP_MEMBER;
use crate::snapshot::files::about;
use crate::snapshot::output::OutputFile;
use crate::snapshot::process::FilePrefix;
use flate2::Compression;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};
use std::io::{self, Write};
use std::path::Path;

/// Where a sink of this module is. It is only meant to be saved, and given back to `seek`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Output")]
pub struct OutputPosition {
    written: FilePrefix,
    #[serde(with = "serde_bytes")]
    unfinished: Vec<u8>,
    columns: Vec<String>,
}

pub(super) struct RecordSink {
    pub(super) file: OutputFile,
    /// The text that has not been compressed yet, if the file is gzip.
    unfinished: Option<Vec<u8>>,
    /// The names in the header that has been written, if there is one.
    pub(super) columns: Vec<String>,
    /// Room for the text of one item. It is written only once it is whole.
    pub(super) record: Vec<u8>,
}

impl RecordSink {
    pub(super) fn new(path: &Path) -> Self {
        let (file, unfinished) = (OutputFile::new(path.to_owned()), is_gzip(path).then(Vec::new));
        RecordSink { file, unfinished, columns: Vec::new(), record: Vec::new() }
    }

    /// Whether nothing has been written, in this run or those before.
    pub(super) fn is_empty(&self) -> bool {
        self.file.is_empty() && self.unfinished.as_ref().is_none_or(Vec::is_empty)
    }

    /// An item that cannot be turned into text.
    pub(super) fn unwritable(&self, reason: impl std::fmt::Display) -> io::Error {
        let text = format!("an item cannot be written: {reason}");
        about(&self.file.written().path, io::Error::new(io::ErrorKind::InvalidInput, text))
    }

    /// Writes [`Self::record`] and a line end.
    #[inline]
    pub(super) fn write_record(&mut self) -> io::Result<()> {
        let Some(unfinished) = &mut self.unfinished else {
            return self.file.append([&self.record, b"\n"]);
        };
        unfinished.extend_from_slice(&self.record);
        unfinished.push(b'\n');
        let whole_members = unfinished.len() - unfinished.len() % GZIP_MEMBER;
        if whole_members > 0 { self.compress(whole_members) } else { Ok(()) }
    }

    /// Writes this much of the unfinished text.
    fn compress(&mut self, length: usize) -> io::Result<()> {
        let Some(unfinished) = &mut self.unfinished else { return Ok(()) };
        let mut members = Vec::new();
        // With no text there is still one member, since an empty file is not gzip.
        for start in (0..length.max(1)).step_by(GZIP_MEMBER) {
            let mut encoder = GzEncoder::new(&mut members, Compression::default());
            encoder.write_all(&unfinished[start..length.min(start + GZIP_MEMBER)])?;
            encoder.finish()?;
        }
        unfinished.drain(..length);
        self.file.append([&members])
    }

    fn unfinished_length(&self) -> usize {
        self.unfinished.as_ref().map_or(0, Vec::len)
    }

    pub(super) fn position(&mut self) -> io::Result<OutputPosition> {
        Ok(OutputPosition {
            written: self.file.position()?,
            unfinished: self.unfinished.clone().unwrap_or_default(),
            columns: self.columns.clone(),
        })
    }

    pub(super) fn seek(&mut self, position: OutputPosition) -> io::Result<()> {
        self.file.seek(position.written)?;
        self.unfinished = self.unfinished.as_ref().map(|_| position.unfinished);
        self.columns = position.columns;
        Ok(())
    }

    pub(super) fn finish(&mut self) -> io::Result<()> {
        if self.unfinished_length() > 0 || self.file.is_empty() {
            self.compress(self.unfinished_length())?;
        }
        self.file.finish()
    }
}

impl Drop for RecordSink {
    /// The records that came before a failure are kept. A resumed job cuts this member off again.
    fn drop(&mut self) {
        if self.unfinished_length() > 0 {
            let _ = self.compress(self.unfinished_length());
        }
    }
}

/// Makes a public type a sink. It has a field `sink`, and a method `write_item`.
macro_rules! file_sink {
    ($name:ident, $bound:path) => {
        impl<T: $bound + Send> $crate::snapshot::library::ResumableSink for $name<T> {
            type Item = T;
            type Position = $crate::files::sink::OutputPosition;

            #[inline]
            fn write(&mut self, item: T) -> std::io::Result<()> {
                self.sink.record.clear();
                self.write_item(&item)
            }

            fn position(&mut self) -> std::io::Result<Self::Position> {
                self.sink.position()
            }

            fn seek(&mut self, position: Self::Position) -> std::io::Result<()> {
                self.sink.seek(position)
            }

            fn finish(&mut self) -> std::io::Result<()> {
                self.sink.finish()
            }

            fn __files(&mut self) -> $crate::snapshot::library::known_files::EndFiles<'_> {
                $crate::snapshot::library::known_files::EndFiles(Some(&mut self.sink.file))
            }
        }

        impl<T> std::fmt::Debug for $name<T> {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let path = &self.sink.file.written().path;
                formatter.debug_tuple(stringify!($name)).field(path).finish()
            }
        }
    };
}
pub(super) use file_sink;
