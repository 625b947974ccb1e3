//! Sending on an inlet from an async task.

use super::line::PlaceInLine;
use super::{Inlet, Unsent};
use crate::host::futures::AsyncWait;
use crate::host::policy::tasks::READY_STREAK;
use std::cell::Cell;
use std::future::poll_fn;
use std::sync::mpsc::SendError;
use std::task::{Context, Poll};

thread_local! {
    /// The sends that this thread has begun since one last gave way.
    static STREAK: Cell<u32> = const { Cell::new(0) };
}

/// Lets the executor's other tasks run now and then, even if there is always room.
fn give_way(context: &Context<'_>) -> Poll<()> {
    let streak = STREAK.get();
    if streak < READY_STREAK {
        STREAK.set(streak + 1);
        return Poll::Ready(());
    }
    STREAK.set(0);
    context.waker().wake_by_ref();
    Poll::Pending
}

impl<T: Send + 'static> Inlet<T> {
    /// Sends a token, and lets other tasks run while the channel is full. It works on any executor.
    ///
    /// It is safe to cancel: the token is sent only by the poll that gives `Ok`. Dropping the future
    /// before that drops the token, and holds up no other sender.
    ///
    /// ```
    /// # futures_executor::block_on(async {
    /// let (inlet, mut requests) = kpn_runtime::inlet(4);
    /// inlet.send_async("ping").await.unwrap();
    /// assert_eq!(requests.recv(), Some("ping"));
    /// # });
    /// ```
    ///
    /// # Errors
    /// Gives the token back once the inlet is closed, or the reader is gone.
    pub async fn send_async(&self, mut token: T) -> Result<(), SendError<T>> {
        poll_fn(|context| give_way(context)).await;
        let mut place = PlaceInLine::new(&self.shared);
        let mut async_wait: Option<AsyncWait> = None;
        loop {
            token = match self.shared.put(token) {
                Ok(()) => return Ok(()),
                Err(Unsent::Closed(token)) => return Err(SendError(token)),
                Err(Unsent::Full(token, position)) => {
                    let mut room = place.room_at(position);
                    let async_wait = async_wait.get_or_insert_default();
                    poll_fn(|context| async_wait.poll(&mut room, context.waker())).await;
                    token
                }
            }
        }
    }
}
