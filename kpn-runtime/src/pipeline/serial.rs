//! The steps that take their items in order, each in one process.

use super::link::{Inlet, ItemStream, Outlet};
use super::plan::{Draft, END, Plan};
use super::policy::{BATCH_TIME, ITEMS_PER_CHECK};
use super::status::RunStatus;
use super::step::{Fault, StepName};
use crate::Error;
use crate::sync::clock;
use std::vec::IntoIter;

pub(super) enum Progress {
    Made,
    NeedsInput,
    Ended,
}

/// What a step does to its items.
pub(super) trait Transform<T, U>: Send {
    /// Takes at most one item, and makes at most one.
    fn advance(&mut self, input: &mut IntoIter<T>, output: &mut Vec<U>) -> Result<Progress, Fault>;

    /// A last item, when the input has come to its end without a failure.
    fn finish(&mut self) -> Option<U> {
        None
    }
}

pub(super) fn add<'env, T: Send + 'env, U: Send + 'env>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: ItemStream<T>,
    transform: impl Transform<T, U> + 'env,
) -> ItemStream<U> {
    let mut draft = Draft::new(name);
    let mut inlet = draft.inlet(input);
    let ((outlet, stream), mut transform) = (plan.outlet(&mut draft), plan.status.own(transform));
    plan.add(draft, async move {
        if let Err(error) = run(name, &mut inlet, &outlet, &mut *transform).await {
            outlet.fail(error).await;
        }
        END
    });
    stream
}

async fn run<T: Send, U: Send>(
    name: StepName,
    inlet: &mut Inlet<T>,
    outlet: &Outlet<U>,
    transform: &mut impl Transform<T, U>,
) -> Result<(), Error> {
    let (mut input, mut taken) = (Vec::new().into_iter(), 0);
    let status: &RunStatus = &outlet.status;
    while !status.is_stopped() {
        let (started, available, wanted) = (clock::now(), input.len(), outlet.state.size());
        let mut output = Vec::with_capacity(wanted.min(available));
        let stride = inlet.state.size().min(ITEMS_PER_CHECK);
        let progress = Fault::catch(|| {
            loop {
                for _ in 0..stride {
                    match transform.advance(&mut input, &mut output)? {
                        Progress::Made if output.len() < wanted && !status.is_stopped() => {}
                        progress => return Ok(progress),
                    }
                }
                if clock::now() - started > 2 * BATCH_TIME {
                    return Ok(Progress::Made);
                }
            }
        });
        let used = available - input.len();
        taken += used as u64;
        if used + output.len() > 0 {
            inlet.resize(used, output.len(), clock::now() - started, wanted);
        }
        outlet.send(output).await;
        match progress.map_err(|fault| name.error(taken, fault))? {
            Progress::Made => {}
            Progress::Ended => break,
            Progress::NeedsInput => match inlet.next().await? {
                Some(items) => input = items.into_iter(),
                None => {
                    outlet.send(Vec::from_iter(transform.finish())).await;
                    break;
                }
            },
        }
    }
    Ok(())
}

/// Gives each item to a closure, which may add an item to the output.
pub(super) struct EachItem<F>(pub(super) F);

impl<T, U, F> Transform<T, U> for EachItem<F>
where
    F: FnMut(T, &mut Vec<U>) -> Result<Progress, Fault> + Send,
{
    #[inline(always)]
    fn advance(&mut self, input: &mut IntoIter<T>, output: &mut Vec<U>) -> Result<Progress, Fault> {
        input.next().map_or(Ok(Progress::NeedsInput), |item| self.0(item, output))
    }
}

/// Ends after that many items, without waiting for another.
pub(super) struct FirstItems(pub(super) usize);

impl<T> Transform<T, T> for FirstItems {
    #[inline(always)]
    fn advance(&mut self, input: &mut IntoIter<T>, output: &mut Vec<T>) -> Result<Progress, Fault> {
        let Some(left) = self.0.checked_sub(1) else { return Ok(Progress::Ended) };
        let Some(item) = input.next() else { return Ok(Progress::NeedsInput) };
        output.push(item);
        self.0 = left;
        Ok(Progress::Made)
    }
}

/// Gathers that many items into each chunk.
pub(super) struct Chunking<T>(pub(super) usize, pub(super) Vec<T>);

impl<T: Send> Transform<T, Vec<T>> for Chunking<T> {
    #[inline(always)]
    fn advance(
        &mut self,
        input: &mut IntoIter<T>,
        output: &mut Vec<Vec<T>>,
    ) -> Result<Progress, Fault> {
        let Some(item) = input.next() else { return Ok(Progress::NeedsInput) };
        self.1.push(item);
        if self.1.len() == self.0 {
            output.push(std::mem::replace(&mut self.1, Vec::with_capacity(self.0)));
        }
        Ok(Progress::Made)
    }

    fn finish(&mut self) -> Option<Vec<T>> {
        Some(std::mem::take(&mut self.1)).filter(|rest| !rest.is_empty())
    }
}
