//! `sort_by_time`, which keeps the items that are not due yet in a heap.

use super::Timed;
use crate::pipeline::policy::is_sparse;
use crate::pipeline::step::Fault;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::fmt;

/// An item that came too late for [`sort_by_time`](crate::Pipeline::sort_by_time) to put it in order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Late<T>(pub T);

/// It leaves the item out, so that `Late<T>` is an `Error` even if `T` is not `Debug`.
impl<T> fmt::Debug for Late<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Late").finish_non_exhaustive()
    }
}

impl<T> fmt::Display for Late<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an item came later than the lateness of `sort_by_time` allows")
    }
}

impl<T> std::error::Error for Late<T> {}

/// An item that waits for its time. The earliest is the greatest, as a `BinaryHeap` needs.
pub(crate) struct Unsorted<T> {
    pub(crate) time: i64,
    pub(crate) arrival: u64,
    pub(crate) item: T,
}

impl<T> Ord for Unsorted<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (other.time, other.arrival).cmp(&(self.time, self.arrival))
    }
}

impl<T> PartialOrd for Unsorted<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Unsorted<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Unsorted<T> {}

pub(crate) struct Sorting<T, F> {
    pub(crate) lateness: i64,
    time_of: F,
    /// The greatest time so far.
    pub(crate) latest: i64,
    pub(crate) arrivals: u64,
    pub(crate) waiting: BinaryHeap<Unsorted<T>>,
    /// The item that has just come, if it is late.
    late: Option<T>,
}

impl<T, F> Sorting<T, F> {
    #[track_caller]
    pub(crate) fn new(lateness: i64, time_of: F) -> Self {
        assert!(lateness >= 0, "the lateness must be at least 0, and is {lateness}");
        let waiting = BinaryHeap::new();
        Sorting { lateness, time_of, latest: i64::MIN, arrivals: 0, waiting, late: None }
    }

    /// The time up to which the items have been given. It may be below every `i64`.
    #[inline]
    fn watermark(&self) -> i128 {
        i128::from(self.latest) - i128::from(self.lateness)
    }
}

impl<T: Send, F: FnMut(&T) -> i64 + Send> Timed<T, Result<T, Late<T>>> for Sorting<T, F> {
    #[inline]
    fn accept(&mut self, item: T) -> Result<(), Fault> {
        let time = (self.time_of)(&item);
        if i128::from(time) < self.watermark() {
            self.late = Some(item);
            return Ok(());
        }
        if is_sparse(self.waiting.len(), self.waiting.capacity()) {
            self.waiting.shrink_to_fit();
        }
        self.latest = self.latest.max(time);
        self.arrivals += 1;
        self.waiting.push(Unsorted { time, arrival: self.arrivals, item });
        Ok(())
    }

    #[inline]
    fn next_due(&mut self, has_ended: bool) -> Option<Result<T, Late<T>>> {
        if let Some(item) = self.late.take() {
            return Some(Err(Late(item)));
        }
        let is_due = has_ended || i128::from(self.waiting.peek()?.time) <= self.watermark();
        if is_due { self.waiting.pop().map(|earliest| Ok(earliest.item)) } else { None }
    }
}
