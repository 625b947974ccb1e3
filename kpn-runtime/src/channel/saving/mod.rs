//! A channel's part in snapshots.
//!
//! - `codec`: what can be done with the tokens of a durable process.
//! - `tap`: copies of the tokens that lie between the two ends' saved positions.
//! - `host_reader`: a host's cursor, which the thread that takes a snapshot must use too.

mod codec;
mod host_reader;
mod tap;

use super::Channel;
use crate::memory::CountedCell;
use crate::sync::{AtomicU64, Relaxed};
pub(crate) use codec::{Codec, Refill};
pub(crate) use host_reader::{HostReader, HostReading};
use std::sync::{Mutex, OnceLock};
pub(crate) use tap::{Tap, TapState};

#[derive(Default)]
pub(crate) struct ChannelSaving {
    tap: CountedCell<Tap>,
    /// Set if the reading end was made for the host.
    host: OnceLock<Box<Mutex<HostReading>>>,
    resumed_at: AtomicU64,
}

impl Channel {
    /// Where a host's writer goes on after `resume`. It guards no memory.
    #[inline]
    pub(crate) fn resumed_at(&self) -> u64 {
        self.saving.resumed_at.load(Relaxed)
    }

    pub(crate) fn resume_at(&self, position: u64) {
        self.saving.resumed_at.store(position, Relaxed);
    }
}
