//! Channel ends and networks, for async tasks: `Stream`, `Sink` and `IntoFuture`.
//!
//! Each waits for the same `Goal` as its blocking form, through an [`AsyncWait`]. A task that waits
//! does not hold up its thread, which may go on to use other ends. So an end that a task polls is
//! marked as belonging to no thread, and the monitor sees no cycle of waits through it.

mod async_wait;

use super::end::{HostCursor, Live};
use super::network::Joiner;
use super::wait::Goal;
use super::{Network, Receiver, Sender};
use crate::Error;
use crate::channel::Owner;
use crate::scheduler::timer::WakeOnDrop;
use crate::snapshot::hooks as snapshot;
pub(super) use async_wait::AsyncWait;
use futures_core::{FusedFuture, FusedStream, Stream};
use futures_sink::Sink;
use std::fmt;
use std::pin::Pin;
use std::sync::mpsc::SendError;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll, ready};

impl<C: HostCursor> Live<C>
where
    Self: Goal,
{
    fn poll_goal(&mut self, context: &Context<'_>) -> Poll<()> {
        self.hold_as(Owner::Unknown);
        // The wait is taken out for the call, since the goal that it polls is `self`.
        let mut async_wait = self.peer.async_wait.take().unwrap_or_default();
        let outcome = async_wait.poll(self, context.waker());
        self.peer.async_wait = Some(async_wait);
        outcome
    }
}

/// Yields the tokens, and then `None`; [`Receiver::error`] tells a failed stream from one that
/// ended. A token is taken only by the poll that returns it, so `next` is safe to cancel.
///
/// ```
/// use futures_util::StreamExt;
/// use kpn_runtime::{Runtime, channel, processes::Source};
///
/// # futures_executor::block_on(async {
/// let (sender, receiver) = channel(4);
/// Runtime::new().spawn(Source(1..=3, sender));
/// assert_eq!(receiver.collect::<Vec<_>>().await, [1, 2, 3]);
/// # });
/// ```
impl<T: Send + 'static> Stream for Receiver<T> {
    type Item = T;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        loop {
            if !self.is_over {
                ready!(self.state.live().poll_goal(context));
            }
            if let Poll::Ready(token) = self.take() {
                return Poll::Ready(token);
            }
        }
    }
}

impl<T: Send + 'static> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.is_over
    }
}

/// Waits for room, and gives the token back once the reader is gone. Nothing is buffered, so there
/// is nothing to flush. Closing ends the stream.
///
/// `sender.send(token)` is the blocking [`Sender::send`]. In a task, write
/// `sender.feed(token).await`, with `SinkExt` in scope.
impl<T: Send + 'static> Sink<T> for Sender<T> {
    type Error = SendError<T>;

    fn poll_ready(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), Self::Error>> {
        self.state.live().poll_goal(context).map(Ok)
    }

    fn start_send(mut self: Pin<&mut Self>, token: T) -> Result<(), Self::Error> {
        let live = self.state.live();
        live.hold_as(Owner::Unknown);
        live.put(token).map_err(SendError)?;
        live.serve_peer();
        Ok(())
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        // Dropping the real end ends the stream. In its place comes one whose reader is gone, so
        // that later sends give their tokens back.
        *self = super::channel(1).0;
        Poll::Ready(Ok(()))
    }
}

/// The future that awaiting a [`Network`] makes. It gives what [`Network::join`] would.
///
/// Dropping it leaves the network running, and open.
#[must_use = "a future does nothing until it is awaited"]
pub struct Joining {
    joiner: Joiner,
    async_wait: AsyncWait,
    /// A `join` returns only when the trace, if there is one, has been written, and a task must not
    /// block for that. So the tracer is given a value to drop when it has finished, which wakes the
    /// task. This tells whether that value still exists.
    on_drop: Option<Weak<WakeOnDrop>>,
    is_over: bool,
    /// The handle, if that was awaited itself. Its failure can be asked for as long as this lives.
    _handle: Option<Network>,
}

// As for `Network`, whichever features are on.
impl std::panic::UnwindSafe for Joining {}
impl std::panic::RefUnwindSafe for Joining {}

impl Future for Joining {
    type Output = Result<(), Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Joining { joiner, async_wait, on_drop, is_over, .. } = &mut *self;
        ready!(async_wait.poll(joiner, context.waker()));
        let tracer = &joiner.network.runtime.settings.tracer;
        if tracer.is_on() {
            let timer_waker = async_wait.listen(context.waker());
            let on_drop = on_drop.get_or_insert_with(|| {
                let on_drop = Arc::new(WakeOnDrop(timer_waker));
                let weak = Arc::downgrade(&on_drop);
                tracer.flush_then_drop(on_drop);
                weak
            });
            if on_drop.strong_count() > 0 {
                return Poll::Pending;
            }
        }
        *is_over = true;
        joiner.network.mark_reported();
        match joiner.result.clone() {
            Some(result) => Poll::Ready(snapshot::final_result(&joiner.network, result)),
            None => Poll::Pending,
        }
    }
}

impl FusedFuture for Joining {
    fn is_terminated(&self) -> bool {
        self.is_over
    }
}

impl fmt::Debug for Joining {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Joining").finish_non_exhaustive()
    }
}

/// Waits as [`Network::join`] does, and leaves the handle for [`Network::cancel`] and the like.
impl IntoFuture for &Network {
    type Output = Result<(), Error>;
    type IntoFuture = Joining;

    fn into_future(self) -> Joining {
        let (joiner, async_wait) = (Joiner::new(&self.shared), AsyncWait::default());
        Joining { joiner, async_wait, on_drop: None, is_over: false, _handle: None }
    }
}

/// Waits as [`Network::join`] does.
impl IntoFuture for Network {
    type Output = Result<(), Error>;
    type IntoFuture = Joining;

    fn into_future(self) -> Joining {
        let mut joining = (&self).into_future();
        joining._handle = Some(self);
        joining
    }
}
