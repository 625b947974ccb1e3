//! The bytes of one input file, which may be compressed.

use crate::snapshot::process::FilePrefix;
use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

pub(super) fn is_gzip(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("gz"))
}

pub(super) enum InputBytes {
    Plain(MeasuredFile),
    Gzip(Box<MultiGzDecoder<MeasuredFile>>),
}

/// A file that keeps the length and the checksum of what has been read from it.
pub(super) struct MeasuredFile {
    file: File,
    read: FilePrefix,
}

impl InputBytes {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = MeasuredFile { file: File::open(path)?, read: FilePrefix::of(path.into()) };
        Ok(match is_gzip(path) {
            true => InputBytes::Gzip(Box::new(MultiGzDecoder::new(file))),
            false => InputBytes::Plain(file),
        })
    }

    /// What has been read from the disk. It can be checked later without being decompressed.
    pub(super) fn stored(&self) -> &FilePrefix {
        match self {
            InputBytes::Plain(file) => &file.read,
            InputBytes::Gzip(decoder) => &decoder.get_ref().read,
        }
    }
}

impl Read for MeasuredFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer).inspect(|count| self.read.extend(&buffer[..*count]))
    }
}

impl Read for InputBytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            InputBytes::Plain(file) => file.read(buffer),
            InputBytes::Gzip(decoder) => decoder.read(buffer).map_err(|error| {
                let cause = match error.kind() {
                    ErrorKind::UnexpectedEof => "the gzip data is cut off",
                    ErrorKind::InvalidInput => "the file is damaged, or is not gzip",
                    _ => return error,
                };
                io::Error::new(error.kind(), format!("{cause} ({error})"))
            }),
        }
    }
}
