//! How long a snapshot may hold up the streams between machines.

use std::time::Duration;

/// A bridge holds its streams still for at most this long, while its machine's processes are cut.
pub(super) const FIRST_HOLD: Duration = Duration::from_secs(1);

/// The limit doubles when it was too short, so that a job of long steps is saved in the end. It
/// comes down again slowly.
pub(super) fn next_hold(hold: Duration, was_enough: bool) -> Duration {
    if was_enough { FIRST_HOLD.max(hold * 7 / 8) } else { 2 * hold }
}
