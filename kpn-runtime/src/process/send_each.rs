//! `v <- ..items` in an exclusive or a blocking process. It draws an item only when the channel has
//! taken the one before, as the loop `for x in items { v <- x; }` would.

use super::burst::{Burst, is_drawn_at_once};
use super::policy::TURNS_BEFORE_RUN;
use super::{KnownSend, Out};
use crate::error::hidden_failure::{self, Listener};
use std::pin::Pin;
use std::task::{Context, Poll};

/// The future of `v <- ..items`.
#[must_use]
pub struct SendEach<I: Iterator> {
    port: Out<I::Item>,
    point: u32,
    is_batched: bool,
    /// `None` after the last item.
    items: Option<I>,
    /// Whether the last burst asked for a suspension that has yet to happen.
    must_suspend: bool,
}

// The iterator is never pinned.
impl<I: Iterator> Unpin for SendEach<I> {}

impl<T: 'static, I: Iterator<Item = T>> SendEach<I> {
    /// Sends until the process must suspend. The iterator is a local meanwhile, which the compiler
    /// can keep in registers, and at the first burst it still knows the iterator's constants.
    #[inline(always)]
    fn start(port: Out<T>, mut items: I, is_batched: bool, point: u32) -> Self {
        let burst = Self::send(port, &mut items, is_batched);
        let items = (burst == Burst::Unfinished).then_some(items);
        SendEach { port, point, is_batched, items, must_suspend: burst != Burst::Done }
    }

    /// Sends the first few items one by one, since a short burst is not worth a run. `send_items`
    /// sends the rest.
    #[inline(always)]
    fn send(port: Out<T>, items: &mut I, is_batched: bool) -> Burst {
        let may_fail = !is_drawn_at_once::<I>();
        let _listener = may_fail.then(Listener::new);
        let has_failed = || may_fail && hidden_failure::is_heard();
        for sent in 0..TURNS_BEFORE_RUN {
            match items.next() {
                Some(item) if !has_failed() => {
                    if port.send(item).must_wait() {
                        return Burst::Unfinished;
                    }
                }
                // The items are at their end. Now and then an empty burst goes on to the slow path,
                // as does any that has met a failure.
                _ if !has_failed() && (sent > 0 || !port.count_empty_burst()) => {
                    return Burst::Done;
                }
                _ => return end_burst(port),
            }
        }
        port.with(
            #[inline(always)]
            |output| output.send_items(items, is_batched, false),
        )
    }

    #[inline(always)]
    fn resume(&mut self) {
        let Some(items) = self.items.take() else { return };
        *self = Self::start(self.port, items, self.is_batched, self.point);
    }
}

#[cold]
fn end_burst<T: 'static>(port: Out<T>) -> Burst {
    port.with(|output| output.end_burst())
}

impl<I: Iterator<Item: 'static>> Future for SendEach<I> {
    type Output = ();

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        if !self.must_suspend && self.items.is_some() {
            self.resume();
        }
        if !std::mem::take(&mut self.must_suspend) {
            return Poll::Ready(());
        }
        self.port.suspend_at(self.point);
        Poll::Pending
    }
}

/// What an exclusive process can draw from while it waits for room.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot move between workers while `v <- ..items` waits for room",
    label = "this must be `Send`",
    note = "collect the items first, or mark the process `#[blocking]`"
)]
pub trait SendItems: Send {}

#[diagnostic::do_not_recommend]
impl<I: Send> SendItems for I {}

impl<T: 'static> Out<T> {
    /// Sends every item, in an exclusive process.
    #[inline(always)]
    pub fn send_each<I: IntoIterator<Item = T, IntoIter: SendItems>>(
        self,
        items: I,
        is_batched: bool,
        point: u32,
    ) -> KnownSend<SendEach<I::IntoIter>> {
        KnownSend::new(SendEach::start(self, items.into_iter(), is_batched, point))
    }

    /// Sends every item, in a blocking process.
    #[inline(always)]
    pub fn send_each_locally<I: IntoIterator<Item = T>>(
        self,
        items: I,
        point: u32,
    ) -> SendEach<I::IntoIter> {
        SendEach::start(self, items.into_iter(), false, point)
    }
}
