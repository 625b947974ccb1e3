//! The jobs of a `par_map`, and the lanes that do them.

use super::policy::{ITEMS_PER_CHECK, SLOW_CHECK};
use super::scope::{Batch, BatchKey};
use super::status::{RunStatus, UserValue};
use super::step::{Fault, POINT};
use crate::inspect::ItemCounts;
use crate::memory::{AtomicStack, TakeOnce};
use crate::process::{In, Out};
use crate::sync::clock::{self, Nanos};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Poll;
use std::vec::IntoIter;

const UNCLAIMED: usize = usize::MAX;

/// A job, which the first lane that is free claims.
pub(super) struct Offer {
    /// Who has claimed it. That orders nothing: `items` and the channels do.
    lane: AtomicUsize,
    items: TakeOnce<Batch>,
}

impl Offer {
    pub(super) fn new(items: Batch) -> Arc<Self> {
        Arc::new(Offer { lane: AtomicUsize::new(UNCLAIMED), items: TakeOnce::new(Some(items)) })
    }

    /// The job's items, or else the lane that has them.
    pub(super) fn claim(&self, lane: usize) -> Result<Batch, usize> {
        self.lane.compare_exchange(UNCLAIMED, lane, Relaxed, Relaxed)?;
        Ok(self.items.take().expect("a job is claimed once"))
    }
}

/// One lane's offers of the pieces of a job that was cut short. They come before those in its
/// channel.
pub(super) type Pieces = AtomicStack<Arc<Offer>>;

/// The results of a job, up to its first failure.
pub(super) struct Mapped<T, U> {
    pub(super) offer: Arc<Offer>,
    pub(super) items: Vec<U>,
    pub(super) fault: Option<Fault>,
    /// What is left, if the items have turned out to be dearer than those that the job was sized by.
    pub(super) rest: IntoIter<T>,
    pub(super) time: Nanos,
}

/// One lane's closure, and what it needs to do a job.
pub(super) struct Mapper<T, F> {
    pub(super) map: UserValue<F>,
    pub(super) key: BatchKey<Vec<T>>,
    pub(super) status: Arc<RunStatus>,
}

impl<T: Send, U: Send, F: FnMut(T) -> Result<U, Fault>> Mapper<T, F> {
    pub(super) fn run(&mut self, offer: Arc<Offer>, job: Batch) -> Mapped<T, U> {
        let (started, mut rest) = (clock::now(), self.key.open(job).into_iter());
        let (mut items, mut checked_at, mut slow_checks) =
            (Vec::with_capacity(rest.len()), started, 0);
        let outcome = Fault::catch(|| {
            while rest.len() > 0 && slow_checks < 2 && !self.status.is_stopped() {
                map_some(&mut *self.map, &mut rest, &mut items, &self.status)?;
                let before = std::mem::replace(&mut checked_at, clock::now());
                slow_checks += u32::from(checked_at - before > SLOW_CHECK);
            }
            Ok(())
        });
        Mapped { offer, items, fault: outcome.err(), rest, time: checked_at - started }
    }

    pub(super) async fn serve(
        mut self,
        (lane, offers, pieces): (usize, In<Arc<Offer>>, Arc<Pieces>),
        (results, key): (Out<Batch>, BatchKey<Mapped<T, U>>),
        counts: Arc<ItemCounts>,
    ) {
        // Newest first, so that the piece that the merger needs next is on top.
        let mut taken = Vec::new();
        loop {
            let mut next = pin!(offers.recv(POINT));
            let piece_or_next = std::future::poll_fn(|context| {
                if taken.is_empty() {
                    pieces.drain(|piece| taken.push(piece));
                }
                match taken.pop() {
                    Some(piece) => Poll::Ready(Some(piece)),
                    None => next.as_mut().poll(context),
                }
            });
            let Some(offer) = piece_or_next.await else { return };
            let Ok(job) = offer.claim(lane) else { continue };
            let mapped = self.run(offer, job);
            counts.add(mapped.items.len(), mapped.items.len());
            results.send(key.pack(mapped)).wait(POINT).await;
        }
    }
}

/// A function of its own, so that the compiler knows that its arguments are not aliased.
#[inline(never)]
fn map_some<T, U>(
    map: &mut impl FnMut(T) -> Result<U, Fault>,
    input: &mut IntoIter<T>,
    output: &mut Vec<U>,
    status: &RunStatus,
) -> Result<(), Fault> {
    for item in input.take(ITEMS_PER_CHECK).take_while(|_| !status.is_stopped()) {
        output.push(map(item)?);
    }
    Ok(())
}
