//! The steps that take their items in order, and make at most one of each.

use super::batch::{Batch, BatchKey, Filler, Pusher};
use super::keeper::{Keeper, StateHolder};
use super::plan::Plan;
use super::stage::{Interrupt, Operator, Stage, StageKind, Turn, TurnEnd, enter};
use super::step::{Fault, StepName};
use std::sync::Mutex;

/// What a step does to its items.
pub(super) trait Transform<T, U>: Send {
    /// Whether it keeps items from one call to the next, and so has a [`finish`](Self::finish).
    const HOLDS_ITEMS: bool = false;

    /// Makes at most one item, for which there is room.
    fn apply(&mut self, item: T, output: &mut Pusher<'_, U>) -> Result<TurnEnd, Fault>;

    /// A last item, when the input has come to its end without a failure.
    fn finish(&mut self) -> Option<U> {
        None
    }

    /// The number of items after which it ends, if that is known.
    fn need(&self) -> Option<u64> {
        None
    }
}

pub(super) fn add<'env, T: Send + 'env, U: Send + 'env, X: Transform<T, U> + 'env>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: BatchKey<T>,
    transform: X,
) -> BatchKey<U> {
    add_by(plan, input, transform, |plan, output, step| {
        plan.add(name, StageKind::Serial, output, step)
    })
}

/// The same, for a step that holds something from one item to the next.
pub(super) fn add_kept<'env, T: Send + 'env, U: Send + 'env, X: Transform<T, U> + 'env>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: BatchKey<T>,
    mut transform: X,
    keeper: impl Keeper<X>,
) -> BatchKey<U> {
    keeper.restore(&mut transform);
    add_by(plan, input, transform, |plan, output, step| {
        keeper.add(plan, name, StageKind::Serial, output, step)
    })
}

fn add_by<'p, 's, 'env: 'p, T, U: Send, X: Transform<T, U>>(
    plan: &'p mut Plan<'s, 'env>,
    input: BatchKey<T>,
    transform: X,
    add: impl FnOnce(&'p mut Plan<'s, 'env>, BatchKey<U>, SerialStep<T, U, X>) -> &'p mut Stage<'env>,
) -> BatchKey<U> {
    let (output, need) = (BatchKey::new(), transform.need().filter(|_| plan.is_plain_so_far()));
    let operator = SerialStep { keys: (input, output), transform: Mutex::new(transform) };
    let stage = add(plan, output, operator);
    (stage.sees_end, stage.exact_need) = (X::HOLDS_ITEMS, need);
    output
}

struct SerialStep<T, U, X> {
    keys: (BatchKey<T>, BatchKey<U>),
    transform: Mutex<X>,
}

impl<'env, T: Send, U: Send, X: Transform<T, U>> Operator<'env> for SerialStep<T, U, X> {
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        let mut transform = enter(&self.transform);
        let Some(end) = turn.end.clone() else {
            return apply_each(
                &mut *transform,
                self.keys,
                &mut turn.input,
                &mut turn.output,
                interrupt,
            );
        };
        end.map_err(Fault::Located)?;
        transform
            .finish()
            .into_iter()
            .for_each(|last| self.keys.1.pusher(&mut turn.output).push(last));
        Ok(TurnEnd::Ended)
    }
}

impl<T, U, X> StateHolder<X> for SerialStep<T, U, X> {
    fn show_state<R>(&self, look: impl FnOnce(&X) -> R) -> Result<R, Fault> {
        Ok(look(&enter(&self.transform)))
    }
}

/// A function of its own, so that the compiler knows that its arguments are not aliased.
#[inline(never)]
pub(super) fn apply_each<T: Send, U: Send>(
    transform: &mut impl Transform<T, U>,
    keys: (BatchKey<T>, BatchKey<U>),
    input: &mut Batch<'_>,
    output: &mut Filler<'_>,
    interrupt: Interrupt<'_>,
) -> Result<TurnEnd, Fault> {
    let (mut input, mut output) = (keys.0.drain(input), keys.1.pusher(output));
    while output.has_room()
        && !interrupt.is_raised()
        && let Some(item) = input.next()
    {
        if let TurnEnd::Ended = transform.apply(item, &mut output)? {
            return Ok(TurnEnd::Ended);
        }
    }
    Ok(TurnEnd::Made)
}

/// Gives each item to a closure, which may add an item to the output.
pub(super) struct EachItem<F>(pub(super) F);

impl<T, U, F> Transform<T, U> for EachItem<F>
where
    F: FnMut(T, &mut Pusher<'_, U>) -> Result<TurnEnd, Fault> + Send,
{
    #[inline(always)]
    fn apply(&mut self, item: T, output: &mut Pusher<'_, U>) -> Result<TurnEnd, Fault> {
        self.0(item, output)
    }
}

/// Passes on what a closure makes of a state and each item, and ends at its first `None`.
pub(super) struct Scanning<S, F>(pub(super) S, pub(super) F);

impl<T, U, S: Send, F: FnMut(&mut S, T) -> Option<U> + Send> Transform<T, U> for Scanning<S, F> {
    #[inline(always)]
    fn apply(&mut self, item: T, output: &mut Pusher<'_, U>) -> Result<TurnEnd, Fault> {
        let Some(item) = self.1(&mut self.0, item) else { return Ok(TurnEnd::Ended) };
        output.push(item);
        Ok(TurnEnd::Made)
    }
}

/// Pairs each item with its index. It holds the next one's.
pub(super) struct Numbering(pub(super) usize);

impl<T> Transform<T, (usize, T)> for Numbering {
    #[inline(always)]
    fn apply(&mut self, item: T, output: &mut Pusher<'_, (usize, T)>) -> Result<TurnEnd, Fault> {
        output.push((self.0, item));
        self.0 += 1;
        Ok(TurnEnd::Made)
    }
}

/// Ends after that many items, without waiting for another.
pub(super) struct FirstItems(pub(super) usize);

impl<T> Transform<T, T> for FirstItems {
    #[inline(always)]
    fn apply(&mut self, item: T, output: &mut Pusher<'_, T>) -> Result<TurnEnd, Fault> {
        output.push_if(self.0 > 0, item);
        self.0 = self.0.saturating_sub(1);
        Ok(if self.0 == 0 { TurnEnd::Ended } else { TurnEnd::Made })
    }

    fn need(&self) -> Option<u64> {
        Some(self.0 as u64)
    }
}

/// Gathers that many items into each chunk.
pub(super) struct Chunking<T>(pub(super) usize, pub(super) Vec<T>);

impl<T> Chunking<T> {
    #[track_caller]
    pub(super) fn new(length: usize) -> Self {
        assert!(length > 0, "the length of a chunk must be at least 1");
        Chunking(length, Vec::new())
    }
}

impl<T: Send> Transform<T, Vec<T>> for Chunking<T> {
    const HOLDS_ITEMS: bool = true;

    #[inline(always)]
    fn apply(&mut self, item: T, output: &mut Pusher<'_, Vec<T>>) -> Result<TurnEnd, Fault> {
        self.1.push(item);
        if self.1.len() == self.0 {
            output.push(std::mem::replace(&mut self.1, Vec::with_capacity(self.0)));
        }
        Ok(TurnEnd::Made)
    }

    fn finish(&mut self) -> Option<Vec<T>> {
        Some(std::mem::take(&mut self.1)).filter(|rest| !rest.is_empty())
    }
}
