//! The half of the proof of purity that asks about types.
//!
//! The macro's `purity` module checks the syntax of an unmarked process, but cannot know what a
//! name such as `u8` or `LIMIT` stands for. It writes a condition from the calls here, and the
//! process is pure if that is true.

use super::Witness;
use super::state::PureSlots;
use crate::__private::{Cells, Io, StepResult, TypeClass, Wiring};
use crate::Process;
use std::any::{TypeId, type_name};
use std::marker::PhantomData;

/// The traits whose methods a proved process may call. With these in scope, a user's trait with a
/// method of the same name cannot be chosen in their place.
pub mod standard_traits {
    pub use std::cmp::Ord as _;
    pub use std::iter::Iterator as _;
}

/// Whether a name such as `u8` means the type that it seems to.
#[inline(always)]
pub fn is_same<Named: ?Sized + 'static, Meant: 'static>() -> bool {
    TypeId::of::<Named>() == TypeId::of::<Meant>()
}

/// Whether two functions are defined in the same scope. Each comes with the end of its path, and
/// what is left of the two paths is compared.
///
/// It shows that a child's name means the process that was checked beside its parent. Inside an
/// `impl` block it would not: a bare name there means a function outside the block.
#[inline(always)]
pub fn share_scope<A, B>((_, a): (A, &str), (_, b): (B, &str)) -> bool {
    let scope = type_name::<A>().strip_suffix(a);
    scope.is_some() && scope == type_name::<B>().strip_suffix(b)
}

/// The numbers, `bool` and `char`, and tuples and arrays of them.
pub trait Primitive {}

macro_rules! primitives {
    ($($scalar:ty)*; $(($($part:ident)*))*) => {
        $(impl Primitive for $scalar {})*
        $(impl<$($part: Primitive),*> Primitive for ($($part,)*) {})*
    };
}
primitives! {
    i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize f32 f64 bool char;
    () (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E F) (A B C D E F G) (A B C D E F G H)
}

impl<T: Primitive, const N: usize> Primitive for [T; N] {}

impl<T: Primitive> Witness<T> {
    /// Whether a constant is primitive, and in the class.
    #[inline(always)]
    pub fn __kahn_is_primitive(self, class: TypeClass) -> bool {
        class.has::<T>()
    }
}

/// Stands in for [`Witness::__kahn_is_primitive`] on all other types.
pub trait AnyConstant: Sized {
    /// Such a constant is not primitive.
    #[inline(always)]
    fn __kahn_is_primitive(self, _: TypeClass) -> bool {
        false
    }
}

impl<T: ?Sized> AnyConstant for Witness<T> {}

/// The state of an unmarked process whose syntax has passed the proof. If a constant turns out to
/// have a user's type, the state may hold one, and need not be clonable.
pub struct Proved<S>(pub PhantomData<S>);

impl<S: PureSlots> Proved<S> {
    /// The process.
    #[inline]
    pub fn __kahn_process<F>(self, wiring: Wiring, slots: S, step: F, is_pure: bool) -> Process
    where
        F: Fn(&mut Cells, &mut S, Io<'_>) -> StepResult + Copy + Send + Sync + 'static,
    {
        wiring.plain(slots, step, is_pure)
    }
}

/// Stands in for [`Proved::__kahn_process`] on a state that cannot be cloned.
pub trait AnyState<S: Send + 'static>: Sized {
    /// The process, which runs once.
    fn __kahn_process<F>(self, wiring: Wiring, slots: S, step: F, _: bool) -> Process
    where
        F: Fn(&mut Cells, &mut S, Io<'_>) -> StepResult + Send + Sync + 'static,
    {
        wiring.unclonable(slots, step)
    }
}

impl<S: Send + 'static> AnyState<S> for Proved<S> {}
