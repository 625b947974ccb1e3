//! A `Sender` and a `Receiver` as a cluster's bridge uses them, to carry a channel to another
//! machine.
//!
//! The bridge serves many ends on one thread. So these calls never wait and never run a process, as
//! `send` and `recv` may. They move a whole batch of tokens, or leave a waker for when there is
//! more.

use super::end::EndState;
use super::wait::Goal;
use super::{Receiver, Sender};
use crate::channel::{Opened, Owner, Reader, Side};
use crate::memory::PoolArc;
use crate::process::OwnedEnd;
use crate::snapshot::hooks::HostReader;
use crate::sync::handshake;
use std::task::Waker;

/// What the bridge has taken from a channel at one go.
pub(crate) struct Taken {
    pub(crate) tokens: usize,
    /// Whether the end of the stream follows those.
    pub(crate) has_ended: bool,
}

impl<T: Send + 'static> Receiver<T> {
    /// The end from which tokens go to that machine.
    pub(crate) fn to_machine(end: OwnedEnd, machine: u32) -> Self {
        let position = end.position;
        let mut state = EndState::<HostReader>::owning(end);
        let live = state.live();
        let channel = live.cursor.channel().clone();
        live.cursor = HostReader::new(channel, position);
        live.hold_as(Owner::Machine(machine));
        Receiver::from_state(state)
    }

    /// Appends up to `most` of the tokens that are there.
    pub(crate) fn take_batch(&mut self, most: usize, batch: &mut Vec<T>) -> Taken {
        self.take_spans(most, |cursor| {
            let length = cursor.movable();
            let mut run = cursor.moved_run::<T>(length);
            batch.extend((0..length).map(|_| run.pop()));
            drop(run);
            batch.extend(std::iter::from_fn(|| cursor.take::<T>()));
        })
    }

    /// As `take_batch`, but shows the tokens to `copy` where they lie.
    pub(crate) fn copy_batch(&mut self, most: usize, mut copy: impl FnMut(&[T])) -> Taken
    where
        T: Copy,
    {
        self.take_spans(most, |cursor| {
            let length = cursor.movable();
            let mut run = cursor.moved_run::<T>(length);
            copy(run.rest());
            run.skip(length);
            drop(run);
            std::iter::from_fn(|| cursor.take::<T>()).for_each(|token| copy(&[token]));
        })
    }

    /// Opens spans on up to `most` tokens. `empty` must take all of each.
    fn take_spans(&mut self, most: usize, mut empty: impl FnMut(&mut Reader)) -> Taken {
        let (live, mut opened, mut tokens) = (self.state.live(), Opened::Span, 0);
        let owes_wake = live.cursor.with(|cursor, tap| {
            while opened == Opened::Span && tokens < most {
                opened = cursor.open((most - tokens) as u64);
                tap.serve(cursor);
                tokens += cursor.span() as usize;
                empty(cursor);
            }
            cursor.close();
            cursor.report();
            handshake::look_for_waiters(|| cursor.owes_wake())
        });
        if owes_wake {
            live.wake_peer();
        }
        Taken { tokens, has_ended: matches!(opened, Opened::Finished | Opened::Lost) }
    }

    /// Whether there is neither a token nor the end. If so, `waker` is called when one comes.
    pub(crate) fn is_starved(&mut self, waker: &PoolArc<Waker>) -> bool {
        let live = self.state.live();
        !live.is_reached()
            && !handshake::announce_then_look(live, |it| it.announce(waker), |it| it.is_reached())
    }
}

impl<T: Send + 'static> Sender<T> {
    /// The end at which tokens arrive from that machine. Nothing must have been sent on it.
    pub(crate) fn from_machine(end: OwnedEnd, machine: u32) -> Self {
        let mut state = EndState::owning(end);
        state.live().hold_as(Owner::Machine(machine));
        Sender::from_state(state)
    }

    /// Sends the tokens whatever the capacity. They are dropped if the reader is gone. Returns the
    /// position after the last.
    pub(crate) fn put_batch(&mut self, mut tokens: impl ExactSizeIterator<Item = T>) -> u64 {
        let live = self.state.live();
        crate::snapshot::hooks::catch_up(&mut live.cursor);
        while let Some(token) = tokens.next() {
            if !live.cursor.has_span() && !live.renew() {
                break;
            }
            live.cursor.push(token);
            let length = live.cursor.spare().min(tokens.len());
            live.cursor.run(length).fill(&mut tokens);
        }
        live.announce_tokens();
        live.cursor.position()
    }

    /// Whether the reader has come to `position`, or is gone. If not, `waker` is called when it
    /// does.
    pub(crate) fn is_read_to(&mut self, position: u64, waker: &PoolArc<Waker>) -> bool {
        let cursor = &self.state.live().cursor;
        let is_reached = || !cursor.channel().falls_short(Side::Writing, position);
        let announce = |_: &mut ()| {
            cursor.channel().endpoint(Side::Writing).set_waker(waker);
            cursor.channel().endpoint(Side::Writing).set_wake_at(position);
        };
        is_reached() || handshake::announce_then_look((), announce, |_| is_reached())
    }
}
