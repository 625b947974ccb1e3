//! The standard iterators, as a snapshot stores them.
//!
//! Their fields are private, so each is saved as what it has left to give. One that cannot be made
//! again from that is wrapped, when its loop starts, in a type that can.

use super::policy::MOST_LISTED_ITEMS;
use crate::encoding::Unfit;
use std::collections::{binary_heap, linked_list, vec_deque};
use std::iter::{Chain, Cloned, Copied, Enumerate, Rev, Skip, StepBy, Take, Zip};
use std::ops::{Range, RangeFrom, RangeInclusive};
use std::{array, option, slice, vec};

/// An iterator that is saved in another form.
pub trait SavedIterator: Sized {
    /// What is stored.
    type Form;
    /// What it has left to give.
    fn save(self) -> Result<Self::Form, Unfit>;
    /// An iterator that gives that.
    fn load(form: Self::Form) -> Result<Self, Unfit>;
}

impl<T> SavedIterator for vec::IntoIter<T> {
    type Form = Vec<T>;

    fn save(self) -> Result<Vec<T>, Unfit> {
        Ok(self.collect())
    }

    fn load(items: Vec<T>) -> Result<Self, Unfit> {
        Ok(items.into_iter())
    }
}

/// Its bounds, and whether it is finished, which serde forgets.
impl<T: PartialOrd> SavedIterator for RangeInclusive<T>
where
    Self: Iterator,
{
    type Form = (T, T, bool);

    fn save(self) -> Result<Self::Form, Unfit> {
        let is_finished = self.is_empty() && self.start() <= self.end();
        let (start, end) = self.into_inner();
        Ok((start, end, is_finished))
    }

    fn load((start, end, is_finished): Self::Form) -> Result<Self, Unfit> {
        let mut range = start..=end;
        if is_finished {
            range.next();
        }
        Ok(range)
    }
}

/// An integer that a range counts with.
pub trait RangeInteger: Copy + Default + PartialOrd {
    /// `self + steps`, if that fits.
    fn forward(self, steps: u128) -> Option<Self>;
    /// `later - self`.
    fn steps_to(self, later: Self) -> u128;
}

macro_rules! counted {
    ($($type:ty)*) => {$(
        impl RangeInteger for $type {
            fn forward(self, steps: u128) -> Option<Self> {
                (steps <= self.steps_to(Self::MAX)).then(|| self.wrapping_add(steps as $type))
            }

            fn steps_to(self, later: Self) -> u128 {
                later.abs_diff(self) as u128
            }
        }
    )*};
}
counted!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

/// A range that can be made again from its first and last items.
pub trait Bounded: DoubleEndedIterator<Item: RangeInteger> + Clone {
    /// The range from `first` to `last`, or an empty one.
    fn spanning(ends: Option<(Self::Item, Self::Item)>) -> Option<Self>;
}

impl<T: RangeInteger> Bounded for Range<T>
where
    Self: DoubleEndedIterator<Item = T>,
{
    fn spanning(ends: Option<(T, T)>) -> Option<Self> {
        ends.map_or(Some(T::default()..T::default()), |(first, last)| Some(first..last.forward(1)?))
    }
}

impl<T: RangeInteger> Bounded for RangeInclusive<T>
where
    Self: DoubleEndedIterator<Item = T>,
{
    fn spanning(ends: Option<(T, T)>) -> Option<Self> {
        let (first, last) = ends.or_else(|| Some((T::default().forward(1)?, T::default())))?;
        Some(first..=last)
    }
}

fn no_range() -> Unfit {
    Unfit::new("it is no range of this type")
}

/// Its lowest and highest items.
impl<R: Bounded> SavedIterator for Rev<R> {
    type Form = Option<(R::Item, R::Item)>;

    fn save(mut self) -> Result<Self::Form, Unfit> {
        Ok(self.clone().next_back().zip(self.next()))
    }

    fn load(ends: Self::Form) -> Result<Self, Unfit> {
        R::spanning(ends).map(Iterator::rev).ok_or_else(no_range)
    }
}

/// Its first and last items, and the step.
impl<R: Bounded> SavedIterator for StepBy<R> {
    type Form = (Option<(R::Item, R::Item)>, usize);

    fn save(mut self) -> Result<Self::Form, Unfit> {
        let count = self.size_hint().1.ok_or_else(too_long)? as u128;
        let Some(first) = self.next() else { return Ok((None, 1)) };
        let step = self.next().map_or(1, |second| first.steps_to(second));
        let last = first.forward(step * (count - 1)).ok_or_else(no_range)?;
        Ok((Some((first, last)), step as usize))
    }

    fn load((ends, step): Self::Form) -> Result<Self, Unfit> {
        R::spanning(ends).filter(|_| step > 0).map(|it| it.step_by(step)).ok_or_else(no_range)
    }
}

