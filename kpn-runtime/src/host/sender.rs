//! The host's sending end.

use super::end::{EndState, Live};
use super::wait::{Goal, Limit, wait};
use crate::channel::{Side, Writer, WriterContext};
use crate::memory::{Budget, PoolArc};
use crate::network::{Awaited, NetworkShared, SchedulerHandle, memory_limit, resume_stray_panic};
use crate::process::SliceMode;
use crate::snapshot::hooks as snapshot;
use crate::sync::handshake;
use std::fmt;
use std::marker::PhantomData;
use std::mem::needs_drop;
use std::sync::mpsc::{SendError, TrySendError};
use std::task::Waker;

/// The sending end of a [`channel`](crate::channel): an `out` argument, or the host's way in.
///
/// Dropping it ends the stream, or fails the stream if the thread is panicking, or if a process
/// held it as a value and that process's network has failed.
pub struct Sender<T> {
    pub(crate) state: EndState<Writer>,
    token: PhantomData<fn(T) -> T>,
}

impl<T> Sender<T> {
    pub(super) fn from_state(state: EndState<Writer>) -> Self {
        Sender { state, token: PhantomData }
    }

    pub(crate) fn channel(&mut self) -> PoolArc<crate::channel::Channel> {
        self.state.live().cursor.channel().clone()
    }
}

impl<T: Send + 'static> Sender<T> {
    /// Sends a token, waiting while the channel is full.
    ///
    /// # Errors
    /// Gives the token back once the reader is gone.
    pub fn send(&mut self, token: T) -> Result<(), SendError<T>> {
        self.send_within(token, Limit::NEVER).map_err(
            |(TrySendError::Full(token) | TrySendError::Disconnected(token))| SendError(token),
        )
    }

    /// Sends a token if there is room for it.
    ///
    /// ```
    /// use kpn_runtime::TrySendError;
    ///
    /// let (mut sender, receiver) = kpn_runtime::channel(1);
    /// assert_eq!(sender.try_send('a'), Ok(()));
    /// assert_eq!(sender.try_send('b'), Err(TrySendError::Full('b')));
    /// drop(receiver);
    /// assert_eq!(sender.try_send('c'), Err(TrySendError::Disconnected('c')));
    /// ```
    ///
    /// # Errors
    /// Gives the token back if the channel is full, or the reader is gone.
    pub fn try_send(&mut self, token: T) -> Result<(), TrySendError<T>> {
        self.send_within(token, Limit::Attempt)
    }

    /// Sends each item in turn, as [`send`](Self::send) does.
    ///
    /// # Errors
    /// Stops at the first item that finds the reader gone, and gives that one back.
    pub fn send_all(&mut self, items: impl IntoIterator<Item = T>) -> Result<(), SendError<T>> {
        items.into_iter().try_for_each(|token| self.send(token))
    }

    /// Sends a clone of each token, as [`send`](Self::send) does. Tokens that own nothing are copied
    /// and published a run at a time, which is much quicker.
    ///
    /// ```
    /// let (mut sender, receiver) = kpn_runtime::channel(8);
    /// sender.send_slice(&[1, 2, 3]).unwrap();
    /// drop(sender);
    /// assert_eq!(Vec::from_iter(receiver), [1, 2, 3]);
    /// ```
    ///
    /// # Errors
    /// Stops at the first token that finds the reader gone, and gives a clone of that one back.
    pub fn send_slice(&mut self, mut tokens: &[T]) -> Result<(), SendError<T>>
    where
        T: Clone,
    {
        while let [first, rest @ ..] = tokens {
            self.send(first.clone())?;
            let copied = if needs_drop::<T>() { 0 } else { self.state.live().put_run(rest) };
            tokens = &rest[copied..];
        }
        Ok(())
    }

    #[inline]
    fn send_within(&mut self, token: T, limit: Limit) -> Result<(), TrySendError<T>> {
        let live = self.state.live();
        live.hold();
        if !live.is_reached() && !live.wait_for_room(limit) {
            return Err(TrySendError::Full(token));
        }
        live.put(token).map_err(TrySendError::Disconnected)?;
        live.serve_peer();
        Ok(())
    }
}

