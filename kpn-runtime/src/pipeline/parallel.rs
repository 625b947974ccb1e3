//! `par_map`: a process that splits the stream into jobs, a lane for each worker, and one that merges
//! the results in order.
//!
//! Every lane is offered every job, and the first that is free claims it. The merger is told of the
//! jobs in their order, and so knows which lane to wait for; a job that no lane has claimed yet, it
//! does itself. Which lane does a job depends on the schedule, but what the step sends does not.
//! The merger reports each job back to the splitter, which so keeps a bounded number in hand.

use super::link::{Inlet, ItemStream, LinkState, Outlet};
use super::plan::{Draft, END, Plan, StopFlag};
use super::policy::{BatchSizer, LEAST_JOB_TIME, WindowSizer};
use super::scope::{Batch, BatchKey};
use super::step::{Fault, POINT, StepName, step};
use crate::inspect::ItemCounts;
use crate::memory::TakeOnce;
use crate::process::{In, Ins, Out, Outs};
use crate::sync::clock::{self, Nanos};
use crate::{Error, channel};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Poll;
use std::vec::IntoIter;

const UNCLAIMED: usize = usize::MAX;

struct Offer {
    /// Who has claimed the job. It orders nothing: `items` and the channels do that.
    lane: AtomicUsize,
    items: TakeOnce<Batch>,
}

impl Offer {
    /// The job's items, or else the lane that has them.
    fn claim(&self, lane: usize) -> Result<Batch, usize> {
        self.lane.compare_exchange(UNCLAIMED, lane, Relaxed, Relaxed)?;
        Ok(self.items.take().expect("a job is claimed once"))
    }
}

/// The results of a job, up to its first failure.
struct Mapped<U> {
    items: Vec<U>,
    fault: Option<Fault>,
    time: Nanos,
}

/// The merger has passed on a job of that many items, and would have that many jobs in hand.
struct Credit {
    items: usize,
    window: usize,
}

/// One lane's closure, and what it needs to do a job.
struct Mapper<T, F> {
    map: F,
    key: BatchKey<Vec<T>>,
    stop: StopFlag,
}

impl<T: Send, U, F: FnMut(T) -> Result<U, Fault>> Mapper<T, F> {
    fn run(&mut self, job: Batch) -> Mapped<U> {
        let (started, input) = (clock::now(), self.key.open(job));
        let (mut items, mut input) = (Vec::with_capacity(input.len()), input.into_iter());
        let outcome = Fault::catch(|| map_all(&mut self.map, &mut input, &mut items, &self.stop));
        Mapped { items, fault: outcome.err(), time: clock::now() - started }
    }
}

/// A function of its own, so that the compiler knows that its arguments are not aliased.
#[inline(never)]
fn map_all<T, U>(
    map: &mut impl FnMut(T) -> Result<U, Fault>,
    input: &mut IntoIter<T>,
    output: &mut Vec<U>,
    stop: &StopFlag,
) -> Result<(), Fault> {
    let is_stopped = stop.watcher();
    for item in input.take_while(|_| !is_stopped()) {
        output.push(map(item)?);
    }
    Ok(())
}

/// `new_map` makes the closure of each lane.
pub(super) fn add<'env, T: Send + 'env, U: Send + 'env, F>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: ItemStream<T>,
    new_map: impl Fn() -> F,
) -> ItemStream<U>
where
    F: FnMut(T) -> Result<U, Fault> + Send + 'env,
{
    let (workers, key, results_key) = (plan.workers(), plan.scope.key(), plan.scope.key());
    let stop = plan.stop.clone();
    let mapper = || Mapper { map: new_map(), key: key.clone(), stop: stop.clone() };
    // The credits bound what these channels hold.
    let (offer_senders, offers): (Vec<_>, Vec<_>) =
        (0..workers).map(|_| channel(usize::MAX)).unzip();
    let (result_senders, results): (Vec<_>, Vec<_>) =
        (0..workers).map(|_| channel(usize::MAX)).unzip();
    let (order, credits) = (channel(usize::MAX), channel(usize::MAX));

    let (mut draft, link) = (Draft::new(name.with(step!("split"))), input.state.clone());
    let splitter = Splitter {
        inlet: draft.inlet(input),
        credits: draft.wiring.input(credits.1),
        order: draft.wiring.output(order.0),
        lanes: draft.wiring.outputs(offer_senders),
        key: key.clone(),
        counts: draft.counts.clone(),
        most_items: plan.in_flight.unwrap_or(usize::MAX),
    };
    plan.add(draft, splitter.run());

    for (lane, (offers, results)) in offers.into_iter().zip(result_senders).enumerate() {
        let (mut draft, mut mapper, key) = (Draft::new(name), mapper(), results_key.clone());
        let (offers, results) =
            (draft.wiring.input::<Arc<Offer>>(offers), draft.wiring.output(results));
        let counts = draft.counts.clone();
        plan.add(draft, async move {
            while let Some(offer) = offers.recv(POINT).await {
                let Ok(job) = offer.claim(lane) else { continue };
                let mapped = mapper.run(job);
                counts.add(mapped.items.len(), mapped.items.len());
                results.send(key.pack(mapped)).wait(POINT).await;
            }
            END
        });
    }

    let mut draft = Draft::new(name.with(step!("merge")));
    let (order, lanes) = (draft.wiring.input(order.1), draft.wiring.inputs(results));
    let (mut outlet, stream) = plan.outlet(&mut draft);
    // A job's items count as held until the next step has taken them.
    outlet.is_synchronous = plan.in_flight.is_some();
    let credits = draft.wiring.output(credits.0);
    let mut merger = Merger {
        name,
        order,
        lanes,
        credits,
        outlet,
        link,
        key: results_key,
        unsent: (Vec::new(), 0),
    };
    let mapper = mapper();
    plan.add(draft, async move {
        let outcome = merger.run(mapper).await;
        merger.flush().await;
        if let Err(error) = outcome {
            merger.outlet.fail(error).await;
        }
        END
    });
    stream
}

