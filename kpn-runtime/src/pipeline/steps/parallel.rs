//! `par_map` and its kin, in which several threads have a turn at once.

use super::serial::{EachItem, apply_each};
use crate::pipeline::batch::{BatchKey, Pusher};
use crate::pipeline::plan::Plan;
use crate::pipeline::stage::{Interrupt, Operator, StageKind, Turn, TurnEnd};
use crate::pipeline::step::{Fault, StepName};
use crossbeam_utils::CachePadded;
use std::sync::{Mutex, MutexGuard, TryLockError};

/// With `keeps_scratch`, what `map` leaves in its first argument is kept for later turns.
pub(crate) fn add<'env, T: Send + 'env, U: Send + 'env, S: Send + 'env>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: BatchKey<T>,
    keeps_scratch: bool,
    map: impl Fn(&mut Option<S>, T) -> Result<U, Fault> + Send + Sync + 'env,
) -> BatchKey<U> {
    // One for each worker, and one for the oldest batch, which gets a turn even if they all have one.
    let most_turns = if keeps_scratch { plan.width() + 1 } else { 0 };
    let (output, scratches) =
        (BatchKey::new(), (0..most_turns).map(|_| Default::default()).collect());
    plan.add(
        name,
        StageKind::Parallel,
        output,
        ParallelStep { keys: (input, output), map, scratches },
    );
    output
}

struct ParallelStep<T, U, F, S> {
    keys: (BatchKey<T>, BatchKey<U>),
    map: F,
    /// One for each turn that there can be at once.
    scratches: Vec<CachePadded<Mutex<Option<S>>>>,
}

impl<T, U, F, S> ParallelStep<T, U, F, S> {
    /// Each thread starts its search at its own number, so that it mostly gets the one in its cache.
    fn free_scratch(&self, member: usize) -> Option<MutexGuard<'_, Option<S>>> {
        self.scratches.iter().cycle().skip(member).find_map(|scratch| match scratch.try_lock() {
            Ok(free) => Some(free),
            Err(TryLockError::WouldBlock) => None,
            // Items before the one that panicked are still to be done, and get a new one.
            Err(TryLockError::Poisoned(broken)) => {
                let mut free = broken.into_inner();
                scratch.clear_poison();
                *free = None;
                Some(free)
            }
        })
    }
}

impl<'env, T: Send, U: Send, S: Send, F> Operator<'env> for ParallelStep<T, U, F, S>
where
    F: Fn(&mut Option<S>, T) -> Result<U, Fault> + Send + Sync,
{
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        let (mut kept, mut none) = (self.free_scratch(turn.member), None);
        let (map, scratch) = (&self.map, kept.as_deref_mut().unwrap_or(&mut none));
        let mut each = EachItem(move |item, output: &mut Pusher<'_, U>| {
            output.push(map(scratch, item)?);
            Ok(TurnEnd::Made)
        });
        apply_each(&mut each, self.keys, &mut turn.input, &mut turn.output, interrupt)
    }
}
