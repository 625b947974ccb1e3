//! Fits a channel's room to the pace of its reader, as TCP fits its window to a connection.
//!
//! Only a writer that finds the channel full has any use for more room, or does any harm with it.
//! So that is when it looks at the clock, and at how far the reader has come since it last did.

use super::policy::{self, MEASURED_ROOMS, SLACK_TIME};
use super::{Channel, Side};
use crate::sync::clock::{self, MICROSECOND, Nanos};

/// Where a writer's current measurement began. Both numbers wrap, so that a port is no larger; a
/// measurement that lasts for over an hour may then be wrong, until the next.
#[derive(Default)]
pub(super) struct PaceMeter {
    microseconds: u32,
    consumed: u32,
}

impl PaceMeter {
    pub(super) fn note_full(&mut self, channel: &Channel) {
        let (reader, consumed) = (channel.endpoint(Side::Reading).owner(), channel.room_from());
        let may_earn = policy::most_room(channel.kind) > channel.capacity();
        // A crossing to another machine has a window of its own.
        if channel.kind.is_owning() || !may_earn || reader.machine().is_some() {
            return;
        }
        let now = PaceMeter {
            microseconds: (clock::now() / MICROSECOND) as u32,
            consumed: consumed as u32,
        };
        let time = Nanos::from(now.microseconds.wrapping_sub(self.microseconds)) * MICROSECOND;
        let taken = u64::from(now.consumed.wrapping_sub(self.consumed));
        if self.microseconds == 0 {
            *self = now;
            return;
        }
        // A quick reader need not wait for the time to pass: its room doubles as soon as it is earned.
        if taken / MEASURED_ROOMS / 2 >= channel.room() || time >= MEASURED_ROOMS * SLACK_TIME {
            channel.set_earned_room(policy::earned_room(channel.kind, taken, time));
            *self = now;
        }
    }
}
