//! The first step, which draws items from an iterator on a thread that may block.
//!
//! An item must reach the next step even if the iterator then blocks for ever. So the source sends
//! each batch first, as a vector that the reader can look into, and fills it afterwards.

use super::link::{Contents, ItemStream, LinkState, OpenBatch, Outlet};
use super::open_batch;
use super::plan::{Draft, END, Plan, StopFlag};
use super::policy::{BatchSizer, SLOW_SOURCE, first_source_batch};
use super::step::{Fault, StepName};
use crate::sync::clock::{self, Nanos};
use std::sync::atomic::Ordering::Relaxed;

/// Draws at most `limit` items.
pub(super) fn add<'env, T: Send + 'env>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    items: impl Iterator<Item = Result<T, Fault>> + Send + 'env,
    limit: u64,
) -> ItemStream<T> {
    let mut draft = Draft::new(name);
    let (outlet, stream) = plan.outlet(&mut draft);
    let mut source = SourceStep { items, drawn: 0, limit, outlet, stop: plan.stop.clone() };
    plan.add_source(draft, async move {
        if let Err(fault) = source.run().await {
            source.outlet.fail(name.error(source.drawn + 1, fault)).await;
        }
        END
    });
    ItemStream { is_from_source: true, ..stream }
}

struct SourceStep<I, T> {
    items: I,
    drawn: u64,
    limit: u64,
    outlet: Outlet<T>,
    stop: StopFlag,
}

impl<T: Send, I: Iterator<Item = Result<T, Fault>>> SourceStep<I, T> {
    async fn run(&mut self) -> Result<(), Fault> {
        let (mut sizer, mut size, mut is_urgent) = (BatchSizer::default(), 1, true);
        loop {
            let before = self.drawn;
            let (outcome, time) = if size <= 1 {
                let mut item = Vec::with_capacity(1);
                let drawn = self.draw(1, |it| item.push(it));
                self.outlet.send(item).await;
                drawn
            } else {
                let (mut filler, items) = open_batch::with_capacity(size);
                self.outlet.state.is_awaited.store(false, Relaxed);
                self.outlet.put(Contents::Open(OpenBatch { items, is_urgent })).await;
                let drawn = self.draw(size, filler.pusher());
                self.outlet.counts.sent.fetch_add(self.drawn - before, Relaxed);
                drawn
            };
            if outcome? {
                return Ok(());
            }
            let (count, state) = (self.drawn - before, &self.outlet.state);
            size = state.size().min(sizer.size(count as usize, 0, time, 1));
            if before == 0 {
                size = first_source_batch(time).min(state.most);
            }
            is_urgent = time > count * SLOW_SOURCE;
        }
    }

    /// Draws up to `most` items, or fewer if they are awaited. Returns whether there are no more,
    /// and how long it took.
    #[inline(always)]
    fn draw(&mut self, most: usize, put: impl FnMut(T)) -> (Result<bool, Fault>, Nanos) {
        let SourceStep { items, drawn, limit, outlet, stop } = self;
        let (started, end) = (clock::now(), (*limit).min(*drawn + most as u64));
        let outcome = Fault::catch(|| draw(items, drawn, end, (&outlet.state, stop), put));
        (outcome.map(|is_over| is_over || drawn == limit), clock::now() - started)
    }
}

/// A function of its own, so that the compiler knows that the iterator is not aliased.
#[inline(never)]
fn draw<T>(
    items: &mut impl Iterator<Item = Result<T, Fault>>,
    drawn: &mut u64,
    end: u64,
    (link, stop): (&LinkState, &StopFlag),
    mut put: impl FnMut(T),
) -> Result<bool, Fault> {
    let is_stopped = stop.watcher();
    while *drawn < end {
        // Asked before each item, since the next one may never come.
        if link.is_closed() || is_stopped() {
            return Ok(true);
        }
        let Some(item) = items.next() else { return Ok(true) };
        put(item?);
        *drawn += 1;
        if link.is_awaited.load(Relaxed) {
            break;
        }
    }
    Ok(false)
}