/// Its next item, and the step.
impl<T: RangeInteger> SavedIterator for StepBy<RangeFrom<T>>
where
    RangeFrom<T>: Iterator<Item = T>,
{
    type Form = (T, usize);

    fn save(mut self) -> Result<Self::Form, Unfit> {
        let (first, second) = self.next().zip(self.next()).ok_or_else(no_range)?;
        Ok((first, first.steps_to(second) as usize))
    }

    fn load((first, step): Self::Form) -> Result<Self, Unfit> {
        (step > 0).then(|| (first..).step_by(step)).ok_or_else(no_range)
    }
}

fn too_long() -> Unfit {
    Unfit::new(format_args!(
        "it is a loop with more than {MOST_LISTED_ITEMS} items left\nhelp: loop over a plain range"
    ))
}

/// The iterator of a loop such as `for pair in a.zip(b)`, which cannot be built again from saved
/// parts. It is `Ok` with the original in a first run, and `Err` with the list of the items left
/// once it has been loaded.
#[derive(Clone)]
pub struct Listed<I, T>(Result<I, vec::IntoIter<T>>);

impl<I: Iterator<Item = T>, T> Iterator for Listed<I, T> {
    type Item = T;

    #[inline(always)]
    fn next(&mut self) -> Option<T> {
        match &mut self.0 {
            Ok(items) => items.next(),
            Err(items) => items.next(),
        }
    }
}

impl<I: Iterator<Item = T>, T> SavedIterator for Listed<I, T> {
    type Form = Vec<T>;

    fn save(self) -> Result<Vec<T>, Unfit> {
        match self.0 {
            Ok(items) if items.size_hint().1.is_none_or(|it| it > MOST_LISTED_ITEMS) => {
                Err(too_long())
            }
            Ok(items) => Ok(items.collect()),
            Err(items) => Ok(items.collect()),
        }
    }

    fn load(items: Vec<T>) -> Result<Self, Unfit> {
        Ok(Listed(Err(items.into_iter())))
    }
}

/// A standard iterator that calls no closure, so that listing its items costs little.
pub trait Listable: Iterator {}
/// One that is not simply a range.
pub trait Composite: Listable {}
/// One that has no form of its own.
pub trait Formless: Listable {}

macro_rules! classes {
    ($([$($parameters:tt)*] $type:ty: $classes:tt;)*) => {$(classes!(@ [$($parameters)*] $type: $classes);)*};
    (@ $parameters:tt $type:ty: [$($class:ident)*]) => {$(classes!(@ $parameters $type, $class);)*};
    (@ [$($parameters:tt)*] $type:ty, $class:ident) => {
        impl<$($parameters)*> $class for $type where Self: Iterator {}
    };
}

classes! {
    [T] Range<T>: [Listable];
    [T] RangeInclusive<T>: [Listable];
    [T] RangeFrom<T>: [Listable];
    [T] vec::IntoIter<T>: [Listable Composite];
    [T] slice::Iter<'static, T>: [Listable Composite];
    [T, const N: usize] array::IntoIter<T, N>: [Listable Composite Formless];
    [T] option::IntoIter<T>: [Listable Composite Formless];
    [T] vec_deque::IntoIter<T>: [Listable Composite Formless];
    [T] linked_list::IntoIter<T>: [Listable Composite Formless];
    [T] binary_heap::IntoIter<T>: [Listable Composite Formless];
    [] std::str::Chars<'static>: [Listable Composite Formless];
    [I: Listable] Enumerate<I>: [Listable Composite Formless];
    [I: Listable] Skip<I>: [Listable Composite Formless];
    [I: Listable] Take<I>: [Listable Composite Formless];
    [I: Listable] Copied<I>: [Listable Composite Formless];
    [I: Listable] Cloned<I>: [Listable Composite Formless];
    [I: Listable, J: Listable] Zip<I, J>: [Listable Composite Formless];
    [I: Listable, J: Listable] Chain<I, J>: [Listable Composite Formless];
    [I: Listable] Rev<I>: [Listable Composite];
    [I: Listable] StepBy<I>: [Listable Composite];
    [I: Composite] Rev<I>: [Formless];
    [I: Composite] StepBy<I>: [Formless];
}

/// A loop's iterator. `__kahn_saveable` resolves to the first of two methods that fits its type.
pub struct Loop<I>(pub I);

impl<I: Formless> Loop<I> {
    /// The same items, from a type that can be saved.
    #[inline(always)]
    pub fn __kahn_saveable(self) -> Listed<I, I::Item> {
        Listed(Ok(self.0))
    }
}

/// Stands in for [`Loop::__kahn_saveable`] on all other types.
pub trait AnyLoop<I> {
    /// The iterator itself.
    fn __kahn_saveable(self) -> I;
}

impl<I> AnyLoop<I> for Loop<I> {
    #[inline(always)]
    fn __kahn_saveable(self) -> I {
        self.0
    }
}
