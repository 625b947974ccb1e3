//! Puts a pipeline together. Until it runs, it is only a closure that will add its steps to a plan.
//!
//! Nothing is added until the pipeline is run, since a later call, such as `take` or `in_flight`,
//! changes how the earlier steps are set up.

use super::batch::BatchKey;
use super::methods::Pipeline;
use super::plan::Plan;
use crate::Runtime;
use std::sync::LazyLock;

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

/// The runtime of the pipelines that are given none. It starts with the first of them.
pub(super) fn shared_runtime() -> Runtime {
    static SHARED: LazyLock<Runtime> = LazyLock::new(Runtime::new);
    SHARED.share()
}
