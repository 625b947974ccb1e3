//! What the code of a `#[durable]` process calls, beside what every process finds in
//! [`codegen`](crate::codegen).
//!
//! The macro gives such a process an [`Outline`] of its channel statements and variables, and a
//! closure that shows each of its slots to a visitor, which saves or loads it. Most variables are
//! saved by serde. `iterators`, `ranges` and `window` have the forms of those for which serde has
//! none, or a wrong one.

mod iterators;
mod policy;
mod ranges;
mod window;

use crate::__private::{Cells, Failure, In, Ins, Io, Out, Outs, Step, Wiring};
use crate::codegen::{Called, bounds, reserve};
use crate::snapshot::channel::Codec;
use crate::snapshot::process::ANCHOR;
pub use crate::snapshot::process::{Outline, Variables};
use crate::{Process, Receiver};
pub use iterators::{AnyLoop, Listed, Loop, SavedIterator};
pub(crate) use ranges::{ExactState, LentState};
pub use serde::Serialize;
pub use serde::de::DeserializeOwned;
use std::any::type_name;
use std::marker::PhantomData;

/// The traits of `codegen::fallbacks`, and those for durable
/// processes.
pub mod fallbacks {
    pub use super::{AnyLoop as _, AnyVariable as _, NoChild as _};
    pub use crate::codegen::fallbacks::*;
}

bounds! {
    DurableSlots;
    DurablyKept: "a durable process cannot keep `{Self}`, since a snapshot takes a clone of it",
        "make it so, finish with it before the channel statement, or move it into a `ResumableSource` or a `ResumableSink`";
    DurableToken: "a durable process cannot receive `{Self}`, since a snapshot clones its tokens",
        "derive `Clone`, or put them in an `Arc`";
    durable_input, durable_inputs
}

/// What a durable process can keep.
#[diagnostic::on_unimplemented(
    message = "a durable process cannot save `{Self}`",
    label = "this must be `Serialize + DeserializeOwned`",
    note = "it is a parameter, or is kept across a channel statement or up to `reconfigure`",
    note = "derive the two traits; or mark a parameter `#[rebuilt]`, and compute the value from that where it is used",
    note = "a loop may run over a range, an array, a `Vec` or a standard map; collect any other iterator first"
)]
pub trait Saveable: Serialize + DeserializeOwned {}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned> Saveable for T {}

/// What a durable process can send and receive.
#[diagnostic::on_unimplemented(
    message = "a durable process cannot save tokens of `{Self}`",
    label = "the tokens of this channel must be `Serialize + DeserializeOwned`, and `Clone + Send + Sync`"
)]
pub trait SaveableToken: Serialize + DeserializeOwned + Clone + Send + Sync + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned + Clone + Send + Sync + 'static> SaveableToken for T {}

/// A channel parameter.
pub trait Carries {
    /// Its token type.
    type Token;
}

macro_rules! carriers {
    ($($port:ident)*) => {$(
        impl<T> Carries for $port<T> {
            type Token = T;
        }
    )*};
}
carriers!(In Ins Out Outs);

/// How to save the tokens of one channel parameter.
pub struct PortCodec(&'static Codec);

/// The codec for this parameter.
#[inline]
pub fn codec<T: SaveableToken>(_: impl Carries<Token = T>) -> PortCodec {
    PortCodec(Codec::of::<T>())
}

/// Gives the parameters of the closure that visits the slots their types.
#[inline(always)]
pub fn variables<S, V: Fn(&mut S, &mut Variables<'_>)>(_: PhantomData<S>, variables: V) -> V {
    variables
}

/// Whether a process has anchors. It is an argument, since rustc would blame explicit generic
/// arguments for a state that cannot be kept, and not the variable.
pub struct HasAnchors<const HAS_ANCHORS: bool>;

/// A durable process.
#[inline]
pub fn durable<S, F, V, const PORTS: usize, const HAS_ANCHORS: bool>(
    wiring: Wiring,
    (outline, _): (&'static Outline, HasAnchors<HAS_ANCHORS>),
    codecs: [PortCodec; PORTS],
    slots: S,
    step: F,
    variables: V,
    is_pure: bool,
) -> Process
where
    S: DurableSlots,
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Copy + Send + Sync + 'static,
    V: Fn(&mut S, &mut Variables<'_>) + Copy + Send + Sync + 'static,
{
    wiring.durable::<_, _, _, PORTS, HAS_ANCHORS>(
        (outline, codecs.map(|codec| codec.0)),
        slots,
        step,
        variables,
        is_pure,
    )
}

/// Records that the process is at an anchor: the place before a `reconfigure` from which a snapshot
/// can run that again. It always returns `true`, which suspends the step so that its state can be
/// copied.
#[inline(always)]
pub fn anchor(cells: &mut Cells, point: u32) -> bool {
    reserve(cells, ANCHOR, point);
    true
}

impl Called<Process> {
    /// Records which of the child's arguments are rebuilt parameters of the parent, passed on
    /// unchanged. Each pair has the argument's place and the parameter's.
    ///
    /// That is true of the child only if `callee` is the child's own function. A wrapper might
    /// change the arguments on the way.
    pub fn __kahn_passing_on<F>(mut self, _callee: F, pairs: &'static [(usize, usize)]) -> Self {
        // Both names come from one compiler. How it spells a closure is left open.
        let is_own =
            |maker: &str| maker.rsplit_once("::{").is_some_and(|it| it.0 == type_name::<F>());
        if let Some(durability) = self.0.durability.as_mut().filter(|it| is_own(it.maker)) {
            durability.passed_on = pairs;
        }
        self
    }
}

/// Stands in for [`Called::__kahn_passing_on`] after a call of an ordinary function.
pub trait NoChild: Sized {
    /// Does nothing.
    fn __kahn_passing_on<F>(self, _: F, _: &'static [(usize, usize)]) -> Self {
        self
    }
}

impl<T> NoChild for Called<T> {}

/// A slot. `__kahn_visit` resolves to the first of two methods that fits its type.
pub struct Visited<'a, T>(pub &'a mut Option<T>);

impl<T: SavedIterator> Visited<'_, T> {
    /// Visits an iterator that serde lacks, or gets wrong.
    pub fn __kahn_visit(self, variables: &mut Variables<'_>, index: usize)
    where
        T::Form: Saveable,
    {
        variables.visit(index, self.0, T::save, T::load);
    }
}

/// Stands in for [`Visited::__kahn_visit`] on all other types.
pub trait AnyVariable<T> {
    /// Visits the variable.
    fn __kahn_visit(self, variables: &mut Variables<'_>, index: usize)
    where
        T: Saveable;
}

impl<T: 'static> AnyVariable<T> for Visited<'_, T> {
    fn __kahn_visit(self, variables: &mut Variables<'_>, index: usize)
    where
        T: Saveable,
    {
        if !ranges::visit_finished(self.0, variables, index) {
            variables.visit(index, self.0, Ok, Ok);
        }
    }
}
