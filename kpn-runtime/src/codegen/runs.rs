//! How a loop decides whether to take its next turns as a run, which is a counted loop over tokens
//! that are all ready. The macro's `lower::runs` writes the code that calls this.

use super::policy::LEAST_TURNS;
use crate::__private::{Cells, Io, Out, StepResult, TypeClass};
use crate::process::{FLAT_BYTES, TURNS_BEFORE_RUN, avx2};
use std::marker::PhantomData;

/// Lets code before a loop ask about the type of an operand inside it.
///
/// The macro declares `let w = witness();` before the loop, and puts `witnessed(&w, &operand)` in a
/// copy of the body that never runs. rustc infers `T` from that, and `is_in(&w, class)` becomes a
/// constant.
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

/// Gives the witness the type of the `items` in a `v <- ..items`, in code that never runs.
pub fn witnessed_items<I: IntoIterator>(_: &Witness<I>, _: Out<I::Item>, _items: I) {}

/// Stands for a count that is not known. It is more tokens than any span holds, so it allows no
/// run, yet few enough that a turn's counts can be added up.
const TOO_MANY: usize = usize::MAX >> 8;

/// The most tokens that a value of the witnessed type can give. Only arrays and options say.
#[inline(always)]
pub fn most_items<I, T>(_: &Witness<I>, _: Out<T>) -> usize {
    most_items_in::<I, T>()
}

#[inline(always)]
fn most_items_in<I, T>() -> usize {
    let name = std::any::type_name::<I>();
    if name.starts_with('[') {
        size_of::<I>().checked_div(size_of::<T>()).unwrap_or(TOO_MANY)
    } else if name.starts_with("core::option::Option<") {
        1
    } else {
        TOO_MANY
    }
}

/// The turns of a loop over a range.
#[inline(always)]
pub fn most_turns(range: impl Iterator) -> usize {
    range.size_hint().1.unwrap_or(TOO_MANY)
}

/// The tokens that a statement moves in a turn, from the counts of the loops around it.
#[inline(always)]
pub fn product<const N: usize>(counts: [usize; N]) -> usize {
    counts.into_iter().fold(1, usize::saturating_mul).min(TOO_MANY)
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

/// Counts a loop's ordinary turns, and returns whether it has taken enough to start a run.
#[inline(always)]
pub fn has_lasted(turns: &mut u8) -> bool {
    let has_lasted = *turns >= TURNS_BEFORE_RUN;
    if !has_lasted {
        *turns += 1;
    }
    has_lasted
}

/// Whether an iterator is small enough to be moved into a run and back.
#[inline(always)]
pub fn is_small<I>(_: &I) -> bool {
    size_of::<I>() <= FLAT_BYTES
}

/// The width of two bundles, or 0 if they differ.
#[inline(always)]
pub fn same_width(a: usize, b: usize) -> usize {
    if a == b { a } else { 0 }
}

/// The number of a run's turns, hidden from the optimiser. If that knew the number not to be 0, it
/// would drop the test before the loop, and then fail to prove the bounds checks in the loop
/// needless.
#[inline(always)]
pub fn counted(turns: usize) -> usize {
    std::hint::black_box(turns)
}

/// As [`step`](super::step), for a body that has runs. The body's last parameter says whether loops
/// that receive should look for them. A process that gets a token at a time would pay for that in
/// each step, so it has a copy of the body that does not.
#[inline(always)]
pub fn step_with_runs<S, F>(
    _: PhantomData<S>,
    step: F,
) -> impl Fn(&mut Cells, &mut S, Io<'_>) -> StepResult + Copy
where
    F: Fn(&mut Cells, &mut S, Io<'_>, bool) -> StepResult + Copy,
{
    #[inline(always)]
    move |cells, slots, mut io| {
        if cfg!(debug_assertions) {
            let has_many = !io.has_one_token(cells);
            step(cells, slots, io, has_many)
        } else if io.has_one_token(cells) {
            step(cells, slots, io, false)
        } else {
            step_with_many(&step, cells, slots, io.reborrow())
        }
    }
}

#[inline(never)]
fn step_with_many<S, F>(step: &F, cells: &mut Cells, slots: &mut S, io: Io<'_>) -> StepResult
where
    F: Fn(&mut Cells, &mut S, Io<'_>, bool) -> StepResult,
{
    avx2::call(
        #[inline(always)]
        || (*step)(cells, slots, io, true),
    )
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// The names of types are not promised to stay as they are.
    #[test]
    fn only_arrays_and_options_bound_their_items() {
        assert_eq!(most_items_in::<[[u16; 2]; 3], [u16; 2]>(), 3);
        assert_eq!(most_items_in::<Option<u8>, u8>(), 1);
        assert_eq!(most_items_in::<[(); 3], ()>(), TOO_MANY);
        assert_eq!(most_items_in::<&[u8; 3], &u8>(), TOO_MANY);
        assert_eq!(most_items_in::<Vec<u8>, u8>(), TOO_MANY);
    }
}
