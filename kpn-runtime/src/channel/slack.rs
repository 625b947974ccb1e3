//! Fits a channel's room to the pace of its reader, as TCP fits its window to a connection.
//!
//! With little room, a quick writer and a quick reader spend their time waking each other. With
//! much, tokens wait long in front of a slow reader. So a reader *earns* room for about as many
//! tokens as it takes in `SLACK_TIME`.
//!
//! The room matters only when the channel is full. So the writer measures only then: it reads the
//! clock, and sees how far the reader has come since the measurement began.

use super::policy::{self, MEASURED_ROOMS, SLACK_TIME};
use super::{Channel, Side};
use crate::sync::clock::{self, MILLISECOND};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// When and where the current measurement began, or 0 before the first. The upper 12 bits are the
/// time in milliseconds. The lower 20 are the reader's position, divided by `MEASURED_ROOMS`.
///
/// Both wrap, which lets them fit in four bytes. A channel that is not full for some seconds may
/// therefore get the wrong room, until the next measurement.
#[derive(Default)]
pub(super) struct PaceMeter(AtomicU32);

const POSITION_BITS: u32 = 20;
const POSITION_MASK: u32 = (1 << POSITION_BITS) - 1;

impl Channel {
    /// For the writer: takes note that the channel has been found full, which may change its room.
    pub(crate) fn note_full(&self) {
        let may_earn = !self.kind.is_owning() && policy::most_room(self.kind) > self.capacity();
        // A crossing to another machine sizes its room by a rule of its own.
        if !may_earn || self.endpoint(Side::Reading).owner().machine().is_some() {
            return;
        }
        let time = ((clock::now() / MILLISECOND) as u32) << POSITION_BITS;
        let position = (self.room_from() / MEASURED_ROOMS) as u32 & POSITION_MASK;
        let began = self.pace.0.load(Relaxed);
        if began != 0 {
            let milliseconds = time.wrapping_sub(began & !POSITION_MASK) >> POSITION_BITS;
            let elapsed = u64::from(milliseconds) * MILLISECOND;
            let taken = u64::from(position.wrapping_sub(began) & POSITION_MASK) * MEASURED_ROOMS;
            // A measurement ends when its time is over, or as soon as it would double the room.
            let earned_so_far = taken / MEASURED_ROOMS;
            if earned_so_far / 2 < self.room() && elapsed < MEASURED_ROOMS * SLACK_TIME {
                return;
            }
            self.set_earned_room(policy::earned_room(self.kind, taken, elapsed));
        }
        self.pace.0.store(time | position, Relaxed);
    }
}
