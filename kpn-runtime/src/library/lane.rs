//! One lane of a `Farm`, which widens its two channels if its tokens are quick.
//!
//! Nobody chose a capacity for these channels. A token may be large, so at first only two wait on
//! either side. But with quick tokens the lane would then spend its time switching. A token that is
//! quick to work on can hardly be large, so the lane times its closure, and lets as many wait as it has
//! lately handled in `LANE_TIME`.

use super::policy::{LANE_TIME, WIDEST_LANE};
use crate::channel::Channel;
use crate::memory::PoolArc;
use crate::sync::clock;
use crate::{Process, Receiver, Sender};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(crate) use super::policy::NARROWEST_LANE;

/// The process that `start` makes for a lane between these two ends.
#[allow(non_snake_case, reason = "a `reconfigure` block calls it as a process")]
pub(crate) fn Lane<A: 'static, B: 'static>(
    start: impl FnOnce(PoolArc<LanePace>, Receiver<A>, Sender<B>) -> Process,
    mut u: Receiver<A>,
    mut v: Sender<B>,
) -> Process {
    let channels = [u.channel(), v.channel()];
    start(PoolArc::new(LanePace { channels, tokens: 0.into(), time: 0.into() }), u, v)
}

/// How quick a lane's tokens have been. A replayed lane may race on the counts, which changes only a
/// capacity, and so no result.
pub(crate) struct LanePace {
    channels: [PoolArc<Channel>; 2],
    /// The latest tokens that took no more than `LANE_TIME` together, and that time.
    tokens: AtomicU64,
    time: AtomicU64,
}

impl LanePace {
    /// Does the work for one token.
    #[inline]
    pub(crate) fn measure<R>(&self, work: impl FnOnce() -> R) -> R {
        let started = (self.tokens.load(Relaxed) < WIDEST_LANE).then(clock::now);
        let result = work();
        if let Some(started) = started {
            self.count(clock::now() - started);
        }
        result
    }

    fn count(&self, length: clock::Nanos) {
        let (mut tokens, mut time) =
            (self.tokens.load(Relaxed) + 1, self.time.load(Relaxed) + length);
        if time > LANE_TIME {
            (tokens, time) = (0, 0);
        }
        self.tokens.store(tokens, Relaxed);
        self.time.store(time, Relaxed);
        self.channels.iter().for_each(|channel| channel.widen(tokens.min(WIDEST_LANE)));
    }
}
