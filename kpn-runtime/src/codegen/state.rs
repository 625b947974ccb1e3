//! The state of a plain process, which is one that is pure or durable.
//!
//! Each variable that the process keeps while it waits has a *slot*, an `Option`. The state is a
//! tree of pairs of slots, such as `((Option<A>, Option<B>), Option<C>)`, whose types rustc infers.
//! The traits here ask for the bounds of each slot by itself, so that an error names the user's
//! variable.

use crate::__private::{Cells, Failure, In, Ins, Io, Step, Wiring};
use crate::{Process, Receiver};
use std::cell::Cell;
use std::marker::PhantomData;

/// Writes the bounds on what one kind of plain process holds. Pure and durable processes need the
/// same bounds, but their errors give different advice.
macro_rules! bounds {
    (
        $slots:ident;
        $kept:ident: $kept_message:literal, $kept_note:literal;
        $token:ident: $token_message:literal, $token_note:literal;
        $input:ident, $inputs:ident
    ) => {
        /// What the process can hold at a channel statement.
        #[diagnostic::on_unimplemented(
                            message = $kept_message,
                            label = "this must be `Clone + Send + Sync`",
                            note = $kept_note
                        )]
        pub trait $kept: Clone + Send + Sync + 'static {}

        #[diagnostic::do_not_recommend]
        impl<T: Clone + Send + Sync + 'static> $kept for T {}

        /// What the process can receive.
        #[diagnostic::on_unimplemented(
                            message = $token_message,
                            label = "the tokens of this channel must be `Clone + Send + Sync`",
                            note = $token_note
                        )]
        pub trait $token: Clone + Send + Sync + 'static {}

        #[diagnostic::do_not_recommend]
        impl<T: Clone + Send + Sync + 'static> $token for T {}

        /// Adds an input.
        pub fn $input<T: $token>(wiring: &mut Wiring, end: Receiver<T>) -> In<T> {
            wiring.cloned_input(end)
        }

        /// Adds a bundle of inputs.
        pub fn $inputs<T: $token>(wiring: &mut Wiring, ends: Vec<Receiver<T>>) -> Ins<T> {
            wiring.cloned_inputs(ends)
        }

        /// The slots of a state. Each is checked by itself, so that an error points at its
        /// variable.
        pub trait $slots: Clone + Send + Sync + 'static {}

        impl $slots for () {}
        impl<T: $kept> $slots for Option<T> {}
        impl<A: $slots, B: $slots> $slots for (A, B) {}
    };
}
#[cfg(feature = "snapshot")]
pub(crate) use bounds;

bounds! {
    PureSlots;
    Kept: "a pure process cannot keep `{Self}`, since a replay starts from a clone of it",
        "make it so, finish with it before the channel statement, or remove `#[pure]`";
    ClonedToken: "a pure process cannot receive `{Self}`, since it reads clones of its tokens",
        "put them in an `Arc`, or write `#[exclusive]` in place of `#[pure]` to move them out";
    cloned_input, cloned_inputs
}

/// The type of the slots that `shape` would make. The step needs it before the parameters move.
#[inline(always)]
pub fn state_type<S>(_shape: impl FnOnce() -> S) -> PhantomData<S> {
    PhantomData
}

/// An empty slot of a parameter's type.
pub fn slot_for<T>(_: &T) -> Option<T> {
    None
}

/// Gives the step's parameters their types.
#[inline(always)]
pub fn step<S, F>(_: PhantomData<S>, step: F) -> F
where
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure>,
{
    step
}

/// A process that is marked `#[pure]`.
#[inline]
pub fn pure<S, F>(wiring: Wiring, slots: S, step: F) -> Process
where
    S: PureSlots,
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Copy + Send + Sync + 'static,
{
    wiring.plain(slots, step, true)
}

/// Puts a variable into its slot. When a borrow is refused, rustc quotes the line of the bound, so
/// the comment on that line is the user's help.
#[inline(always)]
pub fn keep_across_channel_statement<T>(slot: &mut Option<T>, value: T)
where
    T: 'static, // A pure or durable process keeps no borrow: use `v <- ..items` or an index.
{
    *slot = Some(value);
}

/// Takes a variable out of its slot.
#[inline(always)]
pub fn take<T>(slot: &mut Option<T>) -> T {
    match slot.take() {
        Some(value) => value,
        None => super::unreachable(),
    }
}

/// Takes a variable that an earlier region has just left in `local`, or else is in its slot.
#[inline(always)]
pub fn take_either<T>(local: &mut Option<T>, slot: &mut Option<T>) -> T {
    match local.take() {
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
pub fn same_type<T>(_: &Option<T>, _: &T) {}

/// The value of a variable that is declared only to be reported as unused.
pub struct Unused;

/// A variable that is never mentioned, such as `let _guard = ...`. It is kept to the end of its
/// scope for the sake of its `Drop`, unless it cannot have one. rustc takes the first `__kahn_keep`
/// that applies: the one for `Copy` types, then [`MutableBorrow`], then [`NeedsKeeping`].
pub struct Guard<T>(pub Option<T>);

impl<T: Copy> Guard<T> {
    /// Keeps nothing.
    #[inline(always)]
    pub fn __kahn_keep(self) {}
}

/// The second choice for [`Guard::__kahn_keep`].
pub trait MutableBorrow: Sized {
    /// Keeps nothing.
    #[inline(always)]
    fn __kahn_keep(self) {}
}

impl<T: ?Sized> MutableBorrow for Guard<&mut T> {}

/// The last choice for [`Guard::__kahn_keep`].
pub trait NeedsKeeping<T> {
    /// The variable.
    fn __kahn_keep(&mut self) -> T;
}

impl<T> NeedsKeeping<T> for Guard<T> {
    #[inline(always)]
    fn __kahn_keep(&mut self) -> T {
        take(&mut self.0)
    }
}

/// Makes it a compile error for a macro to shadow a variable that is kept across a channel
/// statement. `kahn!` cannot see the new variable, and would keep the old one.
///
/// One of these is declared before the macro call, and later code that never runs lends it the
/// variable until it is dropped. That compiles for the old variable, which outlives it, but not for
/// a new one. rustc's error then shows this type's name.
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

/// The value of a stand-in for a variable. The macro binds the variable's name to it, repeats an
/// import, and calls [`is_not_imported`] to see whether the name still means the stand-in.
pub struct LocalVariable;

/// What a variable's name must still mean after an import.
#[diagnostic::on_unimplemented(
    message = "this variable has the name of something that the process imports",
    label = "a pure or durable process cannot keep the two apart across a channel statement",
    note = "rename the variable, or move the `use` out of the process"
)]
pub trait NotImported {}

#[diagnostic::do_not_recommend]
impl NotImported for LocalVariable {}

/// Compiles only if the name is the variable's.
#[inline(always)]
pub fn is_not_imported(_: &impl NotImported) {}
