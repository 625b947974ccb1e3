//! A sending end that many threads share.
//!
//! A channel has one writer, so the senders take turns at it, under a lock that is held for one
//! store and never across a wait. The reader is an ordinary one, and knows nothing of that lock. A
//! separate queue for many producers would avoid the lock, but would need a thread to move its
//! tokens into the channel.
//!
//! The channel can wake only one writer, so senders that find it full stand in a line. The first
//! waits on the channel, and wakes the next when it leaves, with or without having sent.

#[cfg(feature = "futures")]
mod async_send;
mod line;

use super::Receiver;
use super::end::{EndState, lend_to};
use super::wait::{Limit, wait};
use crate::Error;
use crate::channel::{Channel, Owner, Side, Writer};
use crate::error::Failing;
use crate::memory::PoolArc;
use crate::network::{NetworkShared, SchedulerHandle, registry};
use crate::snapshot::hooks as snapshot;
use crate::sync::{handshake, lock};
use crossbeam_utils::{Backoff, CachePadded};
use line::{Line, PlaceInLine};
use std::fmt;
use std::marker::PhantomData;
use std::sync::mpsc::{SendError, TrySendError};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

/// Makes a channel on which any number of threads and tasks can send. It holds at least `capacity`
/// tokens, as a [`channel`](crate::channel) does.
///
/// Each thread's tokens keep their order. How those of different threads are interleaved depends on
/// timing, and all that follows in the network depends only on that one stream.
///
/// ```
/// let (inlet, numbers) = kpn_runtime::inlet(16);
/// for number in 1..=3 {
///     let inlet = inlet.clone();
///     std::thread::spawn(move || inlet.send(number));
/// }
/// drop(inlet);
/// assert_eq!(numbers.into_iter().sum::<i32>(), 6);
/// ```
pub fn inlet<T: Send + 'static>(capacity: usize) -> (Inlet<T>, Receiver<T>) {
    let (mut sender, receiver) = super::channel_from::<T>(capacity, Some(Owner::Inlet));
    let channel = sender.channel();
    let shared = Arc::new(InletShared {
        channel,
        end: Mutex::new(Some(sender.state)).into(),
        line: Mutex::default(),
        failure: OnceLock::new(),
    });
    snapshot::note_inlet(&shared.channel, &shared);
    (Inlet { shared, token: PhantomData }, receiver)
}

/// The sending end of an [`inlet`], which can be cloned and shared.
///
/// The stream ends when the last clone is dropped, or any calls [`close`](Self::close). Every token
/// whose send gave `Ok` comes before that end.
///
/// If a panicking thread drops a clone, the others go on. But its tokens may be missing, so the
/// stream fails when the last clone is dropped, unless one has called `close`.
pub struct Inlet<T> {
    shared: Arc<InletShared>,
    token: PhantomData<fn(T) -> T>,
}

/// What the clones of one inlet share.
pub(crate) struct InletShared {
    channel: PoolArc<Channel>,
    /// The channel's one writing end, or `None` once the inlet is closed.
    end: CachePadded<Mutex<Option<EndState<Writer>>>>,
    /// The senders that wait for room.
    line: Mutex<Line>,
    /// Set by the first clone that is dropped by a panic, or with a failed network. The stream
    /// fails with this when the last clone goes.
    failure: OnceLock<Error>,
}

/// Why a token has not been sent.
enum Unsent<T> {
    /// The channel had no room for the token at this position.
    Full(T, u64),
    Closed(T),
}

impl<T: Send + 'static> Inlet<T> {
    /// Sends a token, waiting while the channel is full.
    ///
    /// # Errors
    /// Gives the token back once the inlet is closed, or the reader is gone.
    pub fn send(&self, token: T) -> Result<(), SendError<T>> {
        self.send_within(token, Limit::NEVER).map_err(
            |(TrySendError::Full(token) | TrySendError::Disconnected(token))| SendError(token),
        )
    }

    /// Sends a token if there is room for it.
    ///
    /// # Errors
    /// Gives the token back if the channel is full, the inlet is closed, or the reader is gone.
    pub fn try_send(&self, token: T) -> Result<(), TrySendError<T>> {
        self.send_within(token, Limit::Attempt)
    }

    #[inline]
    fn send_within(&self, mut token: T, limit: Limit) -> Result<(), TrySendError<T>> {
        let mut place = PlaceInLine::new(&self.shared);
        loop {
            token = match self.shared.put(token) {
                Ok(()) => return Ok(()),
                Err(Unsent::Closed(token)) => return Err(TrySendError::Disconnected(token)),
                Err(Unsent::Full(token, position)) => {
                    if !wait(&mut place.room_at(position), limit) {
                        return Err(TrySendError::Full(token));
                    }
                    token
                }
            }
        }
    }
}

