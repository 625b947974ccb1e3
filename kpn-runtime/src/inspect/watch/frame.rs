//! One second of every network, as lines of limited width and number.

use crate::inspect::bottleneck::Blame;
use crate::inspect::names::several;
use crate::inspect::picture::one_line;
use crate::inspect::policy::{FEWEST_LINES, MOST_ROWS, WIDEST_WATCHED};
use crate::inspect::table::{TableShape, heading};
use crate::inspect::{ChannelStats, ProcessStats, Stats};
use std::cmp::Reverse;
use std::time::Duration;

/// A network or a pipeline.
pub(super) struct Section {
    pub(super) title: String,
    pub(super) age: Duration,
    /// Since the last frame.
    pub(super) stats: Stats,
}

/// Shows the busiest sections and rows, if not all fit.
pub(super) fn lines(sections: &[Section], width: usize, height: Option<usize>) -> Vec<String> {
    let busy = |&index: &usize| {
        sections[index].stats.processes.iter().map(ProcessStats::busy).sum::<Duration>()
    };
    let mut shown = Vec::from_iter(0..sections.len());
    shown.sort_by_key(|index| Reverse(busy(index)));
    shown.truncate(height.map_or(MOST_ROWS, |height| (height / FEWEST_LINES).max(1)));
    shown.sort_unstable();
    let hidden = sections.len() - shown.len();
    let rest = (hidden > 0).then(|| format!("kpn: ... and {hidden} less busy"));

    let room = height.map_or(usize::MAX, |height| height.saturating_sub(rest.iter().len()));
    let room = room / shown.len().max(1);
    let all = shown.into_iter().flat_map(|index| sections[index].lines(width, room)).chain(rest);
    all.map(|line| cut_to(&line, width)).take(height.unwrap_or(usize::MAX)).collect()
}

impl Section {
    fn lines(&self, width: usize, room: usize) -> Vec<String> {
        let stats = &self.stats;
        let title = format!("kpn: {}, after {:.0} s", self.title, self.age.as_secs_f64());
        let verdict = wrapped(&stats.verdict(), width);
        let per_second = |count| rate(count as f64 / stats.elapsed.as_secs_f64().max(1e-9));
        let percent = |time| format!("{:.0}%", stats.share(time));

        // Each table has a line of heads, and one more if it leaves rows out.
        let room = room.saturating_sub(1 + verdict.len() + 2);
        let is_current = |row: &&ProcessStats| row.is_alive || row.received > 0 || row.sent > 0;
        let mut processes = Vec::from_iter(stats.processes.iter().filter(is_current).cloned());
        let is_current = |row: &&ChannelStats| row.fill.is_some() || row.tokens > 0;
        let mut channels = Vec::from_iter(stats.channels.iter().filter(is_current).cloned());
        if processes.len() + channels.len() > room.min(2 * MOST_ROWS) {
            processes.dedup_by(|lane, first| fold_lane(first, lane));
            channels.dedup_by(|lane, first| fold_bundle(first, lane));
        }

        let shape = |words, rows: usize, room: usize, widest_cell| {
            let fitting = if rows <= room { rows } else { room.saturating_sub(1) };
            TableShape { words, most_rows: fitting.clamp(1, MOST_ROWS), widest_cell }
        };
        let rows = processes.iter().map(|row| {
            let [received, sent] = [row.received, row.sent].map(per_second);
            (row.running, [heading(row), received, sent, percent(row.busy()), percent(row.asleep)])
        });
        // Processes come first. Channels get a third of the room, unless that is next to nothing.
        let for_channels = channels.len().min(room / 3);
        let for_processes = if room < 6 { room + 1 } else { room - for_channels };
        let of_processes = shape(1, processes.len(), for_processes, WIDEST_WATCHED.0)
            .lines(["process", "in/s", "out/s", "thread", "asleep"], rows);

        let room = (room + 1).saturating_sub(of_processes.len());
        let rows = channels.iter().filter(|_| room >= channels.len().min(2)).map(|row| {
            let (name, writer, reader) =
                (several(&row.name, row.instances), row.writer.clone(), row.reader.clone());
            ((row.tokens, row.fill), [name, writer, reader, per_second(row.tokens), fill(row)])
        });
        let of_channels = shape(3, channels.len(), room, WIDEST_WATCHED.1)
            .lines(["channel", "from", "to", "tokens/s", "fill"], rows);
        [vec![title], of_processes, of_channels, verdict].concat()
    }
}