/// A job, or the failure that ends the stream.
type Order = Result<Arc<Offer>, Error>;

struct Splitter<T> {
    inlet: Inlet<T>,
    credits: In<Credit>,
    order: Out<Order>,
    lanes: Outs<Arc<Offer>>,
    key: BatchKey<Vec<T>>,
    counts: Arc<ItemCounts>,
    most_items: usize,
}

impl<T: Send> Splitter<T> {
    async fn run(mut self) -> crate::language::StepResult {
        let (mut jobs, mut held, mut window) = (0, 0, WindowSizer::first(self.lanes.len()));
        let mut rest = Vec::new().into_iter();
        loop {
            let size = self.inlet.state.size().min(self.most_items / (2 * self.lanes.len())).max(1);
            while jobs >= window || held + size > self.most_items {
                let Some(credit) = self.credits.recv(POINT).await else { return END };
                (jobs, held, window) = (jobs - 1, held - credit.items, credit.window);
            }
            if rest.len() == 0 {
                match self.inlet.next().await {
                    Ok(Some(items)) => rest = items.into_iter(),
                    Ok(None) => return END,
                    Err(error) => {
                        self.order.send(Err(error)).wait(POINT).await;
                        return END;
                    }
                }
            }
            // A batch of about the right size is not worth copying.
            let is_whole = rest.len() <= (2 * size).min(self.most_items - held);
            let items = match is_whole {
                true => Vec::from_iter(std::mem::take(&mut rest)),
                false => Vec::from_iter(rest.by_ref().take(size)),
            };
            (jobs, held) = (jobs + 1, held + items.len());
            self.counts.add(0, items.len());
            let items = TakeOnce::new(Some(self.key.pack(items)));
            let offer = Arc::new(Offer { lane: AtomicUsize::new(UNCLAIMED), items });
            for lane in 0..self.lanes.len() {
                self.lanes.at(lane).send(offer.clone()).wait(POINT).await;
            }
            self.order.send(Ok(offer)).wait(POINT).await;
        }
    }
}

struct Merger<U> {
    name: StepName,
    order: In<Order>,
    lanes: Ins<Batch>,
    credits: Out<Credit>,
    outlet: Outlet<U>,
    /// The link into the step, whose batches are sized by the times of the jobs.
    link: Arc<LinkState>,
    key: BatchKey<Mapped<U>>,
    /// The results of jobs so short that they are not worth a batch each, and their time.
    unsent: (Vec<U>, Nanos),
}

impl<U: Send> Merger<U> {
    async fn run<T: Send>(
        &mut self,
        mut mapper: Mapper<T, impl FnMut(T) -> Result<U, Fault>>,
    ) -> Result<(), Error> {
        let (mut sizer, mut windows, mut passed) =
            (BatchSizer::default(), WindowSizer::default(), 0);
        while !self.outlet.state.is_closed()
            && let Some(offer) = self.receive(self.order).await
        {
            let Mapped { items, fault, time } = match offer?.claim(self.lanes.len()) {
                Ok(job) => mapper.run(job),
                Err(lane) => match self.receive(self.lanes.at(lane)).await {
                    Some(mapped) => self.key.open(mapped),
                    None => break,
                },
            };
            let count = items.len();
            passed += count as u64;
            self.outlet.counts.add(count, 0);
            self.link.resize(sizer.size(count, count, time, self.outlet.state.size()));
            match &mut self.unsent.0 {
                unsent if unsent.is_empty() => *unsent = items,
                unsent => unsent.extend(items),
            }
            self.unsent.1 += time;
            if self.unsent.1 >= LEAST_JOB_TIME || self.outlet.is_synchronous {
                self.flush().await;
            }
            if let Some(fault) = fault {
                return Err(self.name.error(passed + 1, fault));
            }
            let window = windows.window(count, time, self.lanes.len());
            self.credits.send(Credit { items: count, window }).wait(POINT).await;
        }
        Ok(())
    }

    async fn flush(&mut self) {
        self.outlet.send(std::mem::take(&mut self.unsent).0).await;
    }

    /// No result waits for another.
    async fn receive<V: 'static>(&mut self, port: In<V>) -> Option<V> {
        if !self.unsent.0.is_empty() {
            let mut token = pin!(port.recv(POINT));
            match std::future::poll_fn(|context| Poll::Ready(token.as_mut().poll(context))).await {
                Poll::Ready(token) => return token,
                Poll::Pending => self.flush().await,
            }
        }
        port.recv(POINT).await
    }
}
