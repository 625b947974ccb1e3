//! Reads the records of a list of files, in any format.

use super::bytes::InputBytes;
use super::history::FileHistory;
use super::listing::list;
use crate::snapshot::files::{about, refuse_output};
use crate::snapshot::library::known_files::KnownFiles;
use crate::snapshot::loose::LooseInput;
use crate::snapshot::policy::LONGEST_RECORD;
use crate::snapshot::process::{FilePrefix, FileScope, FinishedFile, InputSet};
use crate::snapshot::text::TextReader;
use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) type FileText = TextReader<InputBytes>;

/// The offset after a record, and its item or what is wrong with it.
pub(super) type ParsedRecord<T> = (usize, io::Result<T>);

/// Turns one file's text into items. Its errors name the line.
pub(super) trait RecordFormat {
    type Item;

    /// Looks at the start of a file, as for a header, and passes none of it. With `is_resumed`, the
    /// caller then passes all that an earlier run had, which includes the header.
    fn begin(&mut self, _text: &mut FileText, _is_resumed: bool) -> io::Result<()> {
        Ok(())
    }

    /// The next record, which the caller passes. An `Err` means that the file cannot be read further.
    fn next(&mut self, text: &mut FileText) -> io::Result<Option<ParsedRecord<Self::Item>>>;
}

/// Where a source of this module is. It is only meant to be saved, and given back to `seek`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Files")]
pub struct InputPosition {
    finished: FileHistory,
    /// The text that has been passed in the next file, if any has.
    current: Option<FilePrefix>,
}

pub(super) struct RecordSource<F> {
    pub(super) path: PathBuf,
    pub(super) format: F,
    pub(super) encoding: String,
    pub(super) longest_record: usize,
    scope: Option<FileScope>,
    /// Keeps a sink from overwriting these files while the source is in no job, as under
    /// `Pipeline::try_new`. It goes when the source gets a scope, or has been read to its end.
    loose: Option<Arc<LooseInput>>,
    /// Empty until it is first needed.
    files: Vec<PathBuf>,
    /// The bytes in all the files, unless they are a pipe's, and in those that are finished.
    total_bytes: Option<u64>,
    finished_bytes: u64,
    finished: FileHistory,
    /// The file after those. The last stays here, so that a later run reads what is added to it.
    current: Option<FileText>,
    /// The length of a record that was reported as bad. The position stays before it until the next
    /// read.
    bad_record: Option<usize>,
    /// Whether it has given the end of its last file.
    is_whole: bool,
    /// Whether its iterator has given an error that it cannot get past.
    is_stuck: bool,
}

fn input_set(path: &Path) -> InputSet {
    let path = path.to_owned();
    // The source itself reports a path that cannot be listed.
    Arc::new(move || list(&path).unwrap_or_default())
}

fn size(path: &Path) -> Option<u64> {
    path.metadata().map_or(Some(0), |it| it.is_file().then_some(it.len()))
}

impl<F: RecordFormat> RecordSource<F> {
    pub(super) fn new(path: &Path, format: F) -> Self {
        RecordSource {
            path: path.to_owned(),
            format,
            encoding: "utf-8".to_owned(),
            longest_record: LONGEST_RECORD,
            scope: None,
            loose: Some(LooseInput::new(input_set(path))),
            files: Vec::new(),
            total_bytes: None,
            finished_bytes: 0,
            finished: FileHistory::default(),
            current: None,
            bad_record: None,
            is_whole: false,
            is_stuck: false,
        }
    }

    fn list_files(&mut self) -> io::Result<()> {
        self.loose.as_ref().inspect(|it| _ = it.has_begun.set(()));
        let files = list(&self.path)?;
        for file in &files {
            refuse_output(file, self.scope.as_ref()).map_err(|error| about(file, error))?;
        }
        self.total_bytes = files.iter().map(|it| size(it)).sum();
        self.files = files;
        Ok(())
    }

    /// Opens the first file that is not finished, and passes what an earlier run had.
    fn open(&mut self, passed: Option<&FilePrefix>) -> io::Result<()> {
        let path = &self.files[self.finished.count()];
        let opened = encoding_named(&self.encoding).and_then(|encoding| {
            let bytes = InputBytes::open(path)?;
            let mut text = TextReader::new(path.clone(), bytes, encoding, self.longest_record);
            self.format.begin(&mut text, passed.is_some())?;
            passed.map_or(Ok(()), |passed| text.pass_again(passed))?;
            Ok(text)
        });
        self.current = Some(opened.map_err(|error| about(path, error))?);
        Ok(())
    }

    /// Opens the next file, if there is one.
    #[cold]
    fn advance(&mut self) -> io::Result<bool> {
        if self.files.is_empty() {
            self.list_files()?;
        }
        if self.finished.count() + usize::from(self.current.is_some()) >= self.files.len() {
            (self.is_whole, self.loose) = (true, None);
            return Ok(false);
        }
        if let Some(file) = self.current.take().map(|text| text.bytes().stored().clone()) {
            self.finished_bytes += file.length;
            self.finished.push(file);
        }
        self.open(None).map(|()| true)
    }

