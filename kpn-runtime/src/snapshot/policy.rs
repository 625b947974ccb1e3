//! The tuning of snapshots.

use std::time::Duration;

/// The pause before the next look at a cut that has taken this long already. A small share of that
/// keeps a quick cut quick, and a long one cheap.
pub(super) fn pause_after(waited: Duration) -> Duration {
    (waited / 8).clamp(Duration::from_micros(20), Duration::from_millis(20))
}

/// How often the thread that saves a job looks whether its network has ended unattended.
pub(super) const END_CHECK_PERIOD: Duration = Duration::from_millis(100);

/// The buffer with which a file is read or written.
pub(crate) const FILE_BUFFER: usize = 64 << 10;
