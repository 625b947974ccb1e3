//! The steps that draw from the user's iterators: the source, and `flat_map`.

use crate::error::hidden_failure::{self, Listener};
use crate::pipeline::batch::{BatchKey, Filler};
use crate::pipeline::plan::Plan;
use crate::pipeline::stage::{Blocking, Interrupt, Operator, StageKind, Turn, TurnEnd, enter};
use crate::pipeline::step::{Fault, StepName};
use std::sync::Mutex;

pub(crate) const DRAWING: StageKind = StageKind::Expanding(Blocking::Perhaps);

/// Draws at most `limit` items.
pub(crate) fn add<'env, T: Send + 'env>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    items: impl Iterator<Item = Result<T, Fault>> + Send + 'env,
    limit: u64,
) -> BatchKey<T> {
    let output = BatchKey::new();
    plan.add(name, DRAWING, output, SourceStep { output, items: Mutex::new(Some(items)), limit });
    output
}

pub(crate) struct SourceStep<T, I> {
    pub(crate) output: BatchKey<T>,
    /// Present between turns.
    pub(crate) items: Mutex<Option<I>>,
    pub(crate) limit: u64,
}

impl<'env, T: Send, I: Iterator<Item = Result<T, Fault>> + Send> Operator<'env>
    for SourceStep<T, I>
{
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        let left = self.limit - turn.before;
        let has_ended =
            draw(&mut *enter(&self.items), self.output, &mut turn.output, left, interrupt)?;
        let is_enough = turn.output.len() as u64 == left;
        Ok(if has_ended || is_enough { TurnEnd::Ended } else { TurnEnd::Unfinished })
    }
}

pub(crate) fn add_flat_map<'env, T: Send + 'env, I>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: BatchKey<T>,
    f: impl FnMut(T) -> I + Send + 'env,
) -> BatchKey<I::Item>
where
    I: IntoIterator<Item: Send + 'env, IntoIter: Send + 'env>,
{
    let output = BatchKey::new();
    plan.add(name, DRAWING, output, FlatMapStep { input, output, state: Mutex::new((f, None)) });
    output
}

struct FlatMapStep<T, F, I: Iterator> {
    input: BatchKey<T>,
    output: BatchKey<I::Item>,
    /// The closure, and the iterator that it last gave, until that ends.
    state: Mutex<(F, Option<I>)>,
}

impl<'env, T: Send, F, I> Operator<'env> for FlatMapStep<T, F, I::IntoIter>
where
    F: FnMut(T) -> I + Send,
    I: IntoIterator<Item: Send, IntoIter: Send>,
{
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        let (f, current) = &mut *enter(&self.state);
        let (mut input, mut output) =
            (self.input.drain(&mut turn.input), self.output.pusher(&mut turn.output));
        let _listener = Listener::new();
        while output.has_room() && !interrupt.is_raised() {
            if let Some(items) = current {
                match checked(items.next())? {
                    Some(item) => output.push(item),
                    None => *current = None,
                }
            } else if let Some(item) = input.next() {
                *current = Some(f(item).into_iter());
                // Only an iterator passes on the failure of a `Receiver`, and not the closure itself.
                hidden_failure::take();
            } else {
                break;
            }
        }
        Ok(if current.is_some() { TurnEnd::Unfinished } else { TurnEnd::Made })
    }
}

/// An iterator that has been moved into a local, and goes home on return or on unwinding.
struct Moved<'h, I> {
    items: Option<I>,
    home: &'h mut Option<I>,
}

impl<I> Drop for Moved<'_, I> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.home = self.items.take();
    }
}

/// Draws at most `most` items, and returns whether the iterator has ended. The iterator is moved into
/// a local meanwhile, since the compiler would otherwise store it and load it again for each item.
#[inline(never)]
fn draw<T: Send, I: Iterator<Item = Result<T, Fault>>>(
    home: &mut Option<I>,
    key: BatchKey<T>,
    output: &mut Filler<'_>,
    most: u64,
    interrupt: Interrupt<'_>,
) -> Result<bool, Fault> {
    let mut moved = Moved { items: home.take(), home };
    let items = moved.items.as_mut().expect("it is there between turns");
    let mut output = key.pusher(output);
    let _listener = Listener::new();
    output.limit_to(most);
    while output.has_room() && !interrupt.is_raised() {
        let Some(item) = items.next() else { return checked(true) };
        output.push(checked(item)??);
    }
    Ok(false)
}

/// What an iterator has just given, unless it read past the failure of a `Receiver` to get that. To
/// the iterator, a failed stream looks like one that has ended, so the `Receiver` tells this thread's
/// `Listener`.
#[inline(always)]
fn checked<T>(next: T) -> Result<T, Fault> {
    hidden_failure::take_reported().map_or(Ok(next), |error| Err(Fault::ReadFailure(error)))
}
