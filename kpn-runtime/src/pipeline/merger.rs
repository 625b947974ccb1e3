//! The last process of a `par_map`, which passes the results on in the order of the jobs.
//!
//! It is told of the jobs in that order, and so knows which lane to wait for. A job that no lane has
//! claimed yet, it does itself.

use super::job::{Mapped, Mapper, Offer, Pieces};
use super::link::{LinkState, Outlet};
use super::policy::{BatchSizer, FIRST_ITEMS, ITEMS_PER_CHECK, LEAST_JOB_TIME, WindowSizer};
use super::scope::{Batch, BatchKey};
use super::step::{Fault, POINT, StepName};
use crate::Error;
use crate::channel::{Channel, Side};
use crate::graph::SchedulerHandle;
use crate::memory::PoolArc;
use crate::process::{In, Ins, Out};
use crate::sync::clock::Nanos;
use std::collections::VecDeque;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::vec::IntoIter;

/// The next job, or how the stream ends.
pub(super) type Order = Result<Option<Arc<Offer>>, Error>;

/// The merger has passed on a job of that many items, and would have that many jobs in hand.
pub(super) struct Credit {
    pub(super) items: usize,
    pub(super) window: usize,
}

pub(super) struct Merger<T, U, F> {
    pub(super) name: StepName,
    pub(super) order: In<Order>,
    pub(super) lanes: Ins<Batch>,
    pub(super) credits: Out<Credit>,
    pub(super) outlet: Outlet<U>,
    /// The link into the step, whose batches are sized by the times of the jobs.
    pub(super) link: Arc<LinkState>,
    pub(super) key: BatchKey<Mapped<T, U>>,
    pub(super) mapper: Mapper<T, F>,
    /// For the rest of a job that was cut short, with the channel at which each lane waits.
    pub(super) pieces: Vec<(Arc<Pieces>, PoolArc<Channel>)>,
    pub(super) progress: MergeProgress<T, U>,
}

pub(super) struct MergeProgress<T, U> {
    passed: u64,
    sizer: BatchSizer,
    /// Results that a lane sent before those that were wanted.
    early: Vec<Mapped<T, U>>,
    /// The results of jobs so short that they are not worth a batch each, and their time.
    unsent: (Vec<U>, Nanos),
}

impl<T, U> Default for MergeProgress<T, U> {
    fn default() -> Self {
        let (passed, sizer, early, unsent) = Default::default();
        MergeProgress { passed, sizer, early, unsent }
    }
}

impl<T: Send, U: Send, F: FnMut(T) -> Result<U, Fault>> Merger<T, U, F> {
    pub(super) async fn run(mut self) {
        let outcome = self.merge().await;
        self.flush().await;
        if let Err(error) = outcome {
            self.outlet.fail(error).await;
        }
    }

    async fn merge(&mut self) -> Result<(), Error> {
        let mut windows = WindowSizer::default();
        while !self.outlet.state.is_closed()
            && let Some(offer) = self.receive(self.order).await.transpose()?.flatten()
            && let Some(mapped) = self.results_of(offer).await
        {
            let (before, time) = (self.progress.passed, mapped.time);
            let rest = self.pass_on(mapped).await?;
            if rest.len() > 0 {
                self.finish_in_pieces(rest).await?;
            }
            let items = (self.progress.passed - before) as usize;
            let window = windows.window(items, time, self.lanes.len());
            self.credits.send(Credit { items, window }).wait(POINT).await;
        }
        Ok(())
    }

    /// A piece is too short to be cut short in turn.
    async fn finish_in_pieces(&mut self, mut rest: IntoIter<T>) -> Result<(), Error> {
        let mut offered = VecDeque::new();
        self.progress.sizer = BatchSizer::default();
        self.link.resize(1);
        while !self.outlet.state.is_closed() && !self.outlet.status.is_stopped() {
            while offered.len() < WindowSizer::first(self.lanes.len()) && rest.len() > 0 {
                let items = rest.by_ref().take(self.link.size().min(ITEMS_PER_CHECK));
                let piece = Offer::new(self.mapper.key.pack(items.collect()));
                self.pieces.iter().for_each(|(pieces, _)| pieces.push(piece.clone()));
                offered.push_back(piece);
            }
            for (_, lane) in &self.pieces {
                SchedulerHandle::remote(None).wake(lane, Side::Reading);
            }
            let Some(piece) = offered.pop_front() else { break };
            let Some(mapped) = self.results_of(piece).await else { break };
            self.pass_on(mapped).await?;
        }
        Ok(())
    }

    /// `None` if the step is being stopped.
    async fn results_of(&mut self, offer: Arc<Offer>) -> Option<Mapped<T, U>> {
        let lane = match offer.claim(self.lanes.len()) {
            Ok(job) => {
                self.flush().await;
                return Some(self.mapper.run(offer, job));
            }
            Err(lane) => self.lanes.at(lane),
        };
        loop {
            let early = &mut self.progress.early;
            if let Some(index) = early.iter().position(|it| Arc::ptr_eq(&it.offer, &offer)) {
                return Some(early.swap_remove(index));
            }
            let mapped = self.receive(lane).await?;
            self.progress.early.push(self.key.open(mapped));
        }
    }

    /// Returns what is left of the job.
    async fn pass_on(&mut self, mapped: Mapped<T, U>) -> Result<IntoIter<T>, Error> {
        let (Mapped { items, fault, rest, time, .. }, progress) = (mapped, &mut self.progress);
        let count = items.len();
        progress.passed += count as u64;
        self.outlet.counts.add(count, 0);
        let wanted = self.outlet.state.size();
        self.link.resize(progress.sizer.size(count, count, time, wanted));
        match &mut progress.unsent.0 {
            unsent if unsent.is_empty() => *unsent = items,
            unsent => unsent.extend(items),
        }
        progress.unsent.1 += time;
        let is_full = progress.passed > FIRST_ITEMS && progress.unsent.0.len() >= wanted;
        if is_full || progress.unsent.1 >= LEAST_JOB_TIME || self.outlet.is_synchronous {
            self.flush().await;
        }
        fault.map_or(Ok(rest), |fault| Err(self.name.error(self.progress.passed + 1, fault)))
    }

    async fn flush(&mut self) {
        self.outlet.send(std::mem::take(&mut self.progress.unsent).0).await;
    }

    /// No result waits for another.
    async fn receive<V: 'static>(&mut self, port: In<V>) -> Option<V> {
        if !self.progress.unsent.0.is_empty() {
            let mut token = pin!(port.recv(POINT));
            match std::future::poll_fn(|context| Poll::Ready(token.as_mut().poll(context))).await {
                Poll::Ready(token) => return token,
                Poll::Pending => self.flush().await,
            }
        }
        port.recv(POINT).await
    }
}
