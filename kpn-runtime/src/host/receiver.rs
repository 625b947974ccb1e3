//! The host's receiving end.
//!
//! It has two ways to take a token. `recv` takes one, and tells the writer of the room that this
//! leaves. The iterators open a span on all the tokens that are there, a *run*, and tell the writer
//! once for all of them, which saves a fence for each token.
//!
//! The cursor is reached through `with` and `look`, since a thread that takes a snapshot may need
//! it too. `tap.serve` copies for such a snapshot the tokens that it needs, before they are taken.
//! Without the feature `snapshot`, all of that compiles to nothing.

use super::end::{EndState, Live};
use super::wait::{Goal, Limit, wait};
use crate::Error;
use crate::channel::{Opened, Reader, Side};
use crate::error::hidden_failure;
use crate::memory::PoolArc;
use crate::network::{Awaited, NetworkShared};
use crate::snapshot::hooks::HostReader;
use crate::sync::handshake;
use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::mem::needs_drop;
use std::sync::mpsc::{RecvTimeoutError, TryRecvError};
use std::task::{Poll, Waker, ready};
use std::time::Duration;

/// The receiving end of a [`channel`](crate::channel): an `in` argument, or the host's way out.
///
/// Dropping it drops the tokens that are left, and stops the processes that only it was reading.
/// One that is dropped before its writer is spawned throws the tokens away instead, and a process
/// of yours that has effects still runs to its end.
pub struct Receiver<T> {
    pub(crate) state: EndState<HostReader>,
    /// Set once `None` has been returned. A process of a failed network may send a little more
    /// after its stream was closed, and those tokens must not follow the `None`.
    pub(super) is_over: bool,
    token: PhantomData<fn(T) -> T>,
}

impl<T> Receiver<T> {
    pub(super) fn from_state(state: EndState<HostReader>) -> Self {
        Receiver { state, is_over: false, token: PhantomData }
    }

    pub(crate) fn channel(&mut self) -> PoolArc<crate::channel::Channel> {
        self.state.live().cursor.channel().clone()
    }

    /// Why the stream failed; `None` if it ended, or is still open. Ask after the last token.
    ///
    /// ```
    /// use kpn_runtime::{ErrorKind, Runtime, channel, kahn};
    ///
    /// kahn! {
    ///     process Parse(text: &'static str, out v) { v <- text.parse::<i64>()?; }
    /// }
    ///
    /// let (sender, mut receiver) = channel(1);
    /// Runtime::new().spawn(Parse("seven", sender));
    /// assert_eq!(receiver.recv(), None);
    /// assert_eq!(receiver.error().map(|error| error.kind()), Some(ErrorKind::Failed));
    /// ```
    pub fn error(&self) -> Option<Error> {
        let EndState::Live(live) = &self.state else { return None };
        let error = live.cursor.channel().failure()?;
        error.mark_reported();
        hidden_failure::forget(&error);
        Some(error)
    }
}

