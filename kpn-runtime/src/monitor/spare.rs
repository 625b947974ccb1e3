//! How many more tokens a full channel can be given before memory runs short.

use super::policy::{self, SMALL_STEP, SPARE_MEMORY_SHARE};
use super::waits::Wait;
use crate::memory::policy::DEFAULT_LIMIT;
use crate::sync::system::{self, MemoryUse};
use std::cell::Cell;

/// The tokens by which the channel may grow without taking its network near the memory limit. A
/// channel between two host threads is in no network, and has the default limit to itself.
pub(super) fn in_network(wait: &Wait) -> u64 {
    let weight = wait.channel.kind.weight();
    let (limit, left) = match wait.process() {
        Some(node) => (node.network.budget.limit() as u64, node.network.budget.left() as u64),
        None => {
            let limit = DEFAULT_LIMIT as u64;
            (limit, limit.saturating_sub(wait.room.saturating_mul(weight)))
        }
    };
    policy::spare_bytes(limit, left) / weight
}

/// For each of these full channels, the tokens by which it may grow within what the system allows
/// the program.
///
/// The runtime cannot see what a token owns, such as the text of a `String`. So it assumes the
/// worst: that the tokens in these channels own all of the program's memory between them.
pub(super) fn in_system<'a>(waits: &'a [&Wait]) -> impl Iterator<Item = u64> + 'a {
    let is_small = |wait: &&Wait| {
        !wait.channel.kind.is_owning() && wait.room < SMALL_STEP / wait.channel.kind.weight()
    };
    let memory = if waits.iter().all(is_small) { None } else { MemoryUse::read() };
    let budget = memory.and_then(|used| {
        let before_growth = waits.iter().map(|wait| least_taken(wait, used.taken())).min()?;
        Some((used, system::spare_memory(used, used.taken() - before_growth)?))
    });
    let tokens = waits.iter().fold(0, |sum: u64, wait| sum.saturating_add(wait.room));
    waits.iter().map(move |wait| {
        let Some((used, spare)) = budget else { return u64::MAX };
        let kind = wait.channel.kind;
        let owned_by_token = if kind.is_owning() { used.taken() / tokens } else { 0 };
        let bytes = spare / SPARE_MEMORY_SHARE / waits.len() as u64;
        bytes.div_ceil(kind.weight() + owned_by_token)
    })
}

/// How much memory the program has taken since this channel's network first grew a channel.
pub(super) fn taken_in_growing(wait: &Wait) -> u64 {
    MemoryUse::read().map_or(0, |used| used.taken() - least_taken(wait, used.taken()))
}

/// The least memory that the program has had at any growth in this channel's network, this one
/// included. What it had before is not the network's: the allocator may be keeping it from another.
fn least_taken(wait: &Wait, now: u64) -> u64 {
    thread_local! {
        /// The last channel that this thread grew outside any network, and that figure for it.
        static ALONE: Cell<Option<(usize, u64)>> = const { Cell::new(None) };
    }
    if let Some(node) = wait.process() {
        return node.network.budget.least_taken(now);
    }
    let address = wait.channel.address();
    let least = match ALONE.get() {
        Some((channel, least)) if channel == address => least.min(now),
        _ => now,
    };
    ALONE.set(Some((address, least)));
    least
}
