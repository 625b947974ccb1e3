//! Marks the rows that a network waits for, as evidence for its bottleneck.
//!
//! If `C` waits to read from `B`, and `B` from `A`, then both are really waiting for `A`. Every
//! such chain of waits stops at a *root*: a process that runs, or that waits for something outside
//! the network. The root with the most processes behind it is the one that is marked.

use super::rows::{ChannelStats, Occupation, Stats};
use crate::inspect::metrics::HostWaits;
use crate::inspect::view::{GraphView, Member, MemberEnd};
use crate::inspect::wire::{self, waiter};
use std::cmp::Reverse;
use std::time::Duration;

pub(super) fn mark(stats: &mut Stats, view: &GraphView, host_waits: &HostWaits) {
    stats.pending_host_time = Duration::from_nanos(host_waits.since_last_wake());
    for (address, time) in host_waits.longest() {
        stats.host_time += Duration::from_nanos(time);
        if let Some(row) = row_of(stats, [address, 0, 0])
            && let Some((_, waited)) = &mut stats.channels[row].host
        {
            *waited = Duration::from_nanos(time);
        }
    }
    let Some(root) = most_awaited(&view.0).map(|index| &view.0[index]) else { return };
    if let Some(port) = root.awaited {
        if view.0.iter().all(Member::is_waiting) {
            mark_outside_end(stats, &root.ends[port]);
        }
        return;
    }
    let label = root.entry.label;
    let row = stats.processes.iter_mut().find(|row| {
        row.name == label.info.name
            && row.call == label.place
            && row.number.is_none_or(|number| number == u64::from(label.number))
    });
    let occupation = if root.is_selecting { Occupation::WaitsForTime } else { Occupation::Runs };
    if let Some(row) = row {
        row.awaited_as = Some(occupation);
    }
}

/// Another network counts as the host, since this one can tell no more of it.
fn mark_outside_end(stats: &mut Stats, MemberEnd { entry, is_foreign, .. }: &MemberEnd) {
    let row = |is_sum| row_of(stats, ChannelStats::identity(entry, is_sum));
    let Some(row) = row(false).or_else(|| row(true)) else { return };
    let row = &mut stats.channels[row];
    if *is_foreign {
        row.host = Some((entry.side.other(), Duration::ZERO));
    }
    row.is_awaited = row.host.is_some();
}

/// A later channel may have reused an address, so the last row with it is the one meant.
fn row_of(stats: &Stats, identity: [usize; 3]) -> Option<usize> {
    stats.channels.iter().rposition(|row| row.identity == identity)
}

/// The root at which the most chains of waits stop.
fn most_awaited(members: &[Member]) -> Option<usize> {
    // For each member, those that wait for it directly.
    let mut waiters = vec![Vec::new(); members.len()];
    let mut is_root = vec![true; members.len()];
    for wire in wire::wires(members) {
        for (near, far) in [(wire.reader, wire.writer), (wire.writer, wire.reader)] {
            if let (Some(waiter), Some((awaited, _))) = (waiter(members, near), far) {
                waiters[awaited].push(waiter);
                is_root[waiter] = false;
            }
        }
    }
    // A member waits for one other at most, so those behind a root form a tree, and each is counted
    // once. The members of a cycle are behind no root.
    let count_behind = |root: usize| {
        let (mut count, mut stack) = (0_usize, vec![root]);
        while let Some(member) = stack.pop() {
            count += 1;
            stack.extend_from_slice(&waiters[member]);
        }
        count
    };
    (0..members.len())
        .filter(|&member| is_root[member])
        .min_by_key(|&root| Reverse(count_behind(root)))
}
