//! The limits past which a loop gets no second form, since that would only cost time in the build.

/// The most channel statements in a turn.
pub const MOST_TRANSFERS: usize = 32;
/// The most operands whose types are checked in a turn that is not `#[batched]`.
pub const MOST_OPERANDS: usize = 128;
/// The widths of a bundle for each of which a sweep is compiled apart, so that it can be unrolled
/// and the run vectorised. The runtime gives a wider bundle no runs.
pub const FIXED_WIDTHS: std::ops::RangeInclusive<usize> = 2..=8;
