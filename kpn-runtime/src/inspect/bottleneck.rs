//! Names what holds a network back.

use super::{GraphView, Member, Stats, policy};
use crate::channel::Side;
use crate::metrics::{ChannelEntry, MetricsEntry};
use crate::sync::clock::{self, Nanos};
use std::cmp::Reverse;
use std::collections::HashMap;

/// What holds a network back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Bottleneck {
    /// The row at this index of [`Stats::processes`].
    Process(usize),
    /// The host, which is slow to send on the channel at this index of [`Stats::channels`].
    HostSender(usize),
    /// The host, which is slow to receive from the channel at this index of [`Stats::channels`].
    HostReceiver(usize),
}

/// Blames the host if every process waits for it, or it has kept them waiting for long; and
/// otherwise the busiest process. `channels` has the entry behind each row, and whether it is a
/// sum.
pub(super) fn find(
    stats: &Stats,
    channels: &[(&ChannelEntry, bool)],
    view: &GraphView,
    (slowest_end, host_time): (usize, Nanos),
) -> Option<Bottleneck> {
    // A later channel may have reused an address, so the last row with it is the one meant.
    let own_row = |address| {
        channels.iter().rposition(|(row, is_sum)| {
            !is_sum && row.address == address && row.peer.process().is_none()
        })
    };
    let host_end = |row: usize| match channels[row].0.side {
        Side::Reading => Bottleneck::HostSender(row),
        Side::Writing => Bottleneck::HostReceiver(row),
    };
    let root = most_awaited(&view.0).map(|index| &view.0[index]);
    if let Some(end) = root.and_then(awaited).filter(|end| end.peer.process().is_none())
        && view.0.iter().all(|member| member.awaited.is_some())
    {
        let key = |entry: &ChannelEntry| MetricsEntry::Channel(*entry).key();
        let shared_row =
            || channels.iter().position(|(row, is_sum)| *is_sum && key(row) == key(end));
        return own_row(end.address).or_else(shared_row).map(host_end);
    }
    let running: Nanos = stats.processes.iter().map(|row| clock::nanos(row.running)).sum();
    let elapsed = clock::nanos(stats.elapsed);
    if let Some(row) =
        own_row(slowest_end).filter(|_| policy::is_host_slow(host_time, running, elapsed))
    {
        return Some(host_end(row));
    }
    let mut rows = stats.processes.iter().enumerate();
    // A long step that is not being timed has no running time yet. It shows only in that the other
    // processes wait for it.
    let row = match root
        .filter(|root| root.awaited.is_none() && policy::is_mostly_unmeasured(running, elapsed))
    {
        Some(Member { entry, .. }) => rows.find(|(_, row)| {
            row.name == entry.label.info.name
                && row.call == entry.label.place
                && row.number.is_none_or(|number| number == u64::from(entry.label.number))
        }),
        None => rows.filter(|(_, row)| !row.running.is_zero()).max_by_key(|(_, row)| row.running),
    };
    row.map(|(index, _)| Bottleneck::Process(index))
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
