//! Fits a channel's room to the pace of its reader, as TCP fits its window to a connection.
//!
//! Only a writer that finds the channel full has any use for more room, or does any harm with it.
//! So that is when it looks at the clock, and at how far the reader has come since it last did.

use super::policy::{self, MEASURED_ROOMS, SLACK_TIME};
use super::{Channel, Side};
use crate::sync::clock::{self, MILLISECOND};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Where the current measurement began, or 0 before the first: the time in milliseconds, above the
/// reader's position in units of `MEASURED_ROOMS`.
///
/// Both wrap, so that a channel is no larger. A channel that is not full for seconds may then get the
/// wrong room, until the next measurement.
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
            // A quick reader need not wait for the time to pass: its room doubles once that is earned.
            if taken / MEASURED_ROOMS / 2 < self.room() && elapsed < MEASURED_ROOMS * SLACK_TIME {
                return;
            }
            self.set_earned_room(policy::earned_room(self.kind, taken, elapsed));
        }
        self.pace.0.store(time | position, Relaxed);
    }
}
