//! How `DurablePipeline`, in `snapshot/pipeline`, takes part in an ordinary pipeline.
//!
//! A step that holds something between items is added through a [`Keeper`]. That of an ordinary
//! pipeline does nothing. That of a durable one loads the step's state from a snapshot, and wraps the
//! step so that it records its state in later ones.
//!
//! The engine's own part is to carry two kinds of [`Attachment`](super::stage::Attachment) along with
//! the batches, without looking inside them.

use super::stage::Operator;
use super::step::{Fault, StepName};

/// A stage that holds a state of type `S`.
#[cfg_attr(not(feature = "snapshot"), expect(dead_code, reason = "only a snapshot looks"))]
pub(crate) trait StateHolder<S> {
    /// It is called between turns, when every earlier item has been dealt with.
    fn show_state<R>(&self, look: impl FnOnce(&S) -> R) -> Result<R, Fault>;
}

pub(crate) trait Keeper<S>: Send {
    /// Turns the state with which a step begins into the one with which this run does.
    fn restore(&self, state: &mut S);

    /// The operator that the engine is to run in place of this one.
    fn wrap<'env>(
        self,
        name: StepName,
        operator: impl Operator<'env> + StateHolder<S> + 'env,
    ) -> impl Operator<'env> + 'env
    where
        S: 'env;
}

/// The keeper of an ordinary pipeline, and of any step that holds nothing.
pub(super) struct NeverSaved;

impl<S> Keeper<S> for NeverSaved {
    fn restore(&self, _: &mut S) {}

    fn wrap<'env>(
        self,
        _: StepName,
        operator: impl Operator<'env> + StateHolder<S> + 'env,
    ) -> impl Operator<'env> + 'env
    where
        S: 'env,
    {
        operator
    }
}
