//! A step whose state is saved, as its job sees it and as the engine does.

use super::contents::SavedStep;
use super::marker::{Marker, opened};
use super::states::Storable;
use crate::Error;
use crate::encoding::{self, Unfit};
use crate::pipeline::hooks::{Keeper, StateHolder};
use crate::pipeline::stage::{Attachment, Interrupt, Operator, Turn, TurnEnd};
use crate::pipeline::step::{Fault, StepName};
use crate::snapshot::{guarded, refusal};
use crate::sync::lock;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

/// Decodes a state, and leaves it for the step to find when the pipeline starts.
type LoadState<'a> = Box<dyn Fn(&[u8]) -> Result<(), Unfit> + Send + Sync + 'a>;

pub(super) struct HoldingStep<'a> {
    name: StepName,
    arguments: Result<u64, Error>,
    load: LoadState<'a>,
    check: fn(&[u8]) -> Result<(), Unfit>,
}

fn unsavable(name: StepName, reason: Unfit) -> Error {
    refusal(format!("{} holds a value that cannot be saved: {reason}", name.title()))
}

impl<'a> HoldingStep<'a> {
    /// `fresh` is the step before its first item.
    pub(super) fn new<X: Storable + 'a>(name: StepName, fresh: &X) -> (Self, SavingKeeper<X>) {
        let loaded = Arc::new(Mutex::new(None));
        let keeper = SavingKeeper { loaded: loaded.clone() };
        let step = HoldingStep {
            name,
            arguments: guarded("saving a value", || {
                fresh.arguments().map_err(|it| unsavable(name, it))
            }),
            load: Box::new(move |bytes| {
                *lock(&loaded) = Some(encoding::decode_hurried(bytes)?);
                Ok(())
            }),
            check: |bytes| encoding::decode_hurried::<X::Stored>(bytes).map(drop),
        };
        (step, keeper)
    }

    /// Fails if the step could never be saved.
    pub(super) fn arguments(&self) -> Result<u64, Error> {
        self.arguments.clone()
    }

    /// Makes sure that the state can be read back. The stream need not wait for that.
    pub(super) fn saved(&self, state: Option<Vec<u8>>) -> Result<SavedStep, Error> {
        let check = || state.as_deref().map_or(Ok(()), self.check);
        guarded("saving a value", || check().map_err(|it| unsavable(self.name, it)))?;
        Ok(SavedStep { name: self.name.info.name.to_owned(), arguments: self.arguments()?, state })
    }

    fn resume(&self, saved: &SavedStep) -> Result<(), Error> {
        let changed = |how: String| refusal(format!("cannot resume: {} {how}", self.name.title()));
        if saved.arguments != self.arguments()? {
            return Err(changed("has other arguments than in the job's first run".to_owned()));
        }
        guarded("loading a value", || {
            let loaded = saved.state.as_deref().map_or(Ok(()), &self.load);
            loaded.map_err(|it| changed(format!("holds other types than were saved: {it}")))
        })
    }
}

/// Gives each step its saved state, if these are the steps that were saved.
pub(super) fn resume_all(steps: &[HoldingStep<'_>], saved: &[SavedStep]) -> Result<(), Error> {
    let old = Vec::from_iter(saved.iter().map(|step| step.name.as_str()));
    let new = Vec::from_iter(steps.iter().map(|step| step.name.info.name));
    if old != new {
        let list = |names: &[&str]| match names {
            [] => "none".to_owned(),
            names => format!("`{}`", names.join("`, `")),
        };
        return Err(refusal(format!(
            "cannot resume: the steps that hold something were {}, and are now {}",
            list(&old),
            list(&new)
        )));
    }
    steps.iter().zip(saved).try_for_each(|(step, saved)| step.resume(saved))
}

/// The keeper of a durable pipeline.
pub(super) struct SavingKeeper<X: Storable> {
    loaded: Arc<Mutex<Option<X::Stored>>>,
}

impl<X: Storable> Keeper<X> for SavingKeeper<X> {
    fn restore(&self, state: &mut X) {
        if let Some(stored) = lock(&self.loaded).take() {
            state.restore(stored);
        }
    }

    fn wrap<'env>(
        self,
        name: StepName,
        operator: impl Operator<'env> + StateHolder<X> + 'env,
    ) -> impl Operator<'env> + 'env
    where
        X: 'env,
    {
        Recording { name, operator, state: PhantomData::<fn(&X)> }
    }
}

/// An operator that also records its state in each marker.
struct Recording<O, X> {
    name: StepName,
    operator: O,
    state: PhantomData<fn(&X)>,
}

impl<'env, O: Operator<'env> + StateHolder<X>, X: Storable> Operator<'env> for Recording<O, X> {
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        self.operator.run(turn, interrupt)
    }

    fn is_saved(&self) -> bool {
        true
    }

    fn record_state(&self, marker: &Attachment) -> Result<(), Fault> {
        let mut bytes = Vec::new();
        let encoded = self.operator.show_state(|state| {
            guarded("saving a value", || {
                encoding::encode_hurried(&state.view(), &mut bytes)
                    .map_err(|it| unsavable(self.name, it))
            })
        });
        encoded?.map_err(Fault::Located)?;
        lock(&opened::<Marker>(marker).states).push(bytes);
        Ok(())
    }
}
