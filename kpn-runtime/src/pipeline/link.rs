//! The link from one step to the next: a channel of batches, and the size that the reader wants.
//!
//! A failure travels down the link like an item, so that it takes its place in the stream's order.

use super::open_batch::Taker;
use super::policy::{BatchSizer, LEAST_SOURCE_WAIT, MOST_SOURCE_WAIT};
use super::scope::{Batch, BatchKey};
use super::status::RunStatus;
use super::step::POINT;
use crate::channel::{Channel, Side};
use crate::graph::SchedulerHandle;
use crate::inspect::ItemCounts;
use crate::memory::PoolArc;
use crate::process::{In, Out};
use crate::scheduler::timer::{self, TimerWaker};
use crate::sync::clock::{self, Nanos};
use crate::{Error, Receiver};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU8, AtomicUsize};
use std::task::{Poll, Wake};

pub(super) enum BatchContents<T> {
    Items(Vec<T>),
    /// A batch that the source is still filling. It is complete when the next token comes.
    Open(OpenBatch<T>),
    Failure(Error),
}

pub(super) struct OpenBatch<T> {
    pub(super) items: Taker<T>,
    /// Whether the source is so slow that no item should wait for the next.
    pub(super) is_urgent: bool,
}

/// The reader waits for the open batch, which the writer should therefore close.
const AWAITED: u8 = 1;
/// The reader wants no more.
const CLOSED: u8 = 2;

/// What the two ends of a link tell each other outside its channel. None of it orders the items.
pub(super) struct LinkState {
    channel: PoolArc<Channel>,
    /// The items that the reader wants in a batch, and the most that one may have.
    size: AtomicUsize,
    pub(super) most: usize,
    /// `AWAITED` and `CLOSED`, in one word since the writer may look after every item.
    flags: AtomicU8,
}

impl LinkState {
    pub(super) fn new(channel: PoolArc<Channel>, most: usize) -> Arc<Self> {
        Arc::new(LinkState { channel, size: AtomicUsize::new(1), most, flags: AtomicU8::new(0) })
    }

    #[inline]
    pub(super) fn size(&self) -> usize {
        self.size.load(Relaxed)
    }

    pub(super) fn resize(&self, size: usize) {
        self.size.store(size.clamp(1, self.most), Relaxed);
    }

    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        self.flags.load(Relaxed) & CLOSED != 0
    }

    #[inline(always)]
    pub(super) fn is_awaited_or_closed(&self) -> bool {
        self.flags.load(Relaxed) != 0
    }

    pub(super) fn forget_wait(&self) {
        self.flags.fetch_and(!AWAITED, Relaxed);
    }

    /// Has the reader find the link at its end, even if it is waiting.
    pub(super) fn close(self: &Arc<Self>) {
        self.flags.fetch_or(CLOSED, SeqCst);
        self.wake_by_ref();
    }
}

impl Wake for LinkState {
    fn wake(self: Arc<Self>) {
        SchedulerHandle::remote(None).wake(&self.channel, Side::Reading);
    }
}

/// The reading end of a link, before it is given to a step.
pub(super) struct ItemStream<T> {
    pub(super) receiver: Receiver<Batch>,
    pub(super) key: BatchKey<BatchContents<T>>,
    pub(super) state: Arc<LinkState>,
    /// Whether its batches may be open, which only an [`Inlet`] can read.
    pub(super) may_be_open: bool,
}

/// A step's writing end.
pub(super) struct Outlet<T> {
    pub(super) port: Out<Batch>,
    pub(super) key: BatchKey<BatchContents<T>>,
    pub(super) state: Arc<LinkState>,
    pub(super) counts: Arc<ItemCounts>,
    pub(super) status: Arc<RunStatus>,
    /// Whether a send waits until the reader has taken the batch.
    pub(super) is_synchronous: bool,
}

impl<T: Send> Outlet<T> {
    pub(super) async fn put(&self, contents: BatchContents<T>) {
        self.port.send(self.key.pack(contents)).wait(POINT).await;
    }

    pub(super) async fn send(&self, items: Vec<T>) {
        if items.is_empty() {
            return;
        }
        self.counts.sent.fetch_add(items.len() as u64, Relaxed);
        self.put(BatchContents::Items(items)).await;
        if self.is_synchronous {
            // The channel holds one batch, so there is room for another once that has been taken.
            self.put(BatchContents::Items(Vec::new())).await;
        }
    }

