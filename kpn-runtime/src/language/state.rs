//! The state of a plain process: a tree of pairs, with one `Option` for each saved variable.

use crate::__private::{Cells, Failure, In, Ins, Io, Step, Wiring};
use crate::{Process, Receiver};
use std::cell::Cell;
use std::marker::PhantomData;

/// What a plain process can hold at a channel statement.
#[diagnostic::on_unimplemented(
    message = "a plain process cannot keep `{Self}` across a channel statement",
    label = "this must be `Clone + Send + Sync`",
    note = "make it so, finish with it before the channel statement, or mark the process `#[exclusive]` (`#[blocking]` for I/O)"
)]
pub trait Kept: Clone + Send + Sync + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + Sync + 'static> Kept for T {}

/// What a plain process can receive.
#[diagnostic::on_unimplemented(
    message = "a plain process cannot receive `{Self}`, since it reads clones of its tokens",
    label = "the tokens of this channel must be `Clone + Send + Sync`",
    note = "mark the process `#[exclusive]` to move tokens out, or put them in an `Arc`"
)]
pub trait Token: Clone + Send + Sync + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + Sync + 'static> Token for T {}

/// Adds an input of a plain process.
pub fn cloned_input<T: Token>(wiring: &mut Wiring, end: Receiver<T>) -> In<T> {
    wiring.cloned_input(end)
}

/// Adds a bundle of inputs of a plain process.
pub fn cloned_inputs<T: Token>(wiring: &mut Wiring, ends: Vec<Receiver<T>>) -> Ins<T> {
    wiring.cloned_inputs(ends)
}

/// A state. Each slot is checked by itself, so that an error points at its variable.
pub trait State: Clone + Send + Sync + 'static {}

impl State for () {}
impl<T: Kept> State for Option<T> {}
impl<A: State, B: State> State for (A, B) {}

/// A plain process.
#[inline]
pub fn plain<S, F>(wiring: Wiring, slots: S, step: F) -> Process
where
    S: State,
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Copy + Send + Sync + 'static,
{
    wiring.plain(slots, step)
}

/// Puts a variable into its slot. The name shows in the compiler's messages.
#[inline(always)]
pub fn keep_across_channel_statement<T: 'static>(slot: &mut Option<T>, value: T) {
    *slot = Some(value);
}

/// Takes a variable out of its slot.
#[inline(always)]
pub fn take<T>(slot: &mut Option<T>) -> T {
    match slot.take() {
        Some(value) => value,
        None => lost(),
    }
}

/// Takes a variable that was handed over just now, or else is in its slot.
#[inline(always)]
pub fn take_either<T>(hand: &mut Option<T>, slot: &mut Option<T>) -> T {
    match hand.take() {
        Some(value) => value,
        None => take(slot),
    }
}

/// Drops a variable that is in its slot.
#[inline(always)]
pub fn clear<T>(slot: &mut Option<T>) {
    *slot = None;
}

/// Gives a slot the type of its variable.
#[inline(always)]
pub fn like<T>(_: &Option<T>, _: &T) {}

/// Stands where control never gets.
#[cold]
pub fn lost() -> ! {
    unreachable!("`kahn!` has misread the control flow of this process")
}

/// The value of a variable that is declared only to be reported as unused.
pub struct Unused;

/// A variable that is never mentioned. It is kept for its `Drop`, unless it cannot have one: the
/// call of `keep` resolves to the first of three methods that fits its type.
pub struct Guard<T>(pub Option<T>);

impl<T: Copy> Guard<T> {
    /// Keeps nothing.
    #[inline(always)]
    pub fn keep(self) {}
}

/// The second choice for [`Guard::keep`].
pub trait MutableBorrow: Sized {
    /// Keeps nothing.
    #[inline(always)]
    fn keep(self) {}
}

impl<T: ?Sized> MutableBorrow for Guard<&mut T> {}

/// The last choice for [`Guard::keep`].
pub trait NeedsKeeping<T> {
    /// The variable.
    fn keep(&mut self) -> T;
}

impl<T> NeedsKeeping<T> for Guard<T> {
    #[inline(always)]
    fn keep(&mut self) -> T {
        take(&mut self.0)
    }
}

/// Declared before a macro statement. A variable outlives it only if the macro did not bind it.
#[derive(Default)]
pub struct BindingMadeByAMacro<'a>(PhantomData<Cell<&'a ()>>);

impl<'a> BindingMadeByAMacro<'a> {
    /// Holds no borrow yet.
    #[inline(always)]
    pub fn new() -> Self {
        BindingMadeByAMacro(PhantomData)
    }

    /// Borrows the variable until `self` is dropped.
    pub fn cannot_be_kept<T>(&self, _: &'a T) {}
}

impl Drop for BindingMadeByAMacro<'_> {
    #[inline(always)]
    fn drop(&mut self) {}
}
