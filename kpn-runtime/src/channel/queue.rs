//! The channel itself: a chain of blocks, and what its two ends tell each other. The thesis calls
//! the chain the *macro queue*, since its items are whole blocks.
//!
//! - The writer pushes a block by one CAS on the last block's `next` (`writer/linking.rs`).
//! - The reader pops a block by moving `head` on, and then cuts the old block's `next`. A frozen
//!   thread that still points to the old block thus keeps no later one alive. A thread that meets a
//!   cut link starts again from `head`.
//! - When the reader goes for good, `head` is cut too.
//!
//! A block starts where the one before it ends, which after a takeover is that block's seam.

use super::block::Block;
use super::endpoint::Endpoint;
use super::peak::{Peak, WriterNetwork};
use super::policy;
use super::slack::PaceMeter;
use super::{Kind, Side};
use crate::Error;
use crate::error::Unreported;
use crate::memory::{Content, CountedCell, PoolArc, TakeOnce};
use crate::replay::hooks::Comparison;
use crate::snapshot::hooks::ChannelPart;
use crate::sync::{
    AcqRel, Acquire, AtomicPtr, AtomicU8, AtomicU64, Relaxed, Release, fence_after_update,
    freeze_point,
};
use std::num::NonZeroU32;

// The bits of `Channel::flags`.

/// The writer has sent its last token.
const ENDED: u8 = 1;
/// The writer will send no more, because of an error.
const FAILED: u8 = 2;
/// The reader is gone.
const UNREAD: u8 = 4;
/// The bits from this one up hold a number. It is 0 until the reader's pace has been measured, and
/// then `n + 1` if the reader has earned room for `2^n` tokens.
const EARNED: u8 = 8;

// The bits of `Channel::growths`. Those below `DISCARDS` count how often the capacity has grown.

/// The user has been told why the channel grows no more.
const WARNED: u8 = 1 << 7;
/// An end was dropped with another machine's process (`scheduler/elsewhere.rs`).
#[cfg(feature = "cluster")]
const ELSEWHERE: u8 = 1 << 6;
/// The `Receiver` was dropped before the writer was spawned. The writer's tokens are then
/// discarded, and it is not stopped for having lost its reader.
const DISCARDS: u8 = 1 << 5;

/// Where a channel was declared.
#[derive(Debug)]
pub struct Site {
    /// The channel's name.
    pub name: &'static str,
    /// The line of the declaration.
    pub line: u32,
}

/// How a stream finished.
#[derive(Clone)]
pub(crate) enum Ending {
    Ended,
    Failed(Error),
}

struct StreamFailure {
    error: Error,
    /// Present while the reader may still ask for the error, which keeps that from being printed as
    /// unreported.
    unreported: TakeOnce<Unreported>,
}

/// What the two ends of a stream share. The fields that each wake-up uses come first, so that they
/// share a cache line.
#[repr(C)]
pub(crate) struct Channel {
    /// The position that the reader last reported. It may have read further since.
    consumed: AtomicU64,
    /// Indexed by [`Side`].
    endpoints: [Endpoint; 2],
    /// How many unread tokens it may hold, without slack. It only rises.
    capacity: AtomicU64,
    pub(crate) kind: &'static Kind,
    pub(crate) peak: Peak,
    pub(crate) origin: WriterNetwork,
    flags: AtomicU8,
    growths: AtomicU8,
    /// The end of the run that a host's iterator is reading. The writer has room as if the reader
    /// were there already, so the reader need not look for it after each token.
    reserved: AtomicU64,
    /// The oldest block that the reader may still need.
    pub(super) head: CountedCell<Block>,
    /// A recent block, from which a new writer looks for the last.
    pub(super) shortcut: CountedCell<Block>,
    /// The token type's `clone`, once a process that clones has been given the reading end.
    pub(super) clone: AtomicPtr<()>,
    /// Null, or a `&'static Comparison` for the token type. It is set once.
    comparison: std::sync::atomic::AtomicPtr<Comparison>,
    /// Why the stream has failed, or is about to.
    failure: CountedCell<StreamFailure>,
    pub(crate) site: Option<&'static Site>,
    /// One more than its index, if it was declared in a bundle.
    lane: Option<NonZeroU32>,
    pub(super) pace: PaceMeter,
    /// What snapshots keep with each channel.
    pub(crate) saving: ChannelPart,
}

