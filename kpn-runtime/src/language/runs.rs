//! How a loop decides whether to take its next turns as a run.

use super::policy::LEAST_TURNS;
use crate::__private::TypeClass;
use std::marker::PhantomData;

/// Stands for the type of an operand, which is inferred from a later call of [`witnessed`].
pub struct Witness<T: ?Sized>(PhantomData<fn(&T)>);

/// A witness of a type that is yet to be inferred.
#[inline(always)]
pub fn witness<T: ?Sized>() -> Witness<T> {
    Witness(PhantomData)
}

/// Gives the witness the operand's type, in code that never runs.
pub fn witnessed<'a, T: ?Sized>(_: &Witness<T>, operand: &'a T) -> &'a T {
    operand
}

/// Whether the witnessed type is in the class.
#[inline(always)]
pub fn is_in<T: ?Sized>(_: &Witness<T>, class: TypeClass) -> bool {
    class.has::<T>()
}

/// The turns that a port can take, if it has `ready` tokens or slots and a turn uses `per_turn`.
#[inline(always)]
pub fn turns(ready: usize, per_turn: usize) -> usize {
    ready / per_turn.max(1)
}

/// The turns that two ports can both take.
#[inline(always)]
pub fn fewer(a: usize, b: usize) -> usize {
    if a < b { a } else { b }
}

/// Whether that many turns are worth a run.
#[inline(always)]
pub fn is_run(turns: usize) -> bool {
    turns >= LEAST_TURNS
}
