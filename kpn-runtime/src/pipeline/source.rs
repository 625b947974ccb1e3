//! The steps that draw from the user's iterators: the source, and `flat_map`. An iterator may block,
//! so each has a thread of its own.
//!
//! An item must reach the next step even if the iterator then blocks for ever. So a batch is sent
//! first, as a vector that the reader can look into, and filled afterwards.

use super::link::{BatchContents, Inlet, ItemStream, LinkState, OpenBatch, Outlet};
use super::open_batch;
use super::plan::{Draft, END, Plan};
use super::policy::{BatchSizer, SLOW_SOURCE, first_source_batch};
use super::step::{Fault, StepName};
use crate::Error;
use crate::error::hidden_failure;
use crate::sync::clock::{self, Nanos};
use std::sync::atomic::Ordering::Relaxed;
use std::vec::IntoIter;

/// Draws at most `limit` items.
pub(super) fn add<'env, T: Send + 'env>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    items: impl Iterator<Item = Result<T, Fault>> + Send + 'env,
    limit: u64,
) -> ItemStream<T> {
    let mut draft = Draft::new(name);
    let ((mut drawer, stream), mut items) =
        (Drawer::new(plan, &mut draft, limit), plan.status.own(items));
    plan.add_blocking(draft, async move {
        if let Err(fault) = drawer.draw_all(&mut *items).await {
            drawer.outlet.fail(name.error(drawer.drawn + 1, fault)).await;
        }
        END
    });
    stream
}

pub(super) fn add_flat_map<'env, T: Send + 'env, I>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: ItemStream<T>,
    f: impl FnMut(T) -> I + Send + 'env,
) -> ItemStream<I::Item>
where
    I: IntoIterator<Item: Send + 'env, IntoIter: Send + 'env>,
{
    let mut draft = Draft::new(name);
    let mut inlet = draft.inlet(input);
    let (mut drawer, stream) = Drawer::new(plan, &mut draft, u64::MAX);
    let mut items = plan.status.own(Flattening { f, input: Vec::new().into_iter(), current: None });
    plan.add_blocking(draft, async move {
        if let Err(error) = items.run(name, &mut inlet, &mut drawer).await {
            drawer.outlet.fail(error).await;
        }
        END
    });
    stream
}

/// The items that `f` makes of one batch.
struct Flattening<F, T, I> {
    f: F,
    input: IntoIter<T>,
    current: Option<I>,
}

impl<F: FnMut(T) -> J, T, J: IntoIterator> Iterator for Flattening<F, T, J::IntoIter> {
    type Item = Result<J::Item, Fault>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(item) = self.current.as_mut().and_then(Iterator::next) {
                return Some(Ok(item));
            } else if let Some(error) = hidden_failure::take_reported() {
                return Some(Err(Fault::ReadFailure(error)));
            }
            self.current = None;
            self.current = Some((self.f)(self.input.next()?).into_iter());
            // What the closure has met is its own affair.
            hidden_failure::take_reported();
        }
    }
}

impl<F: FnMut(T) -> J, T: Send, J: IntoIterator<Item: Send>> Flattening<F, T, J::IntoIter> {
    async fn run(
        &mut self,
        name: StepName,
        inlet: &mut Inlet<T>,
        drawer: &mut Drawer<J::Item>,
    ) -> Result<(), Error> {
        let mut received = 0;
        while !drawer.outlet.state.is_closed()
            && let Some(items) = inlet.next().await?
        {
            let (count, drawn, time) = (items.len(), drawer.drawn, drawer.time);
            (self.input, received) = (items.into_iter(), received + count as u64);
            let outcome = drawer.draw_all(self).await;
            outcome.map_err(|fault| name.error(received - self.input.len() as u64, fault))?;
            let made = (drawer.drawn - drawn) as usize;
            inlet.resize(count, made, drawer.time - time, drawer.outlet.state.size());
            if drawer.is_open {
                drawer.outlet.put(BatchContents::Items(Vec::new())).await;
            }
        }
        Ok(())
    }
}

