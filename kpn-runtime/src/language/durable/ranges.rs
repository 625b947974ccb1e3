//! A finished `..=` in a variable whose type is a parameter of its process.
//!
//! serde saves only such a range's bounds, so `3..=3` would give its last item again. Where the macro
//! can see the type, [`SavedIterator`] has a form that says more. In generic code the type is known
//! only when the program runs.

use super::{SavedIterator, Variables};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::Any;
use std::ops::RangeInclusive;

/// Visits the slot if it holds a finished range, or is to be given one. Returns whether it has.
pub(super) fn visit_finished(
    slot: &mut dyn Any,
    variables: &mut Variables<'_>,
    index: usize,
) -> bool {
    macro_rules! any_of {
        ($($item:ty)*) => { $(visit_as::<$item>(slot, variables, index))||* };
    }
    any_of!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize char)
}

fn visit_as<T>(slot: &mut dyn Any, variables: &mut Variables<'_>, index: usize) -> bool
where
    T: PartialOrd + Serialize + DeserializeOwned + 'static,
    RangeInclusive<T>: Iterator,
{
    let Some(slot) = slot.downcast_mut::<Option<RangeInclusive<T>>>() else { return false };
    let is_finished = variables.was_saved_as::<(T, T, bool)>(index).unwrap_or_else(|| {
        slot.as_ref().is_some_and(|range| range.is_empty() && range.start() <= range.end())
    });
    if is_finished {
        variables.visit(index, slot, SavedIterator::save, SavedIterator::load);
    }
    is_finished
}