impl<T> Inlet<T> {
    /// Ends the stream after the tokens that have been sent, for every clone. Sends that are waiting
    /// for room give their tokens back, as do all later ones.
    ///
    /// The network then drains, and its [`join`](crate::Network::join) gives `Ok`. That is the way
    /// to stop a service on Ctrl-C.
    pub fn close(&self) {
        // With no reader there is nobody to tell. Returning early also avoids a deadlock: once the
        // reader is gone, tokens are dropped under the lock, and their `Drop` may call this.
        if self.shared.channel.is_unread() {
            return;
        }
        let _is_no_failure = Failing::none();
        let mut end = self.shared.lock_end();
        // Under the lock, so that no `close` returns before the stream has ended.
        self.shared.channel.finish(&crate::channel::Ending::Ended);
        let taken = end.take();
        drop(end);
        drop(taken);
        let waiting = lock(&self.shared.line).wakers();
        waiting.iter().for_each(|waker| waker.wake_by_ref());
    }
}

impl InletShared {
    /// Takes the lock, spinning with longer and longer pauses before it sleeps. The pauses let the
    /// holder send many tokens while the cache line stays with it. If this thread slept at once,
    /// the holder would need a system call to wake it for each token.
    #[inline]
    pub(crate) fn lock_end(&self) -> MutexGuard<'_, Option<EndState<Writer>>> {
        let backoff = Backoff::new();
        while !backoff.is_completed() {
            if let Ok(end) = self.end.try_lock() {
                return end;
            }
            backoff.snooze();
        }
        lock(&self.end)
    }

    /// Sends the token if there is room.
    #[inline]
    fn put<T: 'static>(&self, token: T) -> Result<(), Unsent<T>> {
        // This is asked before locking. Once the reader is gone, tokens are dropped under the lock,
        // and their `Drop` may send on this inlet.
        if self.is_over() {
            return Err(Unsent::Closed(token));
        }
        let mut end = self.lock_end();
        let Some(live) = end.as_mut().map(EndState::live) else {
            return Err(Unsent::Closed(token));
        };
        let position = live.cursor.position();
        if live.cursor.is_held_at(position + 1) {
            // As with a `Sender`, a process that keeps up earns more room, and a thread does not.
            if live.network().is_some() {
                live.cursor.channel().note_full();
            }
            return Err(Unsent::Full(token, position));
        }
        if !live.cursor.has_span() && !live.renew() {
            return Err(Unsent::Closed(token));
        }
        live.cursor.push(token);
        live.cursor.note_fill();
        // Without workers, this thread has to run the reader, which it does after unlocking.
        let undriven = live.network().filter(|it| it.runtime.is_workerless()).cloned();
        drop(end);
        self.announce(position);
        if let Some(network) = undriven {
            lend_to(&network, self.channel.endpoint(Side::Reading).owner());
        }
        Ok(())
    }

    /// Wakes the reader if it waits for the token at `position`, which has just been sent. Call it
    /// after the lock is released, since the thread that is woken may take the core of this one.
    #[inline]
    fn announce(&self, position: u64) {
        let wake_at = || self.channel.endpoint(Side::Reading).wake_at();
        // The reader waits until the stream is this long. 0 means that it is not waiting.
        let awaited_length = handshake::look_for_waiters(wake_at);
        if (1..=position + 1).contains(&awaited_length) {
            self.wake_reader();
        }
        // The handshake's fence also pairs with that of a reader that is leaving. Either that
        // reader sees the token and drops it, or this thread sees that it has gone, and drops it
        // here.
        if self.channel.is_unread() {
            let mut end = self.lock_end();
            if let Some(end) = end.as_mut() {
                end.live().renew();
            }
        }
    }

    #[inline(never)]
    fn wake_reader(&self) {
        let network = self.network();
        let workers = network.as_ref().map(|network| &network.runtime.worker_set);
        SchedulerHandle::remote(workers).wake(&self.channel, Side::Reading);
        network.inspect(|network| network.metrics.hosts.note_wake(&self.channel));
    }

    /// The network of the reader, if that is a process.
    fn network(&self) -> Option<PoolArc<NetworkShared>> {
        let reader = registry::node(self.channel.endpoint(Side::Reading).owner())?;
        Some(reader.network.clone())
    }

    #[inline]
    fn is_over(&self) -> bool {
        self.channel.is_finished() || self.channel.is_unread()
    }
}

impl Drop for InletShared {
    fn drop(&mut self) {
        // How the stream finishes depends on all the clones, and not only on the one that goes
        // last.
        let _cause = self.failure.take().map_or_else(Failing::none, Failing::with);
        let end = self.lock_end().take();
        drop(end);
    }
}

impl<T> Clone for Inlet<T> {
    fn clone(&self) -> Self {
        Inlet { shared: self.shared.clone(), token: PhantomData }
    }
}

impl<T> Drop for Inlet<T> {
    fn drop(&mut self) {
        if let Some(cause) = Failing::cause() {
            let _ = self.shared.failure.set(cause);
        }
    }
}

impl<T> fmt::Debug for Inlet<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Inlet").finish_non_exhaustive()
    }
}

// A panic leaves a stream whole: a token has been sent, or has not.
impl<T> std::panic::UnwindSafe for Inlet<T> {}
impl<T> std::panic::RefUnwindSafe for Inlet<T> {}
