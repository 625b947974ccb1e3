//! The results of time windows that have closed.
//!
//! A time window may reach past either end of `i64`, so its bounds are worked out in `i128`, and are
//! cut to fit only here.

use std::collections::VecDeque;
use std::ops::Range;

/// Each key with its time window and its state, in the order in which they are to be given.
pub(crate) type ClosedTimeWindows<K, S> = VecDeque<(K, Range<i64>, S)>;

/// The nearest `i64`.
#[inline]
pub(crate) fn clamped(time: i128) -> i64 {
    time.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}
