//! How much work a runtime's workers have done, for `worker/throttle.rs`.

use crate::sync::clock::Nanos;
use crate::sync::{AtomicU64, Relaxed};

#[derive(Clone, Copy, Default)]
pub(crate) struct Load {
    /// The running time of all slices.
    pub(crate) time: Nanos,
    /// That of the slices which were spent on light tokens, and how many those were.
    pub(crate) light_time: Nanos,
    pub(crate) light_tokens: u64,
}

/// The sum of what the workers have reported. A report may be split between two takes, which is
/// close enough for a guide to speed.
#[derive(Default)]
pub(crate) struct SharedLoad([AtomicU64; 3]);

impl SharedLoad {
    pub(crate) fn add(&self, Load { time, light_time, light_tokens }: Load) {
        for (sum, part) in self.0.iter().zip([time, light_time, light_tokens]) {
            sum.fetch_add(part, Relaxed);
        }
    }

    pub(crate) fn take(&self) -> Load {
        let [time, light_time, light_tokens] = self.0.each_ref().map(|sum| sum.swap(0, Relaxed));
        Load { time, light_time, light_tokens }
    }
}
