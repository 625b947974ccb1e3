//! Copies the tokens that are in a channel at a cut.
//!
//! Say the reader is recorded when it has taken 10 tokens, and the writer a moment later, when it
//! has sent 14. The resumed reader will ask for tokens 10 to 13, and the resumed writer will not
//! send them again. So the snapshot must hold them, and a *tap* collects them.
//!
//! Neither end waits for the other. A reader that has been recorded copies each token into the tap
//! before it takes it, until it has reached the writer's recorded position. After a takeover, two
//! instances may copy the same tokens, so the copies may overlap.

use super::Codec;
use super::codec::CopiedTokens;
use crate::channel::{Channel, Reader, Side};
use crate::encoding::Unfit;
use crate::memory::{AtomicStack, PoolArc, contain};
use crate::sync::{AtomicBool, AtomicU8, AtomicU64, SeqCst, freeze_point};
use std::ops::Range;

/// The value of `Tap::from` or `Tap::until` before that end has been recorded.
const UNKNOWN: u64 = u64::MAX;
/// A bit of `Tap::until`, set if the stream ends at that position.
const ENDED: u64 = 1 << 63;

/// The values of `Tap::closer`, which starts at 0. A reader that ends while its tap is open sets
/// the first, and leaves its input for the cut to close. The cut sets the second when it has
/// finished with the tap, after which a reader must close the input itself.
const LEFT_OPEN: u8 = 1;
const RELEASED: u8 = 2;

pub(crate) struct Tap {
    /// The number of its cut.
    cut: u64,
    /// `None` if no durable process says how to copy the tokens. The channel must then be empty.
    codec: Option<&'static Codec>,
    /// The reader's position at the cut.
    from: AtomicU64,
    /// The tokens before this position have been copied.
    copied: AtomicU64,
    /// The writer's position at the cut, perhaps with the bit `ENDED`.
    until: AtomicU64,
    copies: AtomicStack<CopiedTokens>,
    is_spoilt: AtomicBool,
    is_broken: AtomicBool,
    /// Who closes the reading end, if the reader leaves.
    closer: AtomicU8,
}

pub(crate) enum TapState {
    /// The reader has more to copy.
    Open,
    Complete {
        range: Range<u64>,
        is_ended: bool,
    },
    /// The two positions do not fit together, or tokens between them are gone. Another cut may do
    /// better.
    Spoilt,
    /// The tokens cannot be copied.
    Broken,
}

impl Channel {
    /// The tap for that cut, if there is one.
    pub(crate) fn tap(&self, cut: u64) -> Option<PoolArc<Tap>> {
        self.saving.get()?.tap.get().filter(|tap| tap.cut == cut)
    }

    /// The tap for that cut, which is made if there is none yet. `None` if a later cut has begun.
    pub(crate) fn open_tap(&self, cut: u64, codec: Option<&'static Codec>) -> Option<PoolArc<Tap>> {
        let saving = self.saving();
        loop {
            let old = saving.tap.get();
            if old.as_ref().is_some_and(|tap| tap.cut >= cut) {
                return old.filter(|tap| tap.cut == cut);
            }
            let [from, until] = [UNKNOWN; 2].map(AtomicU64::new);
            let (copied, copies, is_spoilt, is_broken, closer) = Default::default();
            let tap = Tap { cut, codec, from, copied, until, copies, is_spoilt, is_broken, closer };
            if let Ok(tap) = saving.tap.replace_with(old.as_ref(), tap) {
                return Some(tap);
            }
        }
    }

    pub(crate) fn take_tap(&self) -> Option<PoolArc<Tap>> {
        self.saving.get()?.tap.swap(None)
    }
}

impl Tap {
    /// Records where one end was at the cut. If two instances of a process give different
    /// positions, the tap is spoilt.
    pub(crate) fn mark(&self, side: Side, position: u64) {
        let cell = if side == Side::Writing { &self.until } else { &self.from };
        if side == Side::Reading {
            self.copied.fetch_max(position, SeqCst);
        }
        if let Err(earlier) = cell.compare_exchange(UNKNOWN, position, SeqCst, SeqCst)
            && earlier != position
        {
            self.is_spoilt.store(true, SeqCst);
        }
    }