impl Channel {
    /// `declared` is the declaration, if there is one, with the channel's index if that declares a
    /// bundle.
    pub(crate) fn new(
        kind: &'static Kind,
        capacity: u64,
        declared: Option<(&'static Site, Option<u32>)>,
    ) -> PoolArc<Self> {
        PoolArc::new(Channel {
            kind,
            head: CountedCell::default(),
            capacity: AtomicU64::new(capacity.max(1)),
            consumed: AtomicU64::new(0),
            reserved: AtomicU64::new(0),
            endpoints: Default::default(),
            flags: AtomicU8::new(0),
            growths: AtomicU8::new(0),
            peak: Peak::default(),
            origin: WriterNetwork::default(),
            shortcut: CountedCell::default(),
            clone: AtomicPtr::new(std::ptr::null_mut()),
            comparison: Comparison::built_in(kind)
                .map_or(std::ptr::null_mut(), |it| std::ptr::from_ref(it).cast_mut())
                .into(),
            failure: CountedCell::default(),
            site: declared.map(|(site, _)| site),
            lane: declared.and_then(|(_, lane)| NonZeroU32::new(lane?.wrapping_add(1))),
            pace: PaceMeter::default(),
            saving: Default::default(),
        })
    }

    #[inline]
    pub(crate) fn endpoint(&self, side: Side) -> &Endpoint {
        &self.endpoints[side as usize]
    }

    /// Its index, if it was declared in a bundle.
    pub(crate) fn lane(&self) -> Option<u32> {
        self.lane.map(|lane| lane.get() - 1)
    }

    /// How to compare the tokens, if that is known yet.
    #[inline]
    pub(crate) fn comparison(&self) -> Option<&'static Comparison> {
        // SAFETY: the pointer is null, or came from a `&'static` to a constant.
        unsafe { self.comparison.load(Relaxed).as_ref() }
    }

    /// Records how to compare the tokens. Only the first comparison is kept, so that all of a
    /// stream's hashes are made in one way.
    pub(crate) fn learn(&self, comparison: Option<&'static Comparison>) {
        if let Some(comparison) = comparison.filter(|_| self.comparison().is_none()) {
            let (none, new) = (std::ptr::null_mut(), std::ptr::from_ref(comparison).cast_mut());
            let _ = self.comparison.compare_exchange(none, new, Relaxed, Relaxed);
        }
    }

    // `capacity`, `consumed` and `reserved` guard no memory, so they are relaxed. A waiting writer's
    // fence orders them against its `wake_at` position.

    #[inline]
    pub(crate) fn capacity(&self) -> u64 {
        self.capacity.load(Relaxed)
    }

    #[inline]
    pub(crate) fn is_between_processes(&self) -> bool {
        self.endpoints.iter().all(|end| end.packed_owner().slot().is_some())
    }

    /// The capacity, with any slack.
    #[inline]
    pub(crate) fn room(&self) -> u64 {
        let capacity = self.capacity();
        if self.kind.is_owning() {
            return capacity;
        }
        let earned_bits = self.flags.load(Relaxed) / EARNED;
        let earned = earned_bits.checked_sub(1).map(|log| 1 << log);
        let given =
            if self.is_between_processes() { policy::given_room(capacity, earned) } else { 0 };
        let with_slack = given.max(earned.unwrap_or(0)).min(policy::most_room(self.kind));
        capacity.max(with_slack)
    }

    /// Records the room that the reader has earned, rounded down to a power of two.
    pub(super) fn set_earned_room(&self, tokens: u64) {
        let earned = (tokens.max(1).ilog2() as u8 + 1) * EARNED;
        let change = |flags: u8| {
            let new = earned | (flags % EARNED);
            (new != flags).then_some(new)
        };
        let _ = self.flags.fetch_update(Relaxed, Relaxed, change);
    }

