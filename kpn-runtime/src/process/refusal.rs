//! The errors with which the runtime itself ends a process.

use super::Integer;
use crate::ErrorKind;
use std::fmt;
use std::ops::Range;

/// The runtime's own objection to a process. The text follows the process's name.
#[derive(Clone, Debug)]
pub(crate) struct Refusal(pub(crate) ErrorKind, pub(crate) String);

impl fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.1)
    }
}

impl std::error::Error for Refusal {}

/// An error that fails a process's network as it is, with no word about the process.
#[derive(Debug)]
pub(crate) struct Verbatim(pub(crate) crate::Error);

impl fmt::Display for Verbatim {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl std::error::Error for Verbatim {}

impl Refusal {
    pub(crate) fn wiring(text: impl Into<String>) -> Self {
        Refusal(ErrorKind::Wiring, text.into())
    }

    pub(crate) fn too_large() -> Self {
        Refusal(ErrorKind::MemoryLimit, "adds more processes and channels than fit".to_owned())
    }

    pub(super) fn check_lane(lane: impl Integer, count: usize) -> Result<usize, Refusal> {
        let lane = lane.to_i128();
        let outside =
            || Refusal::wiring(format!("uses index {lane} in a bundle of {count} channels"));
        usize::try_from(lane).ok().filter(|&lane| lane < count).ok_or_else(outside)
    }

    /// The lanes of `start..end`, or of `start..=end` if it `is_closed`.
    pub(super) fn check_lanes(
        (start, end, is_closed): (i128, i128, bool),
        count: usize,
    ) -> Result<Range<usize>, Refusal> {
        let past = end.saturating_add(is_closed.into());
        if 0 <= start && start <= past && past <= count.to_i128() {
            return Ok(start as usize..past as usize);
        }
        let dots = if is_closed { "..=" } else { ".." };
        Err(Refusal::wiring(format!(
            "uses the range {start}{dots}{end} in a bundle of {count} channels"
        )))
    }
}
