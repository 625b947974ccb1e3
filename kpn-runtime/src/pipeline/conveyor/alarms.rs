//! The turns that a stage gets because its alarm has rung.

use super::Conveyor;
use super::parcel::Parcel;

impl Conveyor<'_> {
    pub(super) fn set_awaiting(&mut self, at: usize, awaits_alarm: bool) {
        self.states[at].awaits_alarm = awaits_alarm;
        self.stages[at].counts.iter().for_each(|counts| counts.set_full(awaits_alarm));
    }

    /// Lets each stage whose alarm has rung have a turn. If no parcel waits for it, it gets an empty one.
    pub(crate) fn answer_alarms(&mut self) {
        for at in 0..self.stages.len() {
            let Some(alarm) = &self.stages[at].alarm else { continue };
            if self.states[at].turns > 0 || !alarm.answer() {
                continue;
            }
            self.set_awaiting(at, false);
            // What the stage holds comes after all that has passed it, and before all that has not.
            // If nothing has yet to pass it, its stream has ended.
            let place = self.parcels.iter().position(|parcel| parcel.at <= at);
            if let Some(index) = place.filter(|&index| self.parcels[index].at < at) {
                self.parcels.insert(index, Parcel { at, ..Default::default() });
            }
        }
    }
}
