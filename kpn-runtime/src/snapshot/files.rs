//! Checks on the files that a job reads and writes, and the errors that they give.

use super::folders::{descriptor, resolve};
use super::policy::FILE_BUFFER;
use super::process::{FileId, FilePrefix, FileScope, FinishedFile};
use super::{locks, refusal};
use crate::process::Verbatim;
use crate::sync::warn;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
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

/// A new file in an input folder would be read too, so another name alone may not do.
const WRITE_ELSEWHERE: &str = "help: write to another file, outside any folder that the job reads";

/// Refuses an output that has another use.
pub(super) fn clash(other_use: impl Display) -> io::Error {
    refused(format_args!("this output {other_use}\n{WRITE_ELSEWHERE}"))
}

pub(crate) fn invalid(text: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, text.into())
}

pub(super) fn changed(saved: &FilePrefix) -> io::Error {
    invalid(format!("its first {} bytes have changed since the snapshot was taken", saved.length))
}

/// Refuses an input that the job writes, and gives the file back the bytes that it had.
///
/// A source that has no `scope` may be in any of the program's pipelines.
pub(crate) fn refuse_output(input: &Path, scope: Option<&FileScope>) -> io::Result<()> {
    let Some(id) = FileId::at(input) else { return Ok(()) };
    let pipeline = || locks::writer_of(&id).filter(|writer| writer.network.is_none());
    let scope = scope.cloned().or_else(pipeline);
    let Some(output) = scope.and_then(|it| it.claims.as_output(&id)) else { return Ok(()) };
    let loss = output.restore().err().map(|it| format!("\nnote: {it}"));
    Err(refused(format_args!(
        "this input is also the output {}{}\n{WRITE_ELSEWHERE}",
        output.path().display(),
        loss.unwrap_or_default()
    )))
}

/// Whether the file is a running job's snapshot, or is one of those that go with a snapshot.
#[cfg(feature = "files")]
pub(crate) fn is_of_a_job(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_beside =
        name.ends_with(".kpn-lock") || (name.contains(".kpn-") && name.ends_with(".tmp"));
    is_beside || super::store::is_in_use(path)
}

/// The file's first `length` bytes, or all if it has fewer, and the file just after them.
pub(crate) fn measure(path: &Path, length: u64) -> io::Result<(FilePrefix, File)> {
    let (mut found, file) = (FilePrefix::of(path.into()), File::open(path)?);
    let mut bytes = BufReader::with_capacity(FILE_BUFFER, file.take(length));
    while let block @ [_, ..] = bytes.fill_buf()? {
        found.extend(block);
        let count = block.len();
        bytes.consume(count);
    }
    Ok((found, bytes.into_inner().into_inner()))
}

/// Checks that the file still begins with the saved bytes, and gives it open just after them.
pub(crate) fn check(saved: &FilePrefix) -> io::Result<File> {
    let checked = measure(saved.path.as_ref(), saved.length)
        .and_then(|(found, file)| if found == *saved { Ok(file) } else { Err(changed(saved)) });
    checked.map_err(|error| about(&saved.path, error))
}

/// Checks a file that no process has open any more.
pub(crate) fn check_finished((saved, was_read_to_end): &FinishedFile) -> io::Result<()> {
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
