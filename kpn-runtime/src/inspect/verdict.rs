//! The sentence that names the bottleneck.

use super::bottleneck::{self, Blame, Suspect};
use super::names::{self, noted};
use super::table::label;
use super::waits::Occupation;
use super::{Bottleneck, ChannelStats, ProcessStats, Stats};
use crate::inspect::picture::one_line;
use std::time::Duration;

impl Stats {
    pub(super) fn verdict(&self) -> String {
        let words = self.bottleneck.and_then(|bottleneck| self.describe(bottleneck));
        format!("bottleneck: {}", one_line(words.as_deref().unwrap_or("none"), usize::MAX))
    }

    /// A time as a percentage of the whole.
    pub(super) fn share(&self, time: Duration) -> f64 {
        100.0 * time.as_secs_f64() / self.elapsed.as_secs_f64().max(1e-9)
    }

    /// `None` if the caller has removed the row.
    fn describe(&self, bottleneck: Bottleneck) -> Option<String> {
        Some(match bottleneck {
            Bottleneck::Process(index) => self.describe_process(index)?,
            Bottleneck::HostSender(index) => {
                let ChannelStats { name, writer, reader, .. } = self.channels.get(index)?;
                let (host, reader) = (outsider(writer), self.label(reader));
                format!("{host}, which keeps {reader} waiting to read `{name}`")
            }
            Bottleneck::HostReceiver(index) => {
                let ChannelStats { name, writer, reader, .. } = self.channels.get(index)?;
                let (host, writer) = (outsider(reader), self.label(writer));
                format!("{host}, which keeps {writer} waiting to send on `{name}`")
            }
        })
    }

    fn describe_process(&self, index: usize) -> Option<String> {
        let row = self.processes.get(index)?;
        if row.awaited_as == Some(Occupation::WaitsForTime) && row.running < self.elapsed / 2 {
            return Some(format!("{}, which is waiting for a time", located(row)));
        }
        // A lane that has done most of its farm's work is named by itself.
        let is_its_farm = |farm: &Suspect| {
            let others = farm.running().saturating_sub(row.running);
            row.blame == Blame::WithLanes && farm.row == index && 2 * others >= row.running
        };
        let (name, suspect) = match bottleneck::suspects(self).into_iter().find(is_its_farm) {
            Some(farm) => (self.name_of_farm(row, farm.lanes), farm),
            None => (located(row), Suspect::of(self, index)),
        };
        Some(if suspect.is_waiting() {
            let share = self.share(suspect.asleep / suspect.threads(self)).min(100.0);
            format!("{name}, which is waiting {share:.0}% of the time: asleep, or for the outside")
        } else {
            format!("{name}, with {:.0}% of a thread", self.share(suspect.busy))
        })
    }

    /// The process that made the lanes was called from their line, and came before them.
    fn name_of_farm(&self, lane: &ProcessStats, lanes: u32) -> String {
        let is_kin = |row: &&ProcessStats| (row.network, row.call) == (lane.network, lane.call);
        let maker = self.processes.iter().find(is_kin).filter(|row| row.sent == 0);
        let (file, line) = lane.place;
        let within = maker.map_or(String::new(), |maker| format!(" in {}", label(maker)));
        format!("{lanes} lanes of {}{within} ({file}:{line})", lane.name)
    }

    /// The process at one end of a channel, with its place if it is a library process.
    fn label(&self, name: &str) -> String {
        let is_meant =
            |row: &&ProcessStats| label(row) == name || row.number.is_none() && row.name == name;
        match self.processes.iter().filter(is_meant).collect::<Vec<_>>()[..] {
            [row] if row.call.is_some() => located(row),
            _ => name.to_owned(),
        }
    }
}

/// How a sentence names a row. The name of a library process does not say which call is meant.
pub(super) fn mention(row: &ProcessStats) -> String {
    if row.call.is_some() { located(row) } else { label(row) }
}

/// How a sentence names the holder of a host's end, which may be the bridge to another machine.
fn outsider(holder: &str) -> &str {
    match holder {
        "inlet" => "the host's inlet",
        "another network" | "a process" => "another network",
        _ if holder.starts_with("machine ") => holder,
        _ => "the host",
    }
}

fn located(row: &ProcessStats) -> String {
    let (file, line) = row.place;
    noted(label(row), [row.lane.map(names::lane), Some(format!("{file}:{line}"))])
}
