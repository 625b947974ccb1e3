//! Keeps the growth of channels within what the system allows the program.
//!
//! The memory limit does not count what tokens own, and the runtime cannot see it. So each token of
//! a growing channel is assumed to own its share of all the program's memory, and a step may use
//! half of what is spare at that price.

use super::policy::{SMALL_STEP, SPARE_MEMORY_SHARE};
use super::waits::Wait;
use crate::network::registry;
use crate::sync::system::{self, MemoryUse};
use std::cell::Cell;

/// For each of these full channels, the most tokens by which it may grow.
pub(super) fn system_allows<'a>(waits: &'a [&Wait]) -> impl Iterator<Item = u64> + 'a {
    let is_small = |wait: &&Wait| {
        !wait.channel.kind.is_owning() && wait.room < SMALL_STEP / wait.channel.kind.weight()
    };
    let memory = (!waits.iter().all(is_small)).then(MemoryUse::read).flatten();
    let budget = memory.and_then(|used| {
        let least = waits.iter().map(|wait| least_taken(wait, used.taken())).min()?;
        Some((used, system::spare_memory(used, used.taken() - least)?))
    });
    let tokens = waits.iter().fold(0, |sum: u64, wait| sum.saturating_add(wait.room));
    waits.iter().map(move |wait| {
        let Some((used, spare)) = budget else { return u64::MAX };
        let kind = wait.channel.kind;
        let owned = if kind.is_owning() { used.taken() / tokens } else { 0 };
        (spare / SPARE_MEMORY_SHARE / waits.len() as u64).div_ceil(kind.weight() + owned)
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
        /// The same for the last channel that this thread grew outside any network.
        static ALONE: Cell<Option<(usize, u64)>> = const { Cell::new(None) };
    }
    if let Some(node) = registry::node(wait.waiter).or_else(|| registry::node(wait.awaited)) {
        return node.network.budget.least_taken(now);
    }
    let address = wait.channel.address();
    let least = ALONE.get().filter(|it| it.0 == address).map_or(now, |it| it.1.min(now));
    ALONE.set(Some((address, least)));
    least
}
