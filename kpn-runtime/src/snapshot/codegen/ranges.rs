//! A finished `..=` in a variable whose type is a parameter of its process, or in a pipeline's
//! state.
//!
//! serde saves only such a range's bounds, so `3..=3` would give its last item again. Where the
//! macro can see the type, [`SavedIterator`] has a form that says more. In generic code the type is
//! known only when the program runs.

use super::{SavedIterator, Variables};
use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};
use std::any::Any;
use std::ops::RangeInclusive;

/// Calls a macro with the types that a range can count with.
macro_rules! with_range_items {
    ($each:ident) => {
        $each!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize char)
    };
}

/// Visits the slot if it holds a finished range, or is to be given one. Returns whether it has.
pub(super) fn visit_finished(
    slot: &mut dyn Any,
    variables: &mut Variables<'_>,
    index: usize,
) -> bool {
    macro_rules! any_of {
        ($($item:ty)*) => { $(visit_as::<$item>(slot, variables, index))||* };
    }
    with_range_items!(any_of)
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

/// A state that is saved as serde has it, unless it is a `..=`.
pub(crate) struct ExactState<S>(pub(crate) S);

/// The same, for one that is only lent.
pub(crate) struct LentState<'s, S>(pub(crate) &'s S);

impl<S: Serialize + 'static> Serialize for LentState<'_, S> {
    #[inline]
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        macro_rules! try_each {
            ($($item:ty)*) => {$(
                if let Some(range) = (self.0 as &dyn Any).downcast_ref::<RangeInclusive<$item>>() {
                    return range.clone().save().map_err(ser::Error::custom)?.serialize(serializer);
                }
            )*};
        }
        with_range_items!(try_each);
        self.0.serialize(serializer)
    }
}

impl<S: Serialize + 'static> Serialize for ExactState<S> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        LentState(&self.0).serialize(serializer)
    }
}

impl<'de, S: Deserialize<'de> + 'static> Deserialize<'de> for ExactState<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut state = None::<S>;
        macro_rules! try_each {
            ($($item:ty)*) => {$(
                let slot: &mut dyn Any = &mut state;
                if let Some(slot) = slot.downcast_mut::<Option<RangeInclusive<$item>>>() {
                    let form = Deserialize::deserialize(deserializer)?;
                    *slot = Some(SavedIterator::load(form).map_err(de::Error::custom)?);
                    return Ok(ExactState(state.expect("it has just been filled")));
                }
            )*};
        }
        with_range_items!(try_each);
        S::deserialize(deserializer).map(ExactState)
    }
}
