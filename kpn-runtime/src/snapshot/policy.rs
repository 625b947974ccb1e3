//! The tuning of snapshots.

use std::time::Duration;

/// How long to sleep before looking again at a cut or a lock, having `waited` this long for it. A
/// small share of that keeps a short wait short, and a long one cheap. `look` is how long the last
/// look took: in a large network that is long, and looks at a fixed rate would take quadratic time.
pub(crate) fn pause_after(waited: Duration, look: Duration) -> Duration {
    (waited / 8).clamp(Duration::from_micros(20), Duration::from_millis(20).max(4 * look))
}

/// How often the thread that saves a job looks whether its network has ended unattended.
pub(super) const END_CHECK_PERIOD: Duration = Duration::from_millis(100);

/// The buffer with which a file is read or written.
pub(crate) const FILE_BUFFER: usize = 64 << 10;

/// A longer line or record is refused, since a file with no line ends or with an open quote would
/// otherwise fill the memory.
pub(crate) const LONGEST_RECORD: usize = 64 << 20;

/// A source that has been in one read for this long is saved at the last position that it gave,
/// which is called its *bookmark*. One that is only briefly busy gets to say exactly where it is,
/// and so reads nothing twice when it is resumed.
pub(crate) const QUIET_AFTER: Duration = Duration::from_millis(10);

/// A source is asked for a new bookmark after this many times as long as it took to give the last.
/// That costs about 3% of its time, however slow its `position` is.
pub(crate) const READS_PER_POSITION: u32 = 32;

/// A job says so when one of its processes has held up a snapshot for this long.
pub(crate) const LONG_DELAY: Duration = Duration::from_secs(10);

/// How often a job's arguments are read back, to see which of their lists have a random order. A
/// hash table of two items keeps its order little more than half the time, so it is missed less
/// than once in 10^12.
pub(super) const RELOADS: usize = 64;

/// How long to wait for a lock whose holder is known to be on its way out. The system may take many
/// seconds to finish a killed program's last write and to free its memory.
pub(super) const LONGEST_LEAVING: Duration = Duration::from_secs(60);

/// How long any other program's lock is waited for. It may have been killed a moment ago, which not
/// every system tells.
pub(super) const LOCK_GRACE: Duration = Duration::from_millis(200);

/// How many of an output's first bytes a backup's seal describes (see `backup.rs`). It is one page,
/// since a kill never leaves a write to one page half done.
pub(super) const SEALED_BYTES: usize = 4096;

/// A new process looks for one that can stand in for it among at most this many ancestors, and as
/// many siblings and earlier children. More are a sign of computed arguments, and searching them all
/// would take quadratic time.
pub(super) const ORIGINS_SEARCHED: usize = 64;

/// A job keeps its latest this many outputs locked after their sinks have ended. Each lock is an open
/// file, and macOS allows a program 256 of those.
pub(super) const MOST_HELD_OUTPUTS: usize = 128;

/// How much of its past a network remembers, so that neither a server that runs for ever nor its
/// snapshots grow without bound. A snapshot names the latest this many finished files. And a
/// network that has been given more processes than this that are not durable stops listing them,
/// and can no longer be saved.
pub(super) const MOST_REMEMBERED: usize = 1024;
