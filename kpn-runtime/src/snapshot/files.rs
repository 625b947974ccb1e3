//! Checks that a file still starts with the bytes that a snapshot counts on.

pub(crate) use super::policy::FILE_BUFFER;
use crate::process::durable::{FilePrefix, FinishedFile};
use crate::sync::warn;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The error, with the file's name.
pub(crate) fn about(path: impl AsRef<Path>, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.as_ref().display()))
}

/// Opens the file, just after those bytes.
pub(crate) fn check(saved: &FilePrefix) -> io::Result<File> {
    let checked = File::open(&saved.path).and_then(|mut file| {
        let (mut found, mut buffer) = (FilePrefix::of(saved.path.clone().into()), Vec::new());
        while file
            .by_ref()
            .take((saved.length - found.length).min(FILE_BUFFER as u64))
            .read_to_end(&mut buffer)?
            > 0
        {
            found.extend(&buffer);
            buffer.clear();
        }
        if found != *saved {
            let text = format!(
                "its first {} bytes have changed since the snapshot was taken",
                saved.length
            );
            return Err(io::Error::new(io::ErrorKind::InvalidData, text));
        }
        Ok(file)
    });
    checked.map_err(|error| about(&saved.path, error))
}

/// Checks a file that no process has open any more.
pub(super) fn check_finished((saved, was_read_to_end): &FinishedFile) -> io::Result<()> {
    if check(saved)?.metadata()?.len() > saved.length && *was_read_to_end {
        let path = Path::new(&saved.path).display();
        warn(format_args!(
            "{path} has grown since the job read it to its end; the rest is left out"
        ));
    }
    Ok(())
}