    pub(super) async fn fail(&self, error: Error) {
        self.status.record(Err(error.clone()));
        self.put(BatchContents::Failure(error)).await;
    }
}

/// A step's reading end.
pub(super) struct Inlet<T> {
    port: In<Batch>,
    key: BatchKey<BatchContents<T>>,
    pub(super) state: Arc<LinkState>,
    counts: Arc<ItemCounts>,
    sizer: BatchSizer,
    open: Option<OpenBatch<T>>,
    /// What came after the open batch, and is given once that has been.
    next: Option<Result<Option<Vec<T>>, Error>>,
    /// Wakes the step while the source is slow to close its batch, and when it next does so.
    timer: Option<(Arc<TimerWaker>, Nanos)>,
}

impl<T: Send> Inlet<T> {
    pub(super) fn new(
        port: In<Batch>,
        key: BatchKey<BatchContents<T>>,
        state: Arc<LinkState>,
        counts: Arc<ItemCounts>,
    ) -> Self {
        let sizer = BatchSizer::default();
        Inlet { port, key, state, counts, sizer, open: None, next: None, timer: None }
    }

    /// Asks for batches of a size that suits the step. See [`BatchSizer::size`].
    pub(super) fn resize(&mut self, inputs: usize, outputs: usize, time: Nanos, wanted: usize) {
        self.state.resize(self.sizer.size(inputs, outputs, time, wanted));
    }

    /// The next items, at least one; `None` at the end of the stream.
    pub(super) async fn next(&mut self) -> Result<Option<Vec<T>>, Error> {
        loop {
            let items = match self.next.take() {
                Some(next) => next?,
                None => Some(self.receive().await),
            };
            let count = items.as_ref().map(Vec::len);
            if count != Some(0) {
                self.counts.received.fetch_add(count.unwrap_or(0) as u64, Relaxed);
                return Ok(items);
            }
        }
    }

    /// Waits for a token, or for the open batch to be due, and returns what that batch has.
    async fn receive(&mut self) -> Vec<T> {
        let (mut token, mut since) = (pin!(self.port.recv(POINT)), None);
        let token = std::future::poll_fn(|context| match token.as_mut().poll(context) {
            _ if self.state.flags.load(SeqCst) & CLOSED != 0 => Poll::Ready(Some(None)),
            Poll::Ready(token) => Poll::Ready(Some(token)),
            Poll::Pending if self.is_open_batch_due(&mut since) => Poll::Ready(None),
            Poll::Pending => Poll::Pending,
        });
        let token = token.await;
        let items = self.open.as_mut().map(|open| open.items.take()).unwrap_or_default();
        let Some(token) = token else { return items };
        (self.open, self.next) = match token.map(|batch| self.key.open(batch)) {
            Some(BatchContents::Open(open)) => (Some(open), None),
            Some(BatchContents::Items(items)) => (None, Some(Ok(Some(items)))),
            Some(BatchContents::Failure(error)) => (None, Some(Err(error))),
            None => (None, Some(Ok(None))),
        };
        items
    }

    /// The source does not fence after each item, since that would cost more than a cheap item
    /// does. It may thus miss that it is awaited and then block, which the timer makes up for.
    fn is_open_batch_due(&mut self, since: &mut Option<Nanos>) -> bool {
        let Some(open) = &self.open else { return false };
        let now = clock::now();
        let waited = now - *since.get_or_insert(now);
        if open.is_urgent || waited >= LEAST_SOURCE_WAIT / 2 {
            self.state.flags.fetch_or(AWAITED, SeqCst);
            if !open.items.is_empty() {
                return true;
            }
        }
        let (waker, set_for) = self.timer.get_or_insert_with(|| {
            let waker = Arc::<TimerWaker>::default();
            waker.wake_with(&PoolArc::new(self.state.clone().into()));
            (waker, 0)
        });
        let due = now + waited.clamp(LEAST_SOURCE_WAIT, MOST_SOURCE_WAIT);
        if *set_for <= now || due < *set_for {
            *set_for = due;
            if timer::set(due, waker).is_err() {
                // With no thread to spare for the timer, the step has to keep looking.
                *set_for = 0;
                self.state.wake_by_ref();
            }
        }
        false
    }
}

impl<T> Drop for Inlet<T> {
    fn drop(&mut self) {
        self.state.flags.fetch_or(CLOSED, Relaxed);
    }
}
