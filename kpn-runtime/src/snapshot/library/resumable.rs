//! The two traits by which a job's input and output take part in its snapshots.

use super::known_files::EndFiles;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io;

/// Input that can say where it is, and go back there. [`ReadFrom`](super::ReadFrom) runs it.
///
/// A resuming program makes it anew, and may never use it. So making one should open nothing.
///
/// ```
/// use kpn_runtime::processes::durable::{ReadFrom, ResumableSource};
/// use std::io;
///
/// struct Pages(u32);
///
/// impl ResumableSource for Pages {
///     type Item = String;
///     type Position = u32;
///
///     fn read(&mut self) -> io::Result<Option<String>> {
///         self.0 += 1;
///         Ok((self.0 <= 2).then(|| format!("page {}", self.0)))
///     }
///
///     fn position(&mut self) -> io::Result<u32> {
///         Ok(self.0)
///     }
///
///     fn seek(&mut self, page: u32) -> io::Result<()> {
///         self.0 = page;
///         Ok(())
///     }
/// }
///
/// let (v, pages) = kpn_runtime::channel(4);
/// kpn_runtime::Runtime::new().run(ReadFrom(Pages(0), v))?;
/// assert!(pages.into_iter().eq(["page 1", "page 2"]));
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
pub trait ResumableSource: Send {
    /// What it gives.
    type Item: Send;
    /// What a snapshot stores of it.
    type Position: Serialize + DeserializeOwned;

    /// The next item, or `None` after the last. It may block. An error fails the network.
    fn read(&mut self) -> io::Result<Option<Self::Item>>;

    /// Where it is, after the items that it has given. An error fails the snapshot.
    ///
    /// It is also called between snapshots, for about 3% of the time. A snapshot that finds the
    /// source blocked in `read` stores the latest answer and the number of items since, and the
    /// resumed source is asked for those items again. So it must give the same ones after a `seek`.
    fn position(&mut self) -> io::Result<Self::Position>;

    /// Goes to a position of an earlier run, before any other call. An error refuses the snapshot.
    fn seek(&mut self, position: Self::Position) -> io::Result<()>;

    /// How much of its input it has given, from 0 to 1, if it knows.
    fn fraction(&self) -> Option<f64> {
        None
    }

    #[doc(hidden)]
    fn __files(&mut self) -> EndFiles<'_> {
        EndFiles(None)
    }
}

/// Output that can say where it is, and go back there. [`WriteTo`](super::WriteTo) runs it.
///
/// A resuming program makes it anew, and may never use it. So making one must change nothing. One
/// that is used without a [`seek`](Self::seek) is at its start, and must throw away whatever a run
/// that was killed before its first snapshot has written.
pub trait ResumableSink: Send {
    /// What it takes.
    type Item: Send;
    /// What a snapshot stores of it.
    type Position: Serialize + DeserializeOwned;

    /// Writes an item. It may block. An error fails the network.
    fn write(&mut self, item: Self::Item) -> io::Result<()>;

    /// Makes all that has been written survive a crash, as
    /// [`File::sync_all`](std::fs::File::sync_all) does,
    /// and says where it ends. An error fails the snapshot.
    fn position(&mut self) -> io::Result<Self::Position>;

    /// Goes to a position of an earlier run, before any other call, and throws away what was written
    /// after it. An error refuses the snapshot. Sinks seek last, when all else has been checked.
    fn seek(&mut self, position: Self::Position) -> io::Result<()>;

    /// Follows the last item, and must make all output survive a crash.
    /// By default it calls `position`.
    fn finish(&mut self) -> io::Result<()> {
        self.position().map(drop)
    }

    #[doc(hidden)]
    fn __files(&mut self) -> EndFiles<'_> {
        EndFiles(None)
    }
}