struct Drawer<T> {
    outlet: Outlet<T>,
    drawn: u64,
    limit: u64,
    /// The time that drawing has taken.
    time: Nanos,
    sizer: BatchSizer,
    /// The size of the next batch, and whether the iterator is slow.
    next: (usize, bool),
    /// Whether the last batch was an open one, which the reader takes when another token comes.
    is_open: bool,
}

impl<T: Send> Drawer<T> {
    fn new<'env>(plan: &mut Plan<'_, 'env>, draft: &mut Draft, limit: u64) -> (Self, ItemStream<T>)
    where
        T: 'env,
    {
        let ((outlet, stream), sizer) = (plan.outlet(draft), BatchSizer::default());
        plan.drawn_links.push(outlet.state.clone());
        let drawer =
            Drawer { outlet, drawn: 0, limit, time: 0, sizer, next: (1, true), is_open: false };
        (drawer, ItemStream { may_be_open: true, ..stream })
    }

    async fn draw_all(
        &mut self,
        items: &mut impl Iterator<Item = Result<T, Fault>>,
    ) -> Result<(), Fault> {
        loop {
            let ((size, is_urgent), before) = (self.next, self.drawn);
            self.is_open = size > 1;
            let (outcome, time) = if self.is_open {
                let (mut filler, taker) = open_batch::with_capacity(size);
                self.outlet.state.forget_wait();
                self.outlet.put(BatchContents::Open(OpenBatch { items: taker, is_urgent })).await;
                let drawn = self.draw(items, size, filler.pusher());
                self.outlet.counts.sent.fetch_add(self.drawn - before, Relaxed);
                drawn
            } else {
                let mut item = Vec::with_capacity(1);
                let drawn = self.draw(items, 1, |it| item.push(it));
                self.outlet.send(item).await;
                drawn
            };
            let (count, state) = (self.drawn - before, &self.outlet.state);
            if count > 0 {
                let size = state.size().min(self.sizer.size(count as usize, 0, time, 1));
                let size =
                    if before == 0 { first_source_batch(time).min(state.most) } else { size };
                self.next = (size, time > count * SLOW_SOURCE);
            }
            if outcome? {
                return Ok(());
            }
        }
    }

    /// Draws up to `most` items, or fewer if they are awaited. Returns whether there are no more,
    /// and how long it took.
    #[inline(always)]
    fn draw(
        &mut self,
        items: &mut impl Iterator<Item = Result<T, Fault>>,
        most: usize,
        put: impl FnMut(T),
    ) -> (Result<bool, Fault>, Nanos) {
        let Drawer { outlet: Outlet { state, .. }, drawn, limit, .. } = self;
        // Asked before every item, here or in `draw`, since the next one may never come.
        if state.is_closed() {
            return (Ok(true), 0);
        }
        let (started, end) = (clock::now(), (*limit).min(*drawn + most as u64));
        let outcome = Fault::catch(|| {
            let _listener = hidden_failure::Listener::new();
            let has_ended = draw(items, drawn, end, state, put)?;
            hidden_failure::take_reported()
                .map_or(Ok(has_ended || drawn == limit), |it| Err(Fault::ReadFailure(it)))
        });
        let time = clock::now() - started;
        self.time += time;
        (outcome, time)
    }
}

/// A function of its own, so that the compiler knows that the iterator is not aliased.
#[inline(never)]
fn draw<T>(
    items: &mut impl Iterator<Item = Result<T, Fault>>,
    drawn: &mut u64,
    end: u64,
    link: &LinkState,
    put: impl FnMut(T),
) -> Result<bool, Fault> {
    // A local can be kept in registers, where an argument this large stays in memory.
    let mut put = put;
    while *drawn < end {
        let Some(item) = items.next() else { return Ok(true) };
        put(item?);
        *drawn += 1;
        if link.is_awaited_or_closed() {
            break;
        }
    }
    Ok(false)
}
