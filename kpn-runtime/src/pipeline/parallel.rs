//! `par_map`: a process that splits the stream into jobs, a lane for each worker, and one that
//! merges the results in order.
//!
//! Every lane is offered every job, and the first that is free claims it. Which lane that is depends
//! on the schedule, but what the step sends does not. The merger reports each job back to the
//! splitter, which so keeps a bounded number in hand.

use super::job::{Mapper, Offer, Pieces};
use super::link::{Inlet, ItemStream};
use super::merger::{Credit, MergeProgress, Merger, Order};
use super::plan::{Draft, END, Plan};
use super::policy::WindowSizer;
use super::scope::BatchKey;
use super::step::{Fault, POINT, StepName, step};
use crate::inspect::ItemCounts;
use crate::process::{In, Out, Outs};
use crate::{Error, channel};
use std::sync::Arc;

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
    let status = plan.status.clone();
    let mapper = || Mapper { map: status.own(new_map()), key: key.clone(), status: status.clone() };
    // The credits bound what these channels hold.
    let (mut offer_senders, offers): (Vec<_>, Vec<_>) =
        (0..workers).map(|_| channel(usize::MAX)).unzip();
    let (result_senders, results): (Vec<_>, Vec<_>) =
        (0..workers).map(|_| channel(usize::MAX)).unzip();
    let (order, credits) = (channel(usize::MAX), channel(usize::MAX));
    let pieces: Vec<_> =
        offer_senders.iter_mut().map(|it| (Arc::<Pieces>::default(), it.channel())).collect();

    let (mut draft, link) = (Draft::new(name.with(step!("split"))), input.state.clone());
    let mut splitter = Splitter {
        inlet: draft.inlet(input),
        credits: draft.wiring.input(credits.1),
        order: draft.wiring.output(order.0),
        lanes: draft.wiring.outputs(offer_senders),
        key: key.clone(),
        counts: draft.counts.clone(),
        most_items: plan.in_flight.unwrap_or(usize::MAX),
    };
    plan.add(draft, async move {
        let ending = splitter.run().await.map(|()| None);
        splitter.order.send(ending).wait(POINT).await;
        // The lanes end with this process, and the merger may yet have pieces of a job for them.
        while splitter.credits.recv(POINT).await.is_some() {}
        END
    });

    for (lane, (offers, results)) in offers.into_iter().zip(result_senders).enumerate() {
        let mut draft = Draft::new(name);
        let input = (lane, draft.wiring.input(offers), pieces[lane].0.clone());
        let output = (draft.wiring.output(results), results_key.clone());
        let serving = mapper().serve(input, output, draft.counts.clone());
        plan.add(draft, async move {
            serving.await;
            END
        });
    }

    let mut draft = Draft::new(name.with(step!("merge")));
    let (order, lanes) = (draft.wiring.input(order.1), draft.wiring.inputs(results));
    let (mut outlet, stream) = plan.outlet(&mut draft);
    // A job's items count as held until the next step has taken them.
    outlet.is_synchronous = plan.in_flight.is_some();
    let merger = Merger {
        name,
        order,
        lanes,
        credits: draft.wiring.output(credits.0),
        outlet,
        link,
        key: results_key,
        mapper: mapper(),
        pieces,
        progress: MergeProgress::default(),
    };
    plan.add(draft, async move {
        merger.run().await;
        END
    });
    stream
}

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
    async fn run(&mut self) -> Result<(), Error> {
        let (mut jobs, mut held, mut window) = (0, 0, WindowSizer::first(self.lanes.len()));
        let mut rest = Vec::new().into_iter();
        loop {
            let size = self.inlet.state.size().min(self.most_items / (2 * self.lanes.len())).max(1);
            if jobs >= window || held + size > self.most_items {
                let Some(credit) = self.credits.recv(POINT).await else { return Ok(()) };
                (jobs, held, window) = (jobs - 1, held - credit.items, credit.window);
                continue;
            }
            if rest.len() == 0 {
                let Some(items) = self.inlet.next().await? else { return Ok(()) };
                rest = items.into_iter();
            }
            // A batch of about the right size is not worth copying.
            let items = if rest.len() <= (2 * size).min(self.most_items - held) {
                Vec::from_iter(std::mem::take(&mut rest))
            } else {
                Vec::from_iter(rest.by_ref().take(size))
            };
            (jobs, held) = (jobs + 1, held + items.len());
            self.counts.add(0, items.len());
            let offer = Offer::new(self.key.pack(items));
            for lane in 0..self.lanes.len() {
                self.lanes.at(lane).send(offer.clone()).wait(POINT).await;
            }
            self.order.send(Ok(Some(offer))).wait(POINT).await;
        }
    }
}