    #[inline]
    pub(super) fn read(&mut self) -> io::Result<Option<F::Item>> {
        loop {
            if let Some(text) = &mut self.current {
                text.pass(self.bad_record.take().unwrap_or(0));
                let error = match self.format.next(text) {
                    Ok(Some((length, Ok(item)))) => {
                        text.pass(length);
                        return Ok(Some(item));
                    }
                    Ok(Some((length, Err(error)))) => {
                        self.bad_record = Some(length);
                        Some(error)
                    }
                    end_or_error => end_or_error.err(),
                };
                if let Some(error) = error {
                    return Err(about(&text.bytes().stored().path, error));
                }
            }
            if !self.advance()? {
                return Ok(None);
            }
        }
    }

    /// It goes on after a bad record, and ends after any other error.
    #[inline]
    pub(super) fn next(&mut self) -> Option<io::Result<F::Item>> {
        if self.is_stuck {
            return None;
        }
        let item = self.read();
        self.is_stuck = item.is_err() && self.bad_record.is_none();
        item.transpose()
    }

    pub(super) fn position(&mut self) -> InputPosition {
        let current =
            self.current.as_mut().map(|text| text.position().0).filter(|it| it.length > 0);
        InputPosition { finished: self.finished.clone(), current: current.cloned() }
    }

    pub(super) fn seek(&mut self, position: InputPosition) -> io::Result<()> {
        let InputPosition { finished, current } = position;
        (self.current, self.bad_record, self.is_whole, self.is_stuck) = (None, None, false, false);
        self.list_files()?;
        finished.check(current.as_ref(), &self.files)?;
        self.finished_bytes = self.files[..finished.count()].iter().filter_map(|it| size(it)).sum();
        self.finished = finished;
        current.map_or(Ok(()), |passed| self.open(Some(&passed)))
    }

    pub(super) fn fraction(&self) -> Option<f64> {
        let total = self.total_bytes?;
        let in_current =
            |text: &FileText| text.bytes().stored().length as f64 * text.share_passed();
        let done = self.finished_bytes as f64 + self.current.as_ref().map_or(0.0, in_current);
        Some(if self.is_whole { 1.0 } else { (done / total.max(1) as f64).min(1.0) })
    }
}

fn encoding_named(label: &str) -> io::Result<&'static Encoding> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        let text = format!(
            "`.encoding({label:?})` names no encoding that can be read\n\
             help: use a label of the Encoding Standard, such as \"windows-1252\", \"latin1\", \
             \"shift_jis\" or \"utf-16le\""
        );
        io::Error::new(io::ErrorKind::InvalidInput, text)
    })
}

impl<F> KnownFiles for RecordSource<F> {
    fn path(&self) -> &Path {
        &self.path
    }

    fn enter(&mut self, scope: FileScope) {
        scope.claims.announce_inputs(input_set(&self.path));
        (self.scope, self.loose) = (Some(scope), None);
    }

    /// The total is known only for regular files, and a read of those never waits for a program.
    #[inline]
    fn is_ready(&mut self) -> bool {
        self.total_bytes.is_some()
    }

    fn finished(&mut self) -> Vec<FinishedFile> {
        let regular = self.current.as_ref().filter(|_| self.total_bytes.is_some());
        let current = regular.map(|text| (text.bytes().stored().clone(), self.is_whole));
        self.finished.latest.iter().map(|file| (file.clone(), true)).chain(current).collect()
    }
}

/// Makes a public type, whose field `0` is a [`RecordSource`], a source and an iterator.
macro_rules! file_source {
    ($name:ident $(<$parameter:ident>)?, $item:ty) => {
        impl<$($parameter)?> $name<$($parameter)?> {
            /// Reads text in the encoding with this [label], such as `"windows-1252"`, in place of
            /// UTF-8. A file's byte-order mark still wins. An unknown label fails the first read.
            ///
            /// [label]: https://encoding.spec.whatwg.org/#names-and-labels
            pub fn encoding(mut self, label: impl AsRef<str>) -> Self {
                self.0.encoding = label.as_ref().to_owned();
                self
            }

            /// Refuses a line or a record of more than this many bytes, in place of 64 MiB.
            pub fn max_record_bytes(mut self, bytes: usize) -> Self {
                self.0.longest_record = bytes;
                self
            }
        }

        impl<$($parameter: serde::de::DeserializeOwned)?> Iterator for $name<$($parameter)?> {
            type Item = std::io::Result<$item>;

            #[inline]
            fn next(&mut self) -> Option<Self::Item> {
                self.0.next()
            }
        }

        impl<$($parameter: serde::de::DeserializeOwned + Send)?>
            $crate::snapshot::library::ResumableSource for $name<$($parameter)?>
        {
            type Item = $item;
            type Position = $crate::files::source::InputPosition;

            #[inline]
            fn read(&mut self) -> std::io::Result<Option<$item>> {
                self.0.read()
            }

            fn position(&mut self) -> std::io::Result<Self::Position> {
                Ok(self.0.position())
            }

            fn seek(&mut self, position: Self::Position) -> std::io::Result<()> {
                self.0.seek(position)
            }

            fn fraction(&self) -> Option<f64> {
                self.0.fraction()
            }

            #[inline]
            fn __files(&mut self) -> $crate::snapshot::library::known_files::EndFiles<'_> {
                $crate::snapshot::library::known_files::EndFiles(Some(&mut self.0))
            }
        }

        impl<$($parameter)?> std::fmt::Debug for $name<$($parameter)?> {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.debug_tuple(stringify!($name)).field(&self.0.path).finish()
            }
        }
    };
}
pub(super) use file_source;