impl<T: Send + 'static> Receiver<T> {
    /// Waits for the next token. `None` after the last; [`error`](Self::error) then tells a failed
    /// stream from one that ended.
    pub fn recv(&mut self) -> Option<T> {
        self.recv_within(|| Limit::NEVER).ok()
    }

    /// Takes the next token if it is there.
    ///
    /// # Errors
    /// `Empty` if it is not, and `Disconnected` after the last token.
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        self.recv_within(|| Limit::Attempt)
    }

    /// Waits for the next token, for at most `timeout`.
    ///
    /// # Errors
    /// `Timeout` if it does not come, and `Disconnected` after the last token.
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        let mut limit = None;
        self.recv_within(|| *limit.get_or_insert_with(|| Limit::after(timeout))).map_err(|error| {
            match error {
                TryRecvError::Empty => RecvTimeoutError::Timeout,
                TryRecvError::Disconnected => RecvTimeoutError::Disconnected,
            }
        })
    }

    /// Iterates over the tokens, waiting for each.
    ///
    /// For tokens that own nothing this is much quicker than [`recv`](Self::recv), as is
    /// `into_iter`: the writer gets the room of a whole run of them when the first is taken. Those
    /// that the iterator has not returned stay in the channel.
    pub fn iter(&mut self) -> Iter<'_, T> {
        Iter(self)
    }

    /// As `recv`, for the iterators: takes the next token of the open run, or else starts a new
    /// run.
    #[inline]
    fn recv_in_run(&mut self) -> Option<T> {
        let live = self.state.live();
        live.hold();
        let token = live.cursor.with(|cursor, tap| {
            tap.serve(cursor);
            cursor.move_out().inspect(|_| cursor.report())
        });
        token.or_else(|| self.start_run())
    }

    /// Receives a token, and opens a span on those that follow it, unless they own something. Wakes
    /// the writer if it was waiting for the room that they will leave.
    #[inline(never)]
    fn start_run(&mut self) -> Option<T> {
        let token = self.recv()?;
        let live = self.state.live();
        let open = |cursor: &mut Reader| cursor.reopen(u64::MAX) && cursor.reserve_span();
        if !needs_drop::<T>() && live.cursor.with(|cursor, _| open(cursor)) {
            live.wake_peer();
        }
        Some(token)
    }

    /// `limit` is called only if there is a wait, so that a token which is there costs no reading
    /// of the clock.
    #[inline]
    fn recv_within(&mut self, mut limit: impl FnMut() -> Limit) -> Result<T, TryRecvError> {
        self.state.live().hold();
        loop {
            match self.take() {
                Poll::Ready(token) => return token.ok_or(TryRecvError::Disconnected),
                Poll::Pending => {
                    if !wait(self.state.live(), limit()) {
                        return Err(TryRecvError::Empty);
                    }
                }
            }
        }
    }

    /// Takes the next token without waiting. `Ready(None)` means that the stream is over.
    #[inline]
    pub(crate) fn take(&mut self) -> Poll<Option<T>> {
        let live = self.state.live();
        let is_over = &mut self.is_over;
        let (token, owes_wake) = ready!(live.cursor.with(|cursor, tap| {
            cursor.linger();
            let opened = if *is_over { Opened::Finished } else { cursor.open(1) };
            match opened {
                Opened::Span => {}
                Opened::Empty => return Poll::Pending,
                Opened::Finished | Opened::Lost => {
                    *is_over = true;
                    return Poll::Ready((None, false));
                }
            }
            tap.serve(cursor);
            let token = cursor.take();
            cursor.close();
            cursor.report();
            let owes_wake = handshake::look_for_waiters(|| cursor.owes_wake());
            Poll::Ready((token, owes_wake))
        }));
        if owes_wake {
            live.wake_peer();
        }
        if token.is_none() {
            // This receiver may be inside an iterator that a source is drawing from. The source
            // cannot ask it for its error, so the error is left with the thread.
            hidden_failure::note(|| live.cursor.channel().failure());
        }
        Poll::Ready(token)
    }
}

/// A receiver waits for a token, or for the end of the stream.
impl Goal for Live<HostReader> {
    #[inline]
    fn is_reached(&mut self) -> bool {
        !self.cursor.look(Reader::is_starved)
    }

    fn awaited(&self) -> Awaited {
        Awaited::Channel(self.cursor.channel().clone(), Side::Reading)
    }

    fn network(&mut self) -> Option<PoolArc<NetworkShared>> {
        Live::network(self).cloned()
    }

    fn announce(&mut self, waker: &PoolArc<Waker>) {
        self.cursor.channel().endpoint(Side::Reading).set_waker(waker);
        self.cursor.look(Reader::announce_wait);
    }
}

/// The tokens of a borrowed [`Receiver`].
#[derive(Debug)]
pub struct Iter<'a, T>(&'a mut Receiver<T>);

/// The tokens of a [`Receiver`].
#[derive(Debug)]
pub struct IntoIter<T>(Receiver<T>);

impl<T: Send + 'static> Iterator for Iter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.recv_in_run()
    }
}

impl<T: Send + 'static> Iterator for IntoIter<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.recv_in_run()
    }
}

impl<T: Send + 'static> FusedIterator for Iter<'_, T> {}
impl<T: Send + 'static> FusedIterator for IntoIter<T> {}

impl<'a, T: Send + 'static> IntoIterator for &'a mut Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T: Send + 'static> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Receiver").finish_non_exhaustive()
    }
}

// A panic leaves a stream whole: a token has been taken, or has not.
impl<T> std::panic::UnwindSafe for Receiver<T> {}
impl<T> std::panic::RefUnwindSafe for Receiver<T> {}
