//! The tuning of snapshots.

use std::time::Duration;

/// The pause before the next look at a cut that has taken this long already. A small share of that
/// keeps a quick cut quick, and a long one cheap. In a large network a `look` itself takes long, so
/// looks at a fixed rate would make the work quadratic.
pub(super) fn pause_after(waited: Duration, look: Duration) -> Duration {
    (waited / 8).clamp(Duration::from_micros(20), Duration::from_millis(20).max(4 * look))
}

/// How often the thread that saves a job looks whether its network has ended unattended.
pub(super) const END_CHECK_PERIOD: Duration = Duration::from_millis(100);

/// The buffer with which a file is read or written.
pub(crate) const FILE_BUFFER: usize = 64 << 10;
