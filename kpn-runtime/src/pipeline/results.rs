//! The calling thread's end of a pipeline: the items, in order, as their batches are delivered.

use super::batch::{Batch, BatchKey};
use super::chain::Chain;
use super::conveyor::outbox::Delivery;
use super::policy::TURN_TIME;
use super::stage::Attachment;
use super::step::{Fault, StepName};
use crate::Error;
use crate::sync::clock::Nanos;

pub(crate) struct ChainResults<'c, 'env, T> {
    pub(crate) chain: &'c Chain<'env>,
    key: BatchKey<T>,
    items: Batch<'env>,
    /// When those were delivered.
    since: Nanos,
    /// The number of the last item that has been consumed.
    pub(crate) taken: u64,
    marker: Option<Attachment>,
    pub(super) end: Option<Result<(), Error>>,
}

impl<'c, 'env, T: Send> ChainResults<'c, 'env, T> {
    pub(super) fn new(chain: &'c Chain<'env>, key: BatchKey<T>) -> Self {
        let items = Batch::default();
        ChainResults { chain, key, items, since: 0, taken: 0, marker: None, end: None }
    }

    /// Calls `f` with each item up to the next marker, which it returns, or else up to the end.
    pub(crate) fn consume(
        &mut self,
        name: StepName,
        f: &mut impl FnMut(T) -> Result<(), Fault>,
    ) -> Result<Option<Attachment>, Error> {
        while self.refill() {
            let offered = self.items.len();
            let outcome = Fault::catch(|| consume_each(f, self.key, &mut self.items));
            self.taken += (offered - self.items.len()) as u64;
            outcome.map_err(|fault| name.error(self.taken, fault))?;
        }
        Ok(self.marker.take())
    }

    /// Waits until there are items, and returns `false` if a marker or the end has come instead.
    #[inline]
    fn refill(&mut self) -> bool {
        while self.items.len() == 0 && self.end.is_none() {
            match self.chain.deliver(&mut self.since, TURN_TIME, || false) {
                Delivery::Items(items) => self.items = items,
                Delivery::Marker(marker) => {
                    self.marker = Some(marker);
                    return false;
                }
                Delivery::End(result) => self.end = Some(result),
            }
        }
        self.end.is_none()
    }
}

impl<T: Send> Iterator for ChainResults<'_, '_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.refill().then(|| self.key.drain(&mut self.items).next())?
    }
}

/// A function of its own, so that the compiler knows that the closure is not aliased.
#[inline(never)]
fn consume_each<T: Send>(
    f: &mut impl FnMut(T) -> Result<(), Fault>,
    key: BatchKey<T>,
    items: &mut Batch<'_>,
) -> Result<(), Fault> {
    key.drain(items).try_for_each(f)
}
