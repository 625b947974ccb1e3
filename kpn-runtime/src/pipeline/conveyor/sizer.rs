//! Works out how many items a stage should handle in a turn, from how long its turns have taken.

use crate::pipeline::policy::TURN_TIME;
use crate::sync::clock::Nanos;

/// The first three are sums in which each turn counts twice as much as the one before, so that they
/// soon follow a change in the items.
#[derive(Default)]
struct RecentTurns {
    time: f64,
    inputs: f64,
    outputs: f64,
    /// The items of all turns so far.
    timed: f64,
}

pub(super) struct BatchSizer {
    recent: RecentTurns,
    /// The items that a turn should take, and that it should make.
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    pub(super) time_per_item: Nanos,
}

impl Default for BatchSizer {
    /// Nothing is known of the first item, so it goes alone.
    fn default() -> Self {
        BatchSizer { recent: RecentTurns::default(), inputs: 1, outputs: 1, time_per_item: 0 }
    }
}

impl BatchSizer {
    /// Takes note of a turn, and sizes the next to take `goal` and to make no more than `wanted`.
    pub(super) fn record(
        &mut self,
        (inputs, outputs): (usize, usize),
        time: Nanos,
        goal: Nanos,
        wanted: usize,
    ) {
        let recent = &mut self.recent;
        recent.time = recent.time / 2.0 + time as f64;
        recent.inputs = recent.inputs / 2.0 + inputs as f64;
        recent.outputs = recent.outputs / 2.0 + outputs as f64;
        recent.timed += inputs.max(outputs) as f64;

        let scale = (goal as f64 / recent.time).min(wanted as f64 / recent.outputs);
        // A few quick items say little about the rest, so a batch has no more than have been timed.
        let size = |items: f64| (((items * scale).min(recent.timed) + 0.5) as usize).max(1);
        self.inputs = size(recent.inputs);
        self.outputs = size(recent.outputs);
        self.time_per_item = (recent.time / recent.inputs.max(recent.outputs).max(1.0)) as Nanos;
    }

    /// Whether one item is a whole turn's work.
    pub(super) fn is_dear(&self) -> bool {
        self.time_per_item >= TURN_TIME
    }
}
