//! The host's sending end.
//!
//! A send waits until the channel has room, writes the token, and wakes the reader if that waits
//! for it. Unlike a process, a sender looks for a waiting reader after every send, since it cannot
//! know when it will be called again.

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

/// Tells a `Writer` about the host's sender that it works for. It holds the network of the reader,
/// if a process reads the channel, and the blocks count against that network's memory limit.
struct Host<'a>(Option<&'a PoolArc<NetworkShared>>);

impl WriterContext for Host<'_> {
    /// The host is never taken over.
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
    /// Waits until the channel has room. Returns `false` if `limit` comes first.
    #[inline(never)]
    fn wait_for_room(&mut self, limit: Limit) -> bool {
        // A channel that is found full may be given more room, if a process reads it. Between two
        // host threads it keeps to its capacity.
        if self.network().is_some() {
            self.cursor.channel().note_full();
        }
        wait(self, limit)
    }

    /// Sends the token without asking whether there is room. Gives it back if the reader is gone,
    /// or the stream has finished.
    #[inline]
    pub(super) fn put<T: 'static>(&mut self, token: T) -> Result<(), T> {
        snapshot::note_host_use(self.cursor.channel());
        if !snapshot::catch_up(&mut self.cursor) {
            return Err(token);
        }
        let must_renew = !self.cursor.has_span() || self.cursor.channel().is_unread();
        if must_renew && !self.renew() {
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
        let fit_in_span = tokens.len().min(self.cursor.spare());
        let length = room.min(fit_in_span as u64) as usize;
        if length == 0 || self.cursor.channel().is_unread() {
            return 0;
        }
        let live = Announcing(self);
        live.0.cursor.run(length).fill(&mut tokens[..length].iter().cloned());
        drop(live);
        self.serve_peer();
        length
    }

    /// Wakes the reader if it waits for the tokens that have just been written.
    #[inline]
    pub(super) fn announce_tokens(&mut self) {
        self.cursor.note_fill();
        if handshake::look_for_waiters(|| self.cursor.owes_wake()) {
            self.wake_peer();
        }
        // The handshake's fence also pairs with that of a reader that is leaving. Either that
        // reader sees the new tokens and drops them, or this thread sees that it has gone, and
        // drops them here.
        if self.cursor.channel().is_unread() {
            self.renew();
        }
    }

    /// Opens a new span, and returns whether there is one. If the reader is gone, it lets go of the
    /// block and its tokens instead. Spans are where the host allocates, so this checks the memory
    /// limit too.
    #[cold]
    pub(super) fn renew(&mut self) -> bool {
        if let Some(network) = self.network()
            && network.budget.is_exceeded()
            && !network.has_failed()
        {
            network.fail(SchedulerHandle::remote(None), memory_limit(network, None));
        }
        snapshot::catch_up(&mut self.cursor);
        self.cursor.open(u64::MAX, &Host(self.peer.network.as_ref()));
        resume_stray_panic();
        self.cursor.has_span()
    }
}

/// A sender waits for room for one token, or until a send would be refused.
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
