//! `v <- ..items`, which sends all that an iterator gives: a *burst* of tokens.
//!
//! A plain machine cannot keep the iterator in its state, and so cannot suspend in mid-burst. It
//! *overruns*: it sends every item, past the channel's capacity if need be. An `async` body can
//! keep the iterator, and waits for room (`send_each.rs`). Both use `send_items`.
//!
//! The iterator may read from a `Receiver` whose stream fails, which to the burst looks like an
//! early end. That is a *hidden failure* (`error/hidden_failure.rs`). The burst asks for one after
//! it draws items, and passes it on to the process's network.

use super::TypeClass;
use super::io::{Output, SentAs, SlowPaths};
use super::policy::EMPTY_BURSTS_PER_INTERVAL;
use super::port_state::PortState;
use crate::channel::Writer;
use crate::error::hidden_failure::{self, Listener};

/// How far a burst has got.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Burst {
    Done,
    /// Every item has been sent, and the process must suspend before it goes on.
    DoneButSuspend,
    /// The process must suspend, and the iterator may have more.
    Unfinished,
}

/// Whether the iterator only hands out stored items that own nothing, and so runs none of the user's
/// code.
#[inline(always)]
pub(crate) fn is_drawn_at_once<I: Iterator>() -> bool {
    TypeClass::INERT.has::<I::Item>() && TypeClass::STORED.has::<I>()
}

impl PortState {
    /// Counts a burst without items, and returns `true` for one in many, which must then take the
    /// slow path. A loop of empty bursts uses up no span, and would otherwise never let other
    /// processes run.
    #[inline(always)]
    pub(super) fn count_empty_burst(&mut self) -> bool {
        self.empty_bursts = (self.empty_bursts + 1) % EMPTY_BURSTS_PER_INTERVAL;
        self.empty_bursts == 0
    }
}

/// Closes a burst's last span, which may reach past the capacity, or be too wide for its slice.
/// Returns whether the process may go on.
#[inline(never)]
fn close_span(slow: &dyn SlowPaths, writer: &mut Writer, port_state: &PortState) -> bool {
    writer.close();
    slow.sent(writer, port_state)
}

/// Fails the network with the hidden failure that the thread has heard.
#[cold]
fn pass_on_failure(slow: &dyn SlowPaths) -> Burst {
    if let Some(failure) = hidden_failure::take() {
        slow.fail(failure.error());
    }
    Burst::Unfinished
}

impl<T: 'static> Output<'_, T> {
    /// Sends every item, past the capacity if need be. The result is as for `send`.
    #[inline(always)]
    pub fn send_all(&mut self, items: impl IntoIterator<Item = T>, is_batched: bool) -> bool {
        let _listener = Listener::new();
        self.send_items(&mut items.into_iter(), is_batched, true) == Burst::Done
    }

    /// Ends a burst that has met a hidden failure, or that is to give way.
    pub(super) fn end_burst(&mut self) -> Burst {
        if hidden_failure::is_heard() { pass_on_failure(self.slow) } else { self.close_burst() }
    }

    #[inline(always)]
    fn close_burst(&mut self) -> Burst {
        let (slow, port_state) = (self.slow, &*self.port_state);
        let goes_on = self.span.with(move |writer| close_span(slow, writer, port_state));
        if goes_on { Burst::Done } else { Burst::DoneButSuspend }
    }

    /// Sends items until there are no more, or the process must suspend. With `overrun`, a full
    /// channel does not stop it. The caller must be listening for a hidden failure.
    ///
    /// Each item is published before the next is drawn, since drawing may take long. Where it
    /// surely does not, or the process `is_batched`, the items fill a run and are published
    /// together.
    #[inline(always)]
    pub(super) fn send_items<I: Iterator<Item = T>>(
        &mut self,
        items: &mut I,
        is_batched: bool,
        overrun: bool,
    ) -> Burst {
        let has_runs = is_batched || is_drawn_at_once::<I>();
        // While this holds, the open span is an ordinary one, and may stay open after the burst.
        let mut in_one_span = true;
        let mut is_empty = true;
        loop {
            if has_runs && !overrun && !self.span.has_spare() {
                let (slow, port_state) = (self.slow, &mut *self.port_state);
                let is_widened = self.span.with(move |it| slow.reserve_run(it, port_state));
                in_one_span &= !is_widened;
            }
            if has_runs && self.span.has_spare() {
                let (ready, slow) = (self.ready(), self.slow);
                let mut run = self.run(ready);
                // An `async` body keeps its iterator in memory, which slows the plain loop.
                let is_copy = !overrun && is_drawn_at_once::<I>();
                let sent = if is_copy { run.fill_at_once(items) } else { run.fill(items) };
                if hidden_failure::is_heard() {
                    // Nobody can tell which of these came before the failure.
                    run.discard();
                    return pass_on_failure(slow);
                }
                is_empty &= sent == 0;
                if sent < ready {
                    break;
                }
            }
            // An item that is in no run is sent by itself. That includes the one at a span's edge.
            let item = items.next();
            if hidden_failure::is_heard() {
                return pass_on_failure(self.slow);
            }
            let Some(item) = item else { break };
            is_empty = false;
            let sent_as = match (overrun, in_one_span) {
                (false, _) => SentAs::Token,
                (true, true) => SentAs::Item,
                (true, false) => SentAs::Overrun,
            };
            if !self.put(item, sent_as) {
                return Burst::Unfinished;
            }
            in_one_span &= !overrun || self.span.is_open();
        }
        let gives_way = is_empty && self.port_state.count_empty_burst();
        if in_one_span && !gives_way { Burst::Done } else { self.close_burst() }
    }
}
