//! The steps that hold items until the stream has reached some time, and may then give many.
//!
//! - `sorting` has `sort_by_time`.
//! - `time_windows` has `window_by_key`. Its open time windows are in `aligned` or in `sessions`, and
//!   their results wait in `closed`.

pub(crate) mod aligned;
mod closed;
pub(crate) mod sessions;
pub(crate) mod sorting;
pub(crate) mod time_windows;

use crate::pipeline::batch::BatchKey;
use crate::pipeline::hooks::{Keeper, StateHolder};
use crate::pipeline::plan::Plan;
use crate::pipeline::stage::{Blocking, Interrupt, Operator, StageKind, Turn, TurnEnd, enter};
use crate::pipeline::step::{Fault, StepName};
use std::sync::Mutex;

/// What such a step does with its items.
pub(crate) trait Timed<T, U>: Send {
    /// Takes an item. Nothing is due when this is called.
    fn accept(&mut self, item: T) -> Result<(), Fault>;

    /// The next result whose time has come. Once the input `has_ended`, every result is due.
    fn next_due(&mut self, has_ended: bool) -> Option<U>;
}

pub(crate) fn add<'env, T: Send + 'env, U: Send + 'env, X: Timed<T, U> + 'env>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: BatchKey<T>,
    mut timed: X,
    keeper: impl Keeper<X>,
) -> BatchKey<U> {
    keeper.restore(&mut timed);
    let output = BatchKey::new();
    let operator = TimedStep { input, output, timed: Mutex::new(timed) };
    let kind = StageKind::Expanding(Blocking::Never);
    plan.add(name, kind, output, keeper.wrap(name, operator)).sees_end = true;
    output
}

struct TimedStep<T, U, X> {
    input: BatchKey<T>,
    output: BatchKey<U>,
    timed: Mutex<X>,
}

impl<'env, T: Send, U: Send, X: Timed<T, U>> Operator<'env> for TimedStep<T, U, X> {
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        // After a failure, what is held may lack items that would have come, and so is not given.
        let has_ended = turn.end.clone().transpose().map_err(Fault::Located)?.is_some();
        let timed = &mut *enter(&self.timed);
        let mut input = self.input.drain(&mut turn.input);
        let mut output = self.output.pusher(&mut turn.output);
        while output.has_room() && !interrupt.is_raised() {
            if let Some(result) = timed.next_due(has_ended) {
                output.push(result);
            } else if let Some(item) = input.next() {
                timed.accept(item)?;
            } else {
                return Ok(if has_ended { TurnEnd::Ended } else { TurnEnd::Made });
            }
        }
        Ok(TurnEnd::Unfinished)
    }
}

impl<T, U, X> StateHolder<X> for TimedStep<T, U, X> {
    fn show_state<R>(&self, look: impl FnOnce(&X) -> R) -> Result<R, Fault> {
        Ok(look(&enter(&self.timed)))
    }
}