/// The host's blocks count against the network that reads them.
struct Host<'a>(Option<&'a PoolArc<NetworkShared>>);

impl WriterContext for Host<'_> {
    fn is_current(&self) -> bool {
        true
    }

    fn budget(&self) -> Option<&PoolArc<Budget>> {
        self.0.map(|network| &network.budget)
    }

    fn wants_tiny_blocks(&self) -> bool {
        self.0.is_some_and(|network| network.runtime.settings.mode == SliceMode::Chaotic)
    }
}

impl Live<Writer> {
    /// Returns whether there is room in time.
    #[inline(never)]
    fn wait_for_room(&mut self, limit: Limit) -> bool {
        // Between two threads, a channel keeps to its capacity.
        if self.network().is_some() {
            self.cursor.channel().note_full();
        }
        wait(self, limit)
    }

    /// Sends whatever the capacity, unless the reader is gone.
    #[inline]
    pub(super) fn put<T: 'static>(&mut self, token: T) -> Result<(), T> {
        snapshot::note_host_use(self.cursor.channel());
        if !snapshot::catch_up(&mut self.cursor) {
            return Err(token);
        }
        if (!self.cursor.has_span() || self.cursor.channel().is_unread()) && !self.renew() {
            return Err(token);
        }
        self.cursor.push(token);
        self.announce_tokens();
        Ok(())
    }

    /// Sends as many of the tokens as fit in the span and the channel, and returns how many.
    fn put_run<T: Clone + 'static>(&mut self, tokens: &[T]) -> usize {
        /// Wakes the reader even if a `clone` panics, since the tokens before it are published.
        struct Announcing<'a>(&'a mut Live<Writer>);

        impl Drop for Announcing<'_> {
            fn drop(&mut self) {
                self.0.announce_tokens();
            }
        }

        let room = self.cursor.limit().saturating_sub(self.cursor.position());
        let length = (tokens.len().min(self.cursor.spare()) as u64).min(room) as usize;
        if length == 0 || self.cursor.channel().is_unread() {
            return 0;
        }
        let live = Announcing(self);
        live.0.cursor.run(length).fill(&mut tokens[..length].iter().cloned());
        drop(live);
        self.serve_peer();
        length
    }

    /// Follows the publication of tokens.
    #[inline]
    pub(super) fn announce_tokens(&mut self) {
        self.cursor.note_fill();
        if handshake::look_for_waiters(|| self.cursor.owes_wake()) {
            self.wake_peer();
        }
        // That fence also pairs with the one of a reader that has left. If it missed this token,
        // the token is dropped here.
        if self.cursor.channel().is_unread() {
            self.renew();
        }
    }

    /// Opens a span, or lets go of the block if the reader is gone.
    #[cold]
    pub(super) fn renew(&mut self) -> bool {
        if let Some(network) =
            self.network().filter(|network| network.budget.is_exceeded() && !network.has_failed())
        {
            network.fail(SchedulerHandle::remote(None), memory_limit(network, None));
        }
        snapshot::catch_up(&mut self.cursor);
        self.cursor.open(u64::MAX, &Host(self.peer.network.as_ref()));
        resume_stray_panic();
        self.cursor.has_span()
    }
}

impl Goal for Live<Writer> {
    #[inline]
    fn is_reached(&mut self) -> bool {
        if !snapshot::catch_up(&mut self.cursor) {
            return true;
        }
        !self.cursor.is_held_at(self.cursor.position() + 1)
    }

    fn awaited(&self) -> Awaited {
        Awaited::Channel(self.cursor.channel().clone(), Side::Writing)
    }

    fn network(&mut self) -> Option<PoolArc<NetworkShared>> {
        Live::network(self).cloned()
    }

    fn announce(&mut self, waker: &PoolArc<Waker>) {
        self.cursor.channel().endpoint(Side::Writing).set_waker(waker);
        self.cursor.announce_wait(self.cursor.position() + 1);
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Sender").finish_non_exhaustive()
    }
}

// A panic leaves a stream whole: a token has been sent, or has not.
impl<T> std::panic::UnwindSafe for Sender<T> {}
impl<T> std::panic::RefUnwindSafe for Sender<T> {}
