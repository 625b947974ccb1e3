//! The senders that wait for room in an inlet, in the order in which they came.
//!
//! A channel holds the waker of only one writer. So the first sender in the line puts its waker
//! there, and the others only leave theirs in the line. When the first leaves, it wakes the next,
//! which looks for room and, if there is none, puts its own waker on the channel.
//!
//! In all else each waits as a lone `Sender` would: it runs a network that has no workers, and
//! looks for a cycle of waits through its thread.
//!
//! The line decides who is woken, and not who may send: any sender that finds room takes it. So if
//! the first is a future that is never polled again, the others still get on when their parks or
//! timers run out.

use super::InletShared;
use crate::channel::{Side, Writer};
use crate::host::wait::Goal;
use crate::memory::PoolArc;
use crate::network::{Awaited, NetworkShared};
use crate::sync::lock;
use std::collections::BTreeMap;
use std::task::Waker;

#[derive(Default)]
pub(super) struct Line {
    /// The waker of each sender, by the number of its place. The lowest number is first.
    waiting: BTreeMap<u64, PoolArc<Waker>>,
    /// The number of the latest place.
    places_given: u64,
}

impl Line {
    pub(super) fn wakers(&self) -> Vec<PoolArc<Waker>> {
        self.waiting.values().cloned().collect()
    }

    fn is_first(&self, number: u64) -> bool {
        self.waiting.keys().next() == Some(&number)
    }
}

/// The place of one call of `send`. The call keeps it if another sender takes the room first, and
/// leaves the line when this is dropped.
pub(super) struct PlaceInLine<'a> {
    inlet: &'a InletShared,
    /// `None` until it has to sleep.
    number: Option<u64>,
}

impl<'a> PlaceInLine<'a> {
    #[inline]
    pub(super) fn new(inlet: &'a InletShared) -> Self {
        PlaceInLine { inlet, number: None }
    }

    /// What to wait for, after the channel was found full at `position`.
    pub(super) fn room_at(&mut self, position: u64) -> RoomInInlet<'_, 'a> {
        let cursor = Writer::new(self.inlet.channel.clone(), position, false);
        RoomInInlet { place: self, cursor }
    }

    #[cold]
    fn leave(&self, number: u64) {
        let mut line = lock(&self.inlet.line);
        let was_first = line.is_first(number);
        // It is dropped after the lock is released, for the reason given in `announce`.
        let _own_waker = line.waiting.remove(&number);
        let next = line.waiting.values().next().filter(|_| was_first).cloned();
        drop(line);
        next.inspect(|waker| waker.wake_by_ref());
    }
}

impl Drop for PlaceInLine<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(number) = self.number {
            self.leave(number);
        }
    }
}

/// Room for the token at one position, or the inlet's end.
pub(super) struct RoomInInlet<'p, 'a> {
    place: &'p mut PlaceInLine<'a>,
    /// A cursor at that position, which serves only to ask for room and to announce the wait.
    cursor: Writer,
}

impl Goal for RoomInInlet<'_, '_> {
    fn is_reached(&mut self) -> bool {
        !self.cursor.is_held_at(self.cursor.position() + 1) || self.place.inlet.is_over()
    }

    fn awaited(&self) -> Awaited {
        Awaited::Channel(self.cursor.channel().clone(), Side::Writing)
    }

    fn network(&mut self) -> Option<PoolArc<NetworkShared>> {
        self.place.inlet.network()
    }

    fn announce(&mut self, waker: &PoolArc<Waker>) {
        let mut line = lock(&self.place.inlet.line);
        let number = *self.place.number.get_or_insert_with(|| {
            line.places_given += 1;
            line.places_given
        });
        // Dropping a waker may drop a task, and with it another place in this line, which would
        // take the lock. So the earlier waker is kept until the lock has been released.
        let _earlier_waker = line.waiting.insert(number, waker.clone());
        let is_first = line.is_first(number);
        drop(line);
        if is_first {
            self.cursor.channel().endpoint(Side::Writing).set_waker(waker);
            self.cursor.announce_wait(self.cursor.position() + 1);
        }
    }
}
