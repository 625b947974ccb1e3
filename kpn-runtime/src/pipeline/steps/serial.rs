//! The steps that take their items in order, and make at most one of each.

use crate::pipeline::batch::{Batch, BatchKey, Filler, Pusher};
use crate::pipeline::hooks::{Keeper, StateHolder};
use crate::pipeline::plan::Plan;
use crate::pipeline::stage::{Interrupt, Operator, StageKind, Turn, TurnEnd, enter};
use crate::pipeline::step::{Fault, StepName};
use std::sync::Mutex;

/// What a step does to its items.
pub(crate) trait Transform<T, U>: Send {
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

pub(crate) fn add<'env, T: Send + 'env, U: Send + 'env, X: Transform<T, U> + 'env>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: BatchKey<T>,
    mut transform: X,
    keeper: impl Keeper<X>,
) -> BatchKey<U> {
    keeper.restore(&mut transform);
    let exact_need = transform.need().filter(|_| plan.is_plain_so_far());
    let output = BatchKey::new();
    let operator = SerialStep { keys: (input, output), transform: Mutex::new(transform) };
    let stage = plan.add(name, StageKind::Serial, output, keeper.wrap(name, operator));
    stage.sees_end = X::HOLDS_ITEMS;
    stage.exact_need = exact_need;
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
        if let Some(last) = transform.finish() {
            self.keys.1.pusher(&mut turn.output).push(last);
        }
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
pub(crate) fn apply_each<T: Send, U: Send>(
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
pub(crate) struct EachItem<F>(pub(crate) F);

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
pub(crate) struct Scanning<S, F>(pub(crate) S, pub(crate) F);

impl<T, U, S: Send, F: FnMut(&mut S, T) -> Option<U> + Send> Transform<T, U> for Scanning<S, F> {
    #[inline(always)]
    fn apply(&mut self, item: T, output: &mut Pusher<'_, U>) -> Result<TurnEnd, Fault> {
        let Some(item) = self.1(&mut self.0, item) else { return Ok(TurnEnd::Ended) };
        output.push(item);
        Ok(TurnEnd::Made)
    }
}

/// Pairs each item with its index. It holds the next one's.
pub(crate) struct Numbering(pub(crate) usize);

impl<T> Transform<T, (usize, T)> for Numbering {
    #[inline(always)]
    fn apply(&mut self, item: T, output: &mut Pusher<'_, (usize, T)>) -> Result<TurnEnd, Fault> {
        output.push((self.0, item));
        self.0 += 1;
        Ok(TurnEnd::Made)
    }
}

/// Ends after that many items, without waiting for another.
pub(crate) struct FirstItems(pub(crate) usize);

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

/// Gathers `length` items into each chunk.
pub(crate) struct Chunking<T> {
    pub(crate) length: usize,
    pub(crate) open: Vec<T>,
}

impl<T> Chunking<T> {
    #[track_caller]
    pub(crate) fn new(length: usize) -> Self {
        assert!(length > 0, "the length of a chunk must be at least 1");
        Chunking { length, open: Vec::new() }
    }
}

impl<T: Send> Transform<T, Vec<T>> for Chunking<T> {
    const HOLDS_ITEMS: bool = true;

    #[inline(always)]
    fn apply(&mut self, item: T, output: &mut Pusher<'_, Vec<T>>) -> Result<TurnEnd, Fault> {
        self.open.push(item);
        if self.open.len() == self.length {
            output.push(std::mem::replace(&mut self.open, Vec::with_capacity(self.length)));
        }
        Ok(TurnEnd::Made)
    }

    fn finish(&mut self) -> Option<Vec<T>> {
        Some(std::mem::take(&mut self.open)).filter(|rest| !rest.is_empty())
    }
}
