//! The first step, which draws items from an iterator on a thread that may block.
//!
//! An item must reach the next step even if the iterator then blocks for ever. So the source sends
//! each batch first, as a ring that the reader can look into, and fills it afterwards.

use super::link::{Contents, ItemStream, OpenBatch, Outlet};
use super::plan::{Draft, END, Plan, StopFlag};
use super::policy::{BatchSizer, SLOW_SOURCE};
use super::step::{Fault, StepName};
use crate::sync::clock;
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
        let (mut sizer, mut own_size, mut is_urgent) = (BatchSizer::default(), 1, true);
        loop {
            let (size, before) = (self.outlet.state.size().min(own_size), self.drawn);
            let (started, is_over);
            let time = if size <= 1 {
                let mut item = Vec::with_capacity(1);
                started = clock::now();
                is_over = self.draw(1, |it| item.push(it))?;
                let time = clock::now() - started;
                self.outlet.send(item).await;
                time
            } else {
                let (mut ring, items) = rtrb::RingBuffer::new(size);
                self.outlet.state.is_awaited.store(false, Relaxed);
                self.outlet.put(Contents::Open(OpenBatch { items, is_urgent })).await;
                started = clock::now();
                let outcome = self.draw(size, |it| assert!(ring.push(it).is_ok()));
                self.outlet.counts.sent.fetch_add(self.drawn - before, Relaxed);
                is_over = outcome?;
                clock::now() - started
            };
            if is_over {
                return Ok(());
            }
            let count = self.drawn - before;
            own_size = sizer.size(count as usize, 0, time, 1);
            is_urgent = time > count * SLOW_SOURCE;
        }
    }

    /// Draws up to `most` items, or fewer if they are awaited. Returns whether there are no more.
    #[inline]
    fn draw(&mut self, most: usize, mut put: impl FnMut(T)) -> Result<bool, Fault> {
        let (state, end) = (&*self.outlet.state, self.limit.min(self.drawn + most as u64));
        Fault::catch(|| {
            while self.drawn < end {
                // Asked before each item, since the next one may never come.
                if state.is_closed() || self.stop.is_raised() {
                    return Ok(true);
                }
                let Some(item) = self.items.next() else { return Ok(true) };
                put(item?);
                self.drawn += 1;
                if state.is_awaited.load(Relaxed) {
                    break;
                }
            }
            Ok(self.drawn == self.limit)
        })
    }
}
