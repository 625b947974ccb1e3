//! The steps that take their items in order, each in one process.

use super::link::{Inlet, ItemStream, Outlet};
use super::plan::{Draft, END, Plan, StopFlag};
use super::policy::{BATCH_TIME, ITEMS_PER_CHECK};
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
    let inlet = draft.inlet(input);
    let ((outlet, stream), stop) = (plan.outlet(&mut draft), plan.stop.clone());
    plan.add(draft, async move {
        if let Err(error) = run(name, inlet, &outlet, transform, stop).await {
            outlet.fail(error).await;
        }
        END
    });
    stream
}

async fn run<T: Send, U: Send>(
    name: StepName,
    mut inlet: Inlet<T>,
    outlet: &Outlet<U>,
    mut transform: impl Transform<T, U>,
    stop: StopFlag,
) -> Result<(), Error> {
    let (mut input, mut taken) = (Vec::new().into_iter(), 0);
    while !stop.is_raised() {
        let (started, available, wanted) = (clock::now(), input.len(), outlet.state.size());
        let mut output = Vec::with_capacity(wanted.min(available));
        let stride = inlet.state.size().min(ITEMS_PER_CHECK);
        let progress = Fault::catch(|| {
            loop {
                for _ in 0..stride {
                    match transform.advance(&mut input, &mut output)? {
                        Progress::Made if output.len() < wanted && !stop.is_raised() => {}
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

/// Keeps the iterator of the current item, which may be long or endless.
pub(super) struct Flattening<F, I>(pub(super) F, pub(super) Option<I>);

impl<T, F, J> Transform<T, J::Item> for Flattening<F, J::IntoIter>
where
    F: FnMut(T) -> J + Send,
    J: IntoIterator<IntoIter: Send>,
{
    #[inline(always)]
    fn advance(
        &mut self,
        input: &mut IntoIter<T>,
        output: &mut Vec<J::Item>,
    ) -> Result<Progress, Fault> {
        if let Some(item) = self.1.as_mut().and_then(Iterator::next) {
            output.push(item);
            return Ok(Progress::Made);
        }
        self.1 = None;
        let Some(item) = input.next() else { return Ok(Progress::NeedsInput) };
        self.1 = Some(self.0(item).into_iter());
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
