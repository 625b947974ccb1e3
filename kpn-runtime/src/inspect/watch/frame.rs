//! One second of every network, as lines of limited width and number.

use crate::inspect::names::several;
use crate::inspect::policy::{FEWEST_LINES, MOST_ROWS, WIDEST_WATCHED};
use crate::inspect::table::{TableShape, heading};
use crate::inspect::{ChannelStats, ProcessStats, Stats};
use crate::picture::one_line;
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

        let is_current = |row: &&ProcessStats| row.is_alive || row.received > 0 || row.sent > 0;
        let processes = Vec::from_iter(stats.processes.iter().filter(is_current).map(|row| {
            let [received, sent] = [row.received, row.sent].map(per_second);
            (row.running, [heading(row), received, sent, percent(row.busy()), percent(row.asleep)])
        }));
        let is_current = |row: &&ChannelStats| row.fill.is_some() || row.tokens > 0;
        let channels = Vec::from_iter(stats.channels.iter().filter(is_current).map(|row| {
            let (name, writer, reader) =
                (several(&row.name, row.instances), row.writer.clone(), row.reader.clone());
            ((row.tokens, row.fill), [name, writer, reader, per_second(row.tokens), fill(row)])
        }));

        // Each table has a line of heads, and one more if it leaves rows out. Processes come first.
        let room = room.saturating_sub(1 + verdict.len() + 2);
        let for_channels = channels.len().min((room / 3).max(room.saturating_sub(processes.len())));
        let shape = |words, rows: usize, room: usize, widest_cell| {
            let fitting = if rows <= room { rows } else { room.saturating_sub(1) };
            TableShape { words, most_rows: fitting.clamp(1, MOST_ROWS), widest_cell }
        };
        let of_processes = shape(1, processes.len(), room - for_channels, WIDEST_WATCHED.0)
            .lines(["process", "in/s", "out/s", "thread", "asleep"], processes.into_iter());
        let room = (room + 1).saturating_sub(of_processes.len());
        let of_channels = shape(3, channels.len(), room, WIDEST_WATCHED.1)
            .lines(["channel", "from", "to", "tokens/s", "fill"], channels.into_iter());
        [vec![title], of_processes, of_channels, verdict].concat()
    }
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
