//! Marks the rows that a network waits for, as evidence for its bottleneck.

use super::{ChannelStats, GraphView, Member, MemberEnd, Stats};
use crate::inspect::metrics::{ChannelEntry, HostWaits};
use std::cmp::Reverse;
use std::collections::HashMap;
use std::time::Duration;

/// What a process is doing that waits for no channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Occupation {
    Runs,
    /// In a `select` that names no input.
    WaitsForTime,
}

pub(super) fn mark(stats: &mut Stats, view: &GraphView, host_waits: &HostWaits) {
    stats.pending_host_time = Duration::from_nanos(host_waits.since_last_wake());
    for (address, time) in host_waits.longest() {
        stats.host_time += Duration::from_nanos(time);
        if let Some(row) = row_of(stats, [address, 0, 0]) {
            stats.channels[row].host.iter_mut().for_each(|it| it.1 = Duration::from_nanos(time));
        }
    }
    let Some(root) = most_awaited(&view.0).map(|index| &view.0[index]) else { return };
    if let Some(port) = root.awaited {
        if view.0.iter().all(|member| member.awaited.is_some() || member.is_selecting) {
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
    row.into_iter().for_each(|row| row.awaited_as = Some(occupation));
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

fn awaited(member: &Member) -> Option<&ChannelEntry> {
    member.awaited.map(|port| &member.ends[port].entry)
}

/// The member at which the most chains of waits stop: it runs, or waits for something outside.
fn most_awaited(members: &[Member]) -> Option<usize> {
    let mut owners = HashMap::new();
    for (index, member) in members.iter().enumerate() {
        owners.extend(
            member.ends.iter().map(|end| ((end.entry.address, end.entry.side as u8), index)),
        );
    }
    let next = |index: usize| {
        let end = awaited(&members[index])?;
        owners.get(&(end.address, end.side.other() as u8)).copied()
    };
    // For each member that has been met, its root; a chain that runs into a cycle has none.
    let mut roots = vec![None::<Option<usize>>; members.len()];
    for mut index in 0..members.len() {
        let mut chain = Vec::new();
        let root = loop {
            if let Some(root) = roots[index] {
                break root;
            }
            roots[index] = Some(None);
            chain.push(index);
            let Some(further) = next(index) else { break Some(index) };
            index = further;
        };
        chain.into_iter().for_each(|index| roots[index] = Some(root));
    }
    let mut votes = vec![0_usize; members.len()];
    roots.into_iter().flatten().flatten().for_each(|root| votes[root] += 1);
    (0..votes.len()).filter(|&root| votes[root] > 0).min_by_key(|&root| Reverse(votes[root]))
}
