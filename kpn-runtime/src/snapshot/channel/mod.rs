//! A channel's part in snapshots.
//!
//! - `codec`: what can be done with the tokens of a durable process.
//! - `tap`: copies of the tokens that lie between the two ends' saved positions.
//! - `host_reader`: a host's cursor, which the thread that takes a snapshot must use too.
//! - `inlet`: puts saved tokens before those that an inlet has been given already.
//! - `asking`: notices a host that uses its end before it has asked where that is.

mod asking;
mod codec;
mod host_reader;
mod inlet;
mod tap;

use crate::channel::Channel;
use crate::memory::{CountedCell, PoolArc};
use crate::sync::{AtomicBool, AtomicU64, Relaxed};
use asking::Unasked;
pub(crate) use codec::{Codec, Refill};
use host_reader::HostReading;
pub(crate) use host_reader::{HostLeft, HostReader};
pub(crate) use inlet::SharedWriter;
use std::sync::{Mutex, OnceLock, Weak};
pub(crate) use tap::{Tap, TapState};

/// What a channel keeps for snapshots. It is made when it is first needed, so that a channel which
/// is never saved stays small.
#[derive(Default)]
pub(crate) struct ChannelSaving {
    /// The tap of the cut that is being made.
    tap: CountedCell<Tap>,
    /// The cursor of the host's receiver, if the host reads the channel.
    host: Mutex<HostReading>,
    resumed_at: AtomicU64,
    /// The senders, if the channel is an inlet's.
    shared_writer: OnceLock<Weak<dyn SharedWriter>>,
    unasked: Mutex<Option<Unasked>>,
    /// Whether `unasked` holds anything. Each use of the host's end looks at this, and so need not
    /// take that lock.
    is_unasked: AtomicBool,
}

impl Channel {
    fn saving(&self) -> PoolArc<ChannelSaving> {
        loop {
            if let Some(saving) = self.saving.get() {
                return saving;
            }
            let _ = self.saving.replace_with(None, ChannelSaving::default());
        }
    }

    /// The position at which a host's sender goes on after `resume`, or 0. It is relaxed, since no
    /// other memory is published through it.
    #[inline]
    pub(crate) fn resumed_at(&self) -> u64 {
        if self.saving.is_empty() { 0 } else { self.saving().resumed_at.load(Relaxed) }
    }

    pub(crate) fn resume_at(&self, position: u64) {
        self.saving().resumed_at.store(position, Relaxed);
    }
}
