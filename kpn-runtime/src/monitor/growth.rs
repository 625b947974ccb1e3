//! Keeps the growth of channels within what the system allows the program.
//!
//! The memory limit does not count what tokens own, and the runtime cannot see it. So each token of
//! a growing channel is assumed to own its share of all the program's memory, and a step may use
//! half of what is spare at that price.

use super::policy::{SMALL_STEP, SPARE_MEMORY_SHARE};
use super::waits::Wait;
use crate::sync::system::{self, MemoryUse};

/// For each of these full channels, the most tokens by which it may grow.
pub(super) fn system_allows<'a>(waits: &'a [&Wait]) -> impl Iterator<Item = u64> + 'a {
    let is_small = |wait: &&Wait| {
        !wait.channel.kind.is_owning() && wait.room < SMALL_STEP / wait.channel.kind.weight()
    };
    let memory = (!waits.iter().all(is_small)).then(MemoryUse::read).flatten();
    let budget = memory.and_then(|used| Some((used, system::spare_memory(used)?)));
    let tokens = waits.iter().fold(0, |sum: u64, wait| sum.saturating_add(wait.room));
    waits.iter().map(move |wait| {
        let Some((used, spare)) = budget else { return u64::MAX };
        let kind = wait.channel.kind;
        let owned = if kind.is_owning() { used.resident.max(used.data) / tokens } else { 0 };
        (spare / SPARE_MEMORY_SHARE / waits.len() as u64).div_ceil(kind.weight() + owned)
    })
}
