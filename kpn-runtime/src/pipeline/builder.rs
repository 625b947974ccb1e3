//! What a pipeline is before it runs: a closure that adds its steps to a plan.
//!
//! Nothing is added until the pipeline is run, since a later call, such as `take` or `in_flight`,
//! changes how the earlier steps are set up.

use super::batch::BatchKey;
use super::plan::Plan;
use crate::Runtime;
use std::fmt;
use std::sync::LazyLock;

/// Adds the steps so far to a plan. No more than the given number of their items will be used.
type Build<'a, T> = Box<dyn FnOnce(&mut Plan<'_, 'a>, u64) -> BatchKey<T> + Send + 'a>;

/// A chain of steps that run beside each other, and give what the same chain of iterators would.
///
/// ```
/// use kpn_runtime::Pipeline;
/// use std::io::BufRead;
///
/// let (text, limit, mut total) = ("3\n14\n15\n92\n".as_bytes(), 50, 0);
/// Pipeline::try_new(text.lines())
///     .try_par_map(|line| line.parse::<u32>())
///     .filter(|number| *number < limit)
///     .for_each(|number| total += number)?;
/// assert_eq!(total, 32);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
///
/// - Each closure is called once for an item, so it may have effects. Closures and items may borrow
///   for `'a`, and need only be `Send`.
/// - The order is kept. Items travel in batches, but a finished item does not wait for a later one
///   that is slow or blocked.
/// - Memory is bounded with no setting. At most 512 items that own something exist at once, and
///   only a few for each worker if they take long to make.
/// - A step may run ahead of what is needed, unless a [`take`](Self::take) prevents that.
/// - The failure is the first `Err` or panic in the order of the stream, and every item before it
///   reaches the end. The error names the step's line and the item's number, counted from 1 at that
///   step's input, and has the user's error as its [`source`](std::error::Error::source).
///
/// The iterators of the source and of `flat_map` may block. If one reads a [`Receiver`](crate::Receiver)
/// whose stream fails, so does the pipeline. The other steps run on the runtime's workers and
/// the calling thread, so a closure that blocks holds one of those up.
#[must_use = "a pipeline does nothing until it is run"]
pub struct Pipeline<'a, T> {
    pub(super) build: Build<'a, T>,
    pub(crate) runtime: Option<Runtime>,
    pub(super) in_flight: Option<usize>,
}

impl<'a, T: Send + 'a> Pipeline<'a, T> {
    /// A pipeline that has only the source which `add` adds.
    pub(crate) fn starting_with(
        add: impl FnOnce(&mut Plan<'_, 'a>, u64) -> BatchKey<T> + Send + 'a,
    ) -> Self {
        Pipeline { build: Box::new(add), runtime: None, in_flight: None }
    }

    /// Appends a step. `needs` says how many items it takes, at most, to give a certain number. That
    /// is how the limit of a `take` travels back to the source.
    pub(super) fn then<U>(
        self,
        needs: impl FnOnce(u64) -> u64 + Send + 'a,
        add: impl FnOnce(&mut Plan<'_, 'a>, BatchKey<T>) -> BatchKey<U> + Send + 'a,
    ) -> Pipeline<'a, U> {
        let Pipeline { build, runtime, in_flight } = self;
        let build = Box::new(move |plan: &mut Plan<'_, 'a>, limit| {
            let input = build(plan, needs(limit));
            add(plan, input)
        });
        Pipeline { build, runtime, in_flight }
    }
}

/// What a one-to-one step needs in order to give `limit` items.
pub(crate) fn as_many(limit: u64) -> u64 {
    limit
}

/// What any other step needs.
pub(super) fn unknown(limit: u64) -> u64 {
    if limit == 0 { 0 } else { u64::MAX }
}

/// The runtime of the pipelines that are given none. It starts with the first of them.
pub(super) fn shared_runtime() -> Runtime {
    static SHARED: LazyLock<Runtime> = LazyLock::new(Runtime::new);
    SHARED.share()
}

impl<T> fmt::Debug for Pipeline<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Pipeline")
            .field("in_flight", &self.in_flight)
            .finish_non_exhaustive()
    }
}
