//! The tuning of what generated code calls.

/// A window slides this far along its buffer before its tokens are moved back to the start, and a
/// plain process copies this much ahead at once. Without that, a loop over windows that has no runs
/// takes nearly half as long again.
pub(super) const SLIDE_BYTES: usize = 1024;

/// Fewer turns than this are not taken as a run. A run holds its tokens back until it ends, and a
/// pure process whose turns are slow is given one token at a time so that nothing is held back.
pub(super) const LEAST_TURNS: usize = 2;
