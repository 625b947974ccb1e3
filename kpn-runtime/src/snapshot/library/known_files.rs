//! What the library's own sources and sinks tell a job, beyond the public traits.

use crate::encoding::Fingerprint;
use crate::snapshot::process::{FileScope, FinishedFile};
use std::io;
use std::path::Path;

/// A source or a sink that works on files.
pub(crate) trait KnownFiles {
    /// The file, folder or pattern that it was made from.
    fn path(&self) -> &Path;

    /// Tells it of its job. It does not touch the disk, so a worker may call it.
    fn enter(&mut self, scope: FileScope);

    /// A sink takes its file, or refuses one that has another use. No byte of the file changes.
    fn begin(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Whether a source's next read is sure not to wait for another program.
    fn is_ready(&mut self) -> bool {
        false
    }

    /// The latest files that it has been through, for a snapshot that is taken after it has gone.
    fn finished(&mut self) -> Vec<FinishedFile>;
}

/// The files of any source or sink. A user's own has none that are known.
///
/// Users cannot name this type, so they cannot override the hidden methods that return it.
pub struct EndFiles<'a>(pub(crate) Option<&'a mut dyn KnownFiles>);

impl EndFiles<'_> {
    /// A fingerprint of its path, which must be the same in every run of a job.
    pub(crate) fn argument(self) -> u64 {
        let path = self.0.map(|it| it.path().as_os_str().as_encoded_bytes());
        path.map_or(0, |path| Fingerprint::EMPTY.bytes(path).finish())
    }

    /// This comes before any other use. All of a job's sources enter before a sink begins or seeks.
    pub(crate) fn enter(self, scope: &FileScope) {
        if let Some(files) = self.0 {
            files.enter(scope.clone());
        }
    }

    /// For a sink, before the first item is drawn for it.
    pub(crate) fn begin(self) -> io::Result<()> {
        self.0.map_or(Ok(()), KnownFiles::begin)
    }

    /// `None` if the source cannot tell.
    #[inline]
    pub(crate) fn is_ready(&mut self) -> Option<bool> {
        self.0.as_deref_mut().map(KnownFiles::is_ready)
    }

    pub(super) fn finished(self) -> Vec<FinishedFile> {
        self.0.map_or_else(Vec::new, KnownFiles::finished)
    }
}
