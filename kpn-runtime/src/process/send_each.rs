//! `v <- ..items` in an exclusive or a blocking process. It draws an item only when the channel has
//! taken the one before, as the loop `for x in items { v <- x; }` would.

use super::io::Burst;
use super::policy::FLAT_BYTES;
use super::{KnownSend, Out};
use crate::error::hidden_failure::Listener;
use std::pin::Pin;
use std::task::{Context, Poll};

/// The future of `v <- ..items`.
#[must_use]
pub struct SendEach<T, I> {
    port: Out<T>,
    point: u32,
    is_batched: bool,
    /// `None` after the last item.
    items: Option<I>,
}

// The iterator is never pinned.
impl<T, I> Unpin for SendEach<T, I> {}

impl<T: 'static, I: Iterator<Item = T>> SendEach<T, I> {
    #[inline(always)]
    fn send(port: Out<T>, items: &mut Option<I>, is_batched: bool) -> Burst {
        let Some(items) = items else { return Burst::Done };
        let _listener = Listener::new();
        port.with(
            #[inline(always)]
            |output| output.send_items(items, is_batched, false),
        )
    }
}

impl<T: 'static, I: Iterator<Item = T>> Future for SendEach<T, I> {
    type Output = ();

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        let SendEach { port, point, is_batched, ref mut items } = *self;
        let burst = if size_of::<I>() <= FLAT_BYTES {
            // The compiler can keep a local in registers, but not a part of the future.
            let mut local = items.take();
            let burst = Self::send(port, &mut local, is_batched);
            *items = local;
            burst
        } else {
            Self::send(port, items, is_batched)
        };
        match burst {
            Burst::Done => return Poll::Ready(()),
            Burst::DoneButSuspend => *items = None,
            Burst::Unfinished => {}
        }
        port.suspend_at(point);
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
    pub fn send_each<I: Iterator<Item = T> + SendItems>(
        self,
        items: impl IntoIterator<Item = T, IntoIter = I>,
        is_batched: bool,
        point: u32,
    ) -> KnownSend<SendEach<T, I>> {
        KnownSend::new(SendEach { port: self, point, is_batched, items: Some(items.into_iter()) })
    }

    /// Sends every item, in a blocking process.
    #[inline(always)]
    pub fn send_each_locally<I: IntoIterator<Item = T>>(self, items: I, point: u32) -> SendEach<T, I::IntoIter> {
        SendEach { port: self, point, is_batched: false, items: Some(items.into_iter()) }
    }
}
