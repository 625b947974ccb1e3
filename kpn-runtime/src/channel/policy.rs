//! The channels' tuning: how much they hold, and how large their blocks get.
//!
//! When a full channel's capacity grows is decided in `monitor/policy.rs`.

use super::Kind;
use crate::sync::clock::{MILLISECOND, Nanos};

/// The most tokens in one span of a process. A digest's packed form relies on this bound.
pub(crate) const WIDEST_SPAN: u64 = 1 << 15;

// Slack: the room that a channel of tokens that own nothing has beyond its capacity.

/// A channel has room for what its reader takes in this time. Its ends then take turns so rarely that
/// a switch costs nothing, and no token waits much longer than this because of the slack.
pub(super) const SLACK_TIME: Nanos = MILLISECOND;
/// Slack stops at this many bytes, so that the tokens are still in the second-level cache when they
/// are read. With much less, the switches cost as much as a vectorised stage's work. No block is
/// larger either, since a late thread may keep a whole one alive.
const SLACK_BYTES: u64 = 128 << 10;

/// The most tokens that slack may give a channel room for.
#[inline]
pub(super) fn most_room(kind: &Kind) -> u64 {
    SLACK_BYTES >> kind.weight().next_power_of_two().ilog2()
}

/// The room that a channel between two processes has without earning it.
///
/// Until the reader's pace has been measured, `earned` is `None`, and this is 16 times the
/// capacity, or 64 if that is more. Afterwards at most 1,024 of that remain. Some must, since in a
/// large network even a quick reader waits long for each turn, and so looks slow.
#[inline]
pub(super) fn given_room(capacity: u64, earned: Option<u64>) -> u64 {
    let at_first = capacity.saturating_mul(16).max(64);
    if earned.is_some() { at_first.min(1024) } else { at_first }
}

/// A measurement of the pace lasts this many times `SLACK_TIME`, or until the reader has taken this
/// many times the room that it earns. A shorter one would mislead: even in front of a slow stage, a
/// reader is quick for a few roomfuls, until its own output is full.
pub(super) const MEASURED_ROOMS: u64 = 64;

/// The room for a reader that has taken that many tokens in that time.
#[inline]
pub(super) fn earned_room(kind: &Kind, taken: u64, time: Nanos) -> u64 {
    (taken * SLACK_TIME / time.max(MEASURED_ROOMS * SLACK_TIME)).min(most_room(kind))
}

// The sizes of blocks.

/// The first block is small, so that an idle channel is cheap.
const FIRST_BYTES: u64 = 32;
/// Each block is up to this many times the one before, so that a busy channel needs few to reach
/// its size.
const BLOCK_GROWTH: u64 = 8;
/// Whatever its capacity, a busy channel's blocks may hold one part in `TRAFFIC_SHARE` of all that
/// it has carried, up to `BUSY_BYTES`, so that it links blocks rarely.
const TRAFFIC_SHARE: u64 = 16;
const BUSY_BYTES: u64 = 4 << 10;
/// A block takes at most one part in this many of the memory limit, so that a small limit still
/// allows many channels.
const LIMIT_SHARE: u64 = 256;

/// What the size of a writer's next block depends on.
pub(super) struct BlockDemand {
    /// The capacity of the writer's last block, if it has had one.
    pub(super) previous: Option<u64>,
    pub(super) room: u64,
    /// The tokens sent so far, and how many of them are unread.
    pub(super) sent: u64,
    pub(super) backlog: u64,
    /// False when memory is tight.
    pub(super) uses_slack: bool,
    pub(super) memory_limit: Option<usize>,
}

/// The number of slots in a writer's next block. Blocks start small and grow with the traffic. A
/// token that owns memory may stay in its block after it has been read, so blocks of such tokens
/// are no larger than the room or the backlog.
#[inline]
pub(super) fn block_capacity(kind: &Kind, demand: BlockDemand) -> u64 {
    let BlockDemand { previous, room, sent, backlog, uses_slack, memory_limit } = demand;
    let weight = kind.weight();
    let grown = previous.map_or(FIRST_BYTES / weight, |previous| BLOCK_GROWTH * previous);
    let mut target = room.max(backlog);
    if !kind.is_owning() {
        // The ring needs a slot for the token that a writer waits with.
        target = target.saturating_mul(2);
        if uses_slack {
            target = target.max((sent / TRAFFIC_SHARE).min(BUSY_BYTES / weight));
        }
    }
    let share = memory_limit.map_or(u64::MAX, |limit| limit as u64 / LIMIT_SHARE);
    let most = SLACK_BYTES.min(share) / weight;
    let capacity = grown.min(target).min(most).max(1);
    // A block's capacity is a power of two.
    1 << capacity.ilog2()
}

/// Whether a block that has `carried` so many tokens should give way to a larger one.
///
/// If the reader keeps up, the writer goes round one block for ever and never needs another. But no
/// span is wider than its block, so a small block would keep a busy channel slow.
#[inline]
pub(super) fn is_outgrown(kind: &Kind, capacity: u64, carried: u64) -> bool {
    let larger = 2 * capacity;
    larger <= carried / TRAFFIC_SHARE && larger * kind.weight() <= BUSY_BYTES && !kind.is_owning()
}

/// Chaos, the mode in which tests shake up the runtime's choices, makes tiny blocks only below this
/// backlog. A long chain of them would use up the memory limit.
pub(super) const TINY_BLOCK_BACKLOG: u64 = 64;

/// Under chaos, blocks hold one, two or four tokens, so that tests cross their edges often.
#[inline]
pub(super) fn tiny_block_capacity(position: u64) -> u64 {
    1 << (position % 3)
}

// Inlets, the channels with many senders. `reader/linger.rs` applies these.

/// Tokens that come within this many nanoseconds are a burst. It is less than a wake-up costs.
pub(super) const BURST_GAP: u64 = 200;
/// The nanoseconds for which a reader leaves a burst alone: time for a hundred sends or so.
pub(super) const LINGER: u64 = 1500;

/// A reader with no more than this left to read has caught up. The senders still have room then.
pub(super) fn close_behind(capacity: u64) -> u64 {
    (capacity / 4).min(16)
}
