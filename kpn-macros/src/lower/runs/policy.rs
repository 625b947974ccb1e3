//! The limits on a loop's second form, each of which weighs the time to build a program against its
//! speed.

/// A turn with more channel statements than this gets no runs. With runs, a loop of 200 takes a
/// third longer to check.
pub const MOST_TRANSFERS: usize = 32;
/// A turn with more operands than this is not proved to be arithmetic, since rustc must infer a
/// type for each. With the proof, a turn of 600 takes over ten times as long to check.
pub const MOST_OPERANDS: usize = 128;
/// The widths of a bundle for each of which a sweep is compiled apart, so that it can be unrolled
/// and the run vectorised. That makes dealing to four lanes and summing them five times as fast.
/// The runtime gives a wider bundle no runs.
pub const FIXED_WIDTHS: std::ops::RangeInclusive<usize> = 2..=8;
