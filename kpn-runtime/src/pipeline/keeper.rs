//! Lets `Pipeline` and `DurablePipeline` share the steps that hold something between items.
//!
//! Such a step is added to a plan through a [`Keeper`]. An ordinary pipeline's does nothing more.
//! A durable one's also loads the step's state from a snapshot, and saves it in later ones.

use super::batch::BatchKey;
use super::plan::Plan;
use super::stage::{Operator, Stage, StageKind};
use super::step::{Fault, StepName};

/// A stage that holds a state of type `S`.
#[cfg_attr(not(feature = "snapshot"), expect(dead_code, reason = "only a snapshot looks"))]
pub(super) trait StateHolder<S> {
    /// It is called between turns, when every earlier item has been dealt with.
    fn show_state<R>(&self, look: impl FnOnce(&S) -> R) -> Result<R, Fault>;
}

pub(super) trait Keeper<S>: Send {
    /// Turns the state with which a step begins into the one with which this run does.
    fn restore(&self, state: &mut S);

    /// As [`Plan::add`].
    fn add<'p, 'env, U: Send + 'env>(
        self,
        plan: &'p mut Plan<'_, 'env>,
        name: StepName,
        kind: StageKind,
        output: BatchKey<U>,
        operator: impl Operator<'env> + StateHolder<S> + 'env,
    ) -> &'p mut Stage<'env>
    where
        S: 'env;
}

/// The keeper of an ordinary pipeline.
pub(super) struct NeverSaved;

impl<S> Keeper<S> for NeverSaved {
    fn restore(&self, _: &mut S) {}

    fn add<'p, 'env, U: Send + 'env>(
        self,
        plan: &'p mut Plan<'_, 'env>,
        name: StepName,
        kind: StageKind,
        output: BatchKey<U>,
        operator: impl Operator<'env> + StateHolder<S> + 'env,
    ) -> &'p mut Stage<'env>
    where
        S: 'env,
    {
        plan.add(name, kind, output, operator)
    }
}
