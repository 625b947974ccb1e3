//! Checks on the files that a job reads and writes, and the errors that they give.

use super::folders::{descriptor, resolve};
use super::policy::FILE_BUFFER;
use super::refusal;
use crate::process::Verbatim;
use crate::process::durable::{FileClaims, FileId, FilePrefix, FinishedFile};
use crate::sync::warn;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// An error by which a source or a sink refuses the job, with [`crate::ErrorKind::Snapshot`].
pub(crate) fn refused(text: impl Display) -> io::Error {
    io::Error::other(Verbatim(refusal(text)))
}

fn is_refusal(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|it| it.is::<Verbatim>())
}

/// What a process fails with when its source or sink gives this error.
pub(crate) fn failure(error: io::Error) -> Box<dyn std::error::Error + Send + Sync> {
    error.downcast::<Verbatim>().map_or_else(Box::from, Box::from)
}

/// The error, with the file's name.
pub(crate) fn about(path: impl AsRef<Path>, error: io::Error) -> io::Error {
    let text = format!("{}: {error}", path.as_ref().display());
    if is_refusal(&error) { refused(text) } else { io::Error::new(error.kind(), text) }
}

/// Refuses an output that has another use.
pub(super) fn clash(other_use: impl Display) -> io::Error {
    refused(format_args!("this output {other_use}\nhelp: write to another file"))
}

/// Refuses an input that the network writes.
pub(crate) fn refuse_output(input: &Path, claims: Option<&FileClaims>) -> io::Result<()> {
    match claims.zip(FileId::at(input)).and_then(|(claims, id)| claims.as_output(&id)) {
        Some(output) => Err(refused(format_args!(
            "this input is also the output {}\nhelp: write to another file",
            output.display()
        ))),
        None => Ok(()),
    }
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
    // Version 1 lists a standard output that was sent to a file. It is another one in this run.
    let is_stream = || resolve(saved.path.as_ref()).is_ok_and(|it| descriptor(&it).is_some());
    if !was_read_to_end && is_stream() {
        return Ok(());
    }
    if check(saved)?.metadata()?.len() > saved.length && *was_read_to_end {
        let path = Path::new(&saved.path).display();
        warn(format_args!(
            "{path} has grown since the job read it to its end; the rest is left out"
        ));
    }
    Ok(())
}