    /// For a reader that leaves: returns whether the cut will close its end. It may be repeated.
    pub(crate) fn leave_open(&self) -> bool {
        self.closer.fetch_max(LEFT_OPEN, SeqCst) != RELEASED
    }

    /// For the cut: returns whether it must close the reading end.
    pub(crate) fn release(&self) -> bool {
        self.closer.swap(RELEASED, SeqCst) == LEFT_OPEN
    }

    pub(crate) fn state(&self) -> TapState {
        let (from, until) = (self.from.load(SeqCst), self.until.load(SeqCst));
        let (end, is_ended) = (until & !ENDED, until & ENDED != 0);
        if self.is_broken.load(SeqCst) {
            TapState::Broken
        } else if self.is_spoilt.load(SeqCst) || (from != UNKNOWN && from > end) {
            TapState::Spoilt
        } else if from == UNKNOWN || until == UNKNOWN || self.copied.load(SeqCst) < end {
            TapState::Open
        } else {
            TapState::Complete { range: from..end, is_ended }
        }
    }

    /// Copies what has been published, and returns whether more may follow. `may_end` is asked
    /// whether a finished stream has really come to its end, as opposed to being cut short.
    pub(crate) fn follow(&self, reader: &mut Reader, may_end: impl FnOnce() -> bool) -> bool {
        if self.from.load(SeqCst) == UNKNOWN || !matches!(self.state(), TapState::Open) {
            return false;
        }
        let channel = reader.channel().clone();
        // Read before `until`: a writer that is saved has set that before it ends.
        let is_ended = channel.is_finished() && may_end();
        let start = self.copied.load(SeqCst);
        // While the writer's position is unknown, this is beyond every token.
        let limit = self.until.load(SeqCst) & !ENDED;
        // It stays `None` if a token's `Clone` panics, and is `Some(None)` if the tokens are gone.
        let mut end = None;
        contain(|| end = Some(self.copy(reader, start..limit)));
        freeze_point!("tap: tokens copied");
        // A host's sender is never recorded. Its position at the cut is however far it has got by
        // now.
        let is_hosts = channel.endpoint(Side::Writing).owner().process().is_none();
        match end {
            Some(Some(end)) if channel.failure().is_none() => {
                self.copied.fetch_max(end, SeqCst);
                if is_ended || is_hosts {
                    let until = if is_ended { end | ENDED } else { end };
                    let _ = self.until.compare_exchange(UNKNOWN, until, SeqCst, SeqCst);
                }
            }
            Some(None) if channel.failure().is_none() => self.is_spoilt.store(true, SeqCst),
            _ => self.is_broken.store(true, SeqCst),
        }
        matches!(self.state(), TapState::Open)
    }

    /// Copies the tokens of `range` that have been published, and returns the position after them.
    /// `None` if they are no longer in the channel.
    fn copy(&self, reader: &mut Reader, range: Range<u64>) -> Option<u64> {
        let Some(codec) = self.codec else {
            let is_empty = reader.channel().published()? <= range.start;
            self.is_broken.fetch_or(!is_empty, SeqCst);
            return Some(range.start);
        };
        let copy = (codec.copy)(reader, range)?;
        let end = copy.range.end;
        if !copy.range.is_empty() {
            self.copies.push(copy);
        }
        Some(end)
    }

    /// Encodes the tokens of a complete tap. An empty range gives no bytes at all.
    pub(crate) fn encode(&self, range: Range<u64>) -> Result<Vec<u8>, Unfit> {
        let mut copies = Vec::new();
        self.copies.drain(|copy| copies.push(copy));
        match self.codec {
            Some(codec) if !range.is_empty() => (codec.encode)(copies, range),
            _ => Ok(Vec::new()),
        }
    }
}