/// Adds a lane to the row before it, if that has lanes of the same farm.
fn fold_lane(sum: &mut ProcessStats, lane: &ProcessStats) -> bool {
    let farm = |row: &ProcessStats| (row.blame, row.network, row.call);
    let is_alike = lane.blame == Blame::WithLanes && farm(sum) == farm(lane);
    if is_alike {
        (sum.number, sum.lane) = (None, None);
        sum.instances += lane.instances;
        sum.received += lane.received;
        sum.sent += lane.sent;
        sum.running += lane.running;
        sum.asleep += lane.asleep;
    }
    is_alike
}

/// Adds a channel to the row before it, if that has channels of the same bundle.
fn fold_bundle(sum: &mut ChannelStats, lane: &ChannelStats) -> bool {
    let cut_at = |text: &mut String, mark| text.truncate(text.find(mark).unwrap_or(text.len()));
    let bundle = lane.name.split_once('[').map(|(bundle, _)| bundle);
    let shares_an_end = sum.writer == lane.writer || sum.reader == lane.reader;
    let is_alike = shares_an_end && bundle == sum.name.split('[').next();
    if is_alike {
        cut_at(&mut sum.name, '[');
        for (own, other) in [(&mut sum.writer, &lane.writer), (&mut sum.reader, &lane.reader)] {
            if own != other {
                cut_at(own, '#');
            }
        }
        sum.instances += lane.instances;
        sum.tokens += lane.tokens;
        sum.fill = Some(sum.fill.unwrap_or(0) + lane.fill.unwrap_or(0));
    }
    is_alike
}

fn fill(row: &ChannelStats) -> String {
    let waiting = count(row.fill.unwrap_or(0) as f64);
    let has_one_bound = row.instances == 1 && row.capacity < u64::from(u32::MAX);
    if has_one_bound { format!("{waiting}/{}", count(row.capacity as f64)) } else { waiting }
}

/// A rate is rounded as a count is, but a slow one is not taken for 0.
fn rate(value: f64) -> String {
    if value > 0.0 && value < 0.95 { format!("{value:.1}") } else { count(value) }
}

/// At most five characters.
fn count(value: f64) -> String {
    if value < 9999.5 {
        return format!("{value:.0}");
    }
    let mut scaled = value;
    for unit in ['k', 'M', 'G', 'T', 'P'] {
        scaled /= 1000.0;
        if scaled < 99.95 {
            return format!("{scaled:.1}{unit}");
        } else if scaled < 999.5 {
            return format!("{scaled:.0}{unit}");
        }
    }
    "∞".to_owned()
}

/// The columns that a character takes, at most. East Asian letters and pictures take two.
fn columns(letter: char) -> usize {
    if matches!(letter, ..'\u{1100}' | '\u{1200}'..'\u{2300}') { 1 } else { 2 }
}

/// Also makes any control character harmless.
fn cut_to(line: &str, width: usize) -> String {
    let mut used = 0;
    let fits = |&letter: &char| {
        used += columns(letter);
        used <= width
    };
    one_line(line, usize::MAX).chars().take_while(fits).collect()
}

fn wrapped(text: &str, width: usize) -> Vec<String> {
    let length = |text: &str| text.chars().map(columns).sum::<usize>();
    let mut lines = Vec::<String>::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if length(line) + 1 + length(word) <= width => *line += &format!(" {word}"),
            Some(_) => lines.push(format!("  {word}")),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}
