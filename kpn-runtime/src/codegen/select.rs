//! What the arms of a `select` call.

use super::{StepResult, unreachable};
use crate::process::Recv;

/// The token of an input that has just been chosen.
#[inline(always)]
pub fn chosen<T>(received: Recv<T>) -> T {
    match received {
        Recv::Token(token) => token,
        Recv::End | Recv::Wait => unreachable(),
    }
}

/// The lane of an arm that has been chosen, and so names one.
#[inline(always)]
pub fn chosen_lane(lane: Option<usize>) -> usize {
    lane.unwrap_or_else(|| unreachable())
}

/// Stands for the choices that are never made.
#[cold]
pub fn no_such_arm() -> StepResult {
    unreachable()
}
