//! The sentence that names the bottleneck.

use super::bottleneck::{self, Suspect};
use super::rows::{Blame, Bottleneck, ChannelStats, Occupation, ProcessStats, Stats};
use crate::inspect::picture::one_line;

impl Stats {
    pub(crate) fn verdict(&self) -> String {
        let words = self.bottleneck.and_then(|bottleneck| self.describe(bottleneck));
        format!("bottleneck: {}", one_line(words.as_deref().unwrap_or("none"), usize::MAX))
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
            return Some(format!("{}, which is waiting for a time", row.located()));
        }
        // The lanes are named together, unless this one has done over two thirds of their work.
        let is_its_job = |lanes: &Suspect| {
            let others = lanes.running().saturating_sub(row.running);
            row.blame == Blame::WithLanes && lanes.row == index && 2 * others >= row.running
        };
        let (name, suspect) = match bottleneck::suspects(self).into_iter().find(is_its_job) {
            Some(suspect) => (self.name_of_lanes(row, suspect.lanes), suspect),
            None => (row.located(), Suspect::of(self, index)),
        };
        Some(if suspect.is_waiting() {
            let share = self.share(suspect.asleep / suspect.threads(self)).min(100.0);
            format!("{name}, which is waiting {share:.0}% of the time: asleep, or for the outside")
        } else {
            format!("{name}, with {:.0}% of a thread", self.share(suspect.busy))
        })
    }

    /// As in `8 lanes of Map in Farm#2 (src/main.rs:7)`. If a library process has started the
    /// lanes, they have the place of its call. It is then the first row with that place, and has
    /// sent nothing.
    fn name_of_lanes(&self, lane: &ProcessStats, lanes: u32) -> String {
        let has_its_place =
            |row: &&ProcessStats| (row.network, row.call) == (lane.network, lane.call);
        let within = match self.processes.iter().find(has_its_place) {
            Some(parent) if parent.sent == 0 && parent.name != lane.name => {
                format!(" in {}", parent.label())
            }
            _ => String::new(),
        };
        let (file, line) = lane.place;
        format!("{lanes} lanes of {}{within} ({file}:{line})", lane.name)
    }

    /// The process at one end of a channel, with its place if it is a library process.
    fn label(&self, name: &str) -> String {
        let is_meant =
            |row: &&ProcessStats| row.label() == name || row.number.is_none() && row.name == name;
        let mut meant = self.processes.iter().filter(is_meant);
        match (meant.next(), meant.next()) {
            (Some(row), None) if row.call.is_some() => row.located(),
            _ => name.to_owned(),
        }
    }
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