    /// Raises the capacity because the network cannot go on otherwise, and counts that as a growth.
    pub(crate) fn grow(&self, capacity: u64) {
        if self.capacity.fetch_max(capacity, Relaxed) < capacity {
            let _ = self.growths.fetch_update(Relaxed, Relaxed, |word| {
                // The count stops before it would run into the flags.
                let count = word % DISCARDS;
                (count < DISCARDS - 1).then(|| word + 1)
            });
        }
    }

    /// Raises the capacity for the sake of speed. That does not count as growth.
    #[inline]
    pub(crate) fn widen(&self, capacity: u64) {
        if self.capacity() < capacity {
            self.capacity.fetch_max(capacity, Relaxed);
        }
    }

    pub(crate) fn growths(&self) -> u8 {
        self.growths.load(Relaxed) % DISCARDS
    }

    #[cfg(feature = "cluster")]
    pub(crate) fn mark_end_elsewhere(&self) {
        self.growths.fetch_or(ELSEWHERE, Relaxed);
    }

    #[cfg(feature = "cluster")]
    pub(crate) fn has_end_elsewhere(&self) -> bool {
        self.growths.load(Relaxed) & ELSEWHERE != 0
    }

    /// Says that the reader goes before the writer has been spawned. It comes before `abandon`,
    /// which publishes it.
    pub(crate) fn mark_discarding(&self) {
        self.growths.fetch_or(DISCARDS, Relaxed);
    }

    pub(crate) fn is_discarding(&self) -> bool {
        self.growths.load(Relaxed) & DISCARDS != 0
    }

    /// Notes that the user is being told why the channel grows no more. Returns whether this is the
    /// first time.
    pub(crate) fn mark_warned(&self) -> bool {
        self.growths.fetch_or(WARNED, Relaxed) & WARNED == 0
    }

    /// The position that the reader has reported.
    #[inline]
    pub(crate) fn consumed(&self) -> u64 {
        self.consumed.load(Relaxed)
    }

    /// The position from which the writer's room is counted.
    #[inline]
    pub(super) fn room_from(&self) -> u64 {
        self.consumed().max(self.reserved.load(Relaxed))
    }

    /// Lets the writer count its room from `position`. A plain store will do, since the caller is
    /// the only reader, and its positions only rise.
    #[inline]
    pub(super) fn reserve_until(&self, position: u64) {
        self.reserved.store(position, Relaxed);
    }

    /// Records that the reader has come to `position`. With `has_rivals`, other instances of the
    /// reader may be reporting too. One that is replayed or late is behind, and must not move the
    /// position back.
    #[inline]
    pub(super) fn consume(&self, position: u64, has_rivals: bool) {
        if self.consumed() >= position {
            return;
        }
        if has_rivals {
            self.consumed.fetch_max(position, Relaxed);
        } else {
            self.consumed.store(position, Relaxed);
        }
    }

    /// How many tokens have been sent; `None` if the reader is gone.
    pub(crate) fn published(&self) -> Option<u64> {
        Some(self.last_block()?.map_or(0, |block| block.published()))
    }

    /// Finds the end of the chain. `None` if the reader is gone, and `Some(None)` before the first
    /// block.
    pub(super) fn last_block(&self) -> Option<Option<PoolArc<Block>>> {
        let mut last = self.shortcut.get();
        loop {
            let link = last.as_ref().map_or(&self.head, |block| &block.next);
            match (link.load(), &last) {
                (Content::Held(next), _) => last = Some(next),
                // The reader has popped this block, so the search starts again from the head.
                (Content::Cut, Some(_)) => last = None,
                (Content::Cut, None) => return None,
                (Content::Empty, _) => return Some(last),
            }
        }
    }

    /// How many tokens wait to be read.
    pub(crate) fn fill(&self) -> u64 {
        self.published().unwrap_or(0).saturating_sub(self.consumed())
    }

    /// Whether the other end has yet to reach `wake_at`, and still may, so that the owner on `side`
    /// must go on waiting.
    pub(crate) fn falls_short(&self, side: Side, wake_at: u64) -> bool {
        let reached = match side {
            Side::Reading => self.published().filter(|_| !self.is_finished()),
            Side::Writing => Some(self.room_from()).filter(|_| !self.is_unread()),
        };
        reached.is_some_and(|reached| reached < wake_at)
    }

    /// Pops the blocks that hold nothing from `position` on. The last block always stays, since the
    /// writer links the next one to it.
    pub(crate) fn trim(&self, position: u64) {
        while let Some(block) = self.head.get().filter(|block| block.published() <= position) {
            let Some(next) = block.next.get() else { return };
            if !block.gives_way_to(&next, position) || !self.head.replace(Some(&block), next) {
                return;
            }
            freeze_point!("queue: head moved");
            block.next.cut();
            freeze_point!("queue: link cut");
            block.retire();
        }
    }

    /// Ends or fails the stream, after its last token. The first call decides.
    pub(crate) fn finish(&self, ending: &Ending) {
        let flag = match ending {
            Ending::Ended => ENDED,
            Ending::Failed(error) => {
                let failure =
                    StreamFailure { error: error.clone(), unreported: TakeOnce::new(None) };
                self.failure.replace(None, PoolArc::new(failure));
                FAILED
            }
        };
        // Release pairs with `is_finished`: a reader that sees the flag sees every token.
        let set = |flags| (flags & (ENDED | FAILED) == 0).then_some(flags | flag);
        let _ = self.flags.fetch_update(Release, Relaxed, set);
    }

    #[inline]
    pub(crate) fn is_finished(&self) -> bool {
        self.flags.load(Acquire) & (ENDED | FAILED) != 0
    }

    pub(crate) fn failure(&self) -> Option<Error> {
        let has_failed = self.flags.load(Acquire) & FAILED != 0;
        if !has_failed {
            return None;
        }
        self.failure.get().map(|failure| failure.error.clone())
    }

    /// Records the error with which the stream is about to fail. Its reader may ask for that, so
    /// the error is not printed as unreported while the reader exists (`error/unreported.rs`).
    pub(crate) fn expect_question(&self, error: &Error) {
        if !self.is_finished() {
            let failure = StreamFailure {
                error: error.clone(),
                unreported: TakeOnce::new(Some(Unreported::new(error))),
            };
            self.failure.replace(None, PoolArc::new(failure));
            // Pairs with the fence in `abandon`, so that one of the two sees the other's store.
            fence_after_update();
            if self.is_unread() {
                self.expect_no_question();
            }
        }
    }

    /// The reader is gone, and can no longer ask. If nobody else can either, this prints the error.
    fn expect_no_question(&self) {
        let unreported = self.failure.get().and_then(|failure| failure.unreported.take());
        drop(unreported);
    }

    /// Marks the reader as gone, and drops the tokens that waited for it.
    pub(crate) fn abandon(&self) {
        // Release pairs with `is_unread`: if the reader's network has failed, the writer sees that.
        self.flags.fetch_or(UNREAD, AcqRel);
        fence_after_update();
        freeze_point!("queue: reader gone");
        if !self.failure.is_empty() {
            self.expect_no_question();
        }
        self.clear();
    }

    /// Whether the reader is gone for good.
    #[inline]
    pub(crate) fn is_unread(&self) -> bool {
        self.flags.load(Acquire) & UNREAD != 0
    }

    /// Cuts every link of the chain, and retires every block.
    fn clear(&self) {
        let mut rest = self.head.cut();
        while let Some(block) = rest {
            rest = block.next.cut();
            block.retire();
        }
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        // Link by link, since dropping the head alone would recurse down the chain.
        self.clear();
    }
}

impl Block {
    /// Whether a reader at `position` has no more use for this block, having just loaded `next`.
    pub(super) fn gives_way_to(&self, next: &Block, position: u64) -> bool {
        next.start <= position && self.published() <= position
    }
}

#[cfg(all(test, loom))]
mod models {
    use super::*;
    use crate::ErrorKind;
    use crate::sync::model::{explore, spawn};

    /// A claim that stayed in the channel would keep the failure from ever being printed.
    #[test]
    fn a_reader_that_leaves_as_its_stream_fails_is_not_expected_to_ask() {
        explore(3, || {
            let channel = Channel::new(Kind::of::<u8>(), 1, None);
            let own = channel.clone();
            let failer = spawn(move || own.expect_question(&Error::new(ErrorKind::Cancelled, "")));
            channel.abandon();
            failer.join();
            assert!(channel.failure.get().unwrap().unreported.take().is_none());
        });
    }
}
