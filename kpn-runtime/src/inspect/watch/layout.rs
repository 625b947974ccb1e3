//! Lays out a *frame*: one second of every network, in lines of limited width and number.

use crate::inspect::names::several;
use crate::inspect::picture::one_line;
use crate::inspect::policy::MOST_ROWS;
use crate::inspect::stats::{ChannelStats, Grid, ProcessStats, Stats};
use std::time::Duration;

/// A network or a pipeline.
pub(super) struct Section {
    pub(super) title: String,
    pub(super) age: Duration,
    /// Since the last frame.
    pub(super) stats: Stats,
}

/// The lines of a frame. The sections share the height equally, but none gets less than it needs
/// for its busiest process and its bottleneck. If they do not all fit, the busiest are shown.
pub(super) fn lines(sections: &[Section], width: usize, height: Option<usize>) -> Vec<String> {
    let height = height.unwrap_or(usize::MAX);
    let mut busiest = Vec::from_iter(0..sections.len());
    busiest.sort_by(|&one, &other| sections[other].busy().cmp(&sections[one].busy()));
    busiest.truncate(MOST_ROWS);

    // One line is kept for saying that sections are left out.
    let room = height.saturating_sub(usize::from(sections.len() > 1));
    let mut blocks = vec![Vec::new(); sections.len()];
    let (mut used, mut hidden) = (0, sections.len());
    for &index in &busiest {
        let block = sections[index].lines(width, room / busiest.len());
        if used > 0 && used + block.len() > room {
            break;
        }
        used += block.len();
        hidden -= 1;
        blocks[index] = block;
    }

    let mut lines = blocks.concat();
    if hidden > 0 {
        lines.push(format!("kpn: ... and {hidden} less busy"));
    }
    lines.truncate(height);
    for line in &mut lines {
        *line = cut_to(line, width);
    }
    lines
}

impl Section {
    fn busy(&self) -> Duration {
        self.stats.processes.iter().map(ProcessStats::busy).sum()
    }

    /// A title, the processes, the channels and the bottleneck, in `height` lines if that can be
    /// done.
    fn lines(&self, width: usize, height: usize) -> Vec<String> {
        let mut lines = vec![format!("kpn: {}, after {:.0} s", self.title, self.age.as_secs_f64())];
        let mut verdict = wrapped(&self.stats.verdict(), width);
        let room = height.saturating_sub(lines.len() + verdict.len());

        let (mut processes, mut channels) =
            (self.stats.processes.clone(), self.stats.channels.clone());
        processes.retain(|row| row.is_alive || row.received > 0 || row.sent > 0);
        channels.retain(|row| row.fill.is_some() || row.tokens > 0);
        // Each of the two tables has a line of heads.
        let room_for_rows = room.saturating_sub(2);
        if processes.len() + channels.len() > room_for_rows.min(2 * MOST_ROWS) {
            processes.dedup_by(|lane, first| fold_lane(first, lane));
            channels.dedup_by(|lane, first| fold_bundle(first, lane));
        }

        // Processes matter more, so only a third of the rows are kept for the channels. If that is
        // too little to show any, the processes have it all.
        let for_channels = 1 + channels.len().min(room_for_rows / 3);
        let for_channels = if fitting(channels.len(), for_channels) > 0 { for_channels } else { 0 };
        let rows = fitting(processes.len(), room - for_channels).max(1);
        let mut of_processes = self.process_grid(&processes).lines(rows, width);
        let rows = fitting(channels.len(), room.saturating_sub(of_processes.len()));
        lines.append(&mut of_processes);
        if rows > 0 {
            lines.append(&mut self.channel_grid(&channels).lines(rows, width));
        }
        lines.append(&mut verdict);
        lines
    }

    fn process_grid(&self, rows: &[ProcessStats]) -> Grid {
        let percent = |time| format!("{:.0}%", self.stats.share(time));
        let mut grid = Grid::new(&["process"], &["in/s", "out/s", "thread", "asleep"]);
        for row in rows {
            let (received, sent) = (self.rate(row.received), self.rate(row.sent));
            let cells =
                vec![row.heading(), received, sent, percent(row.busy()), percent(row.asleep)];
            grid.push(row.running.as_nanos(), cells);
        }
        grid
    }

    fn channel_grid(&self, rows: &[ChannelStats]) -> Grid {
        let mut grid = Grid::new(&["channel", "from", "to"], &["tokens/s", "fill"]);
        for row in rows {
            let name = several(&row.name, row.instances);
            let cells = vec![
                name,
                row.writer.clone(),
                row.reader.clone(),
                self.rate(row.tokens),
                fill(row),
            ];
            // Among channels that moved as many tokens, the fullest is shown first.
            let for_tokens = u128::from(row.tokens) << u64::BITS;
            grid.push(for_tokens + u128::from(row.fill.unwrap_or(0)), cells);
        }
        grid
    }

    /// Tokens a second. A rate is rounded as a count is, but a slow one is not shown as 0.
    fn rate(&self, tokens: u64) -> String {
        let rate = tokens as f64 / self.stats.elapsed.as_secs_f64().max(1e-9);
        if rate > 0.0 && rate < 0.95 { format!("{rate:.1}") } else { count(rate) }
    }
}

/// How many of a table's rows can be shown in `height` lines. The heads take one line, and saying
/// that rows are left out takes another.
fn fitting(rows: usize, height: usize) -> usize {
    if rows < height && rows <= MOST_ROWS { rows } else { height.saturating_sub(2).min(MOST_ROWS) }
}

/// Adds a lane to the row before it, if that has lanes of the same job. Returns whether it did.
fn fold_lane(sum: &mut ProcessStats, lane: &ProcessStats) -> bool {
    let is_alike = sum.shares_job_with(lane);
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

/// Adds a channel to the row before it, if that has channels of the same bundle. So `jobs[0]` and
/// `jobs[1]`, which lead to `Map#4` and `Map#5`, become `jobs`, which leads to `Map`.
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

/// A number in at most five characters, such as `9999`, `12.5k` or `340M`.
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

/// Cuts a line to `width` columns, and makes any control character harmless.
fn cut_to(line: &str, width: usize) -> String {
    let mut used = 0;
    let fits = |&letter: &char| {
        used += columns(letter);
        used <= width
    };
    one_line(line, usize::MAX).chars().take_while(fits).collect()
}

/// Breaks a sentence between words, and indents the lines after the first.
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

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::{Runtime, channel, processes::Farm};

    #[test]
    fn a_frame_fits_its_room_and_accounts_for_every_section() {
        let ((_tx, u), (v, _rx)) = (channel(1), channel(1));
        let runtime = Runtime::builder().workers(0).build().unwrap();
        let network = runtime.spawn(Farm(3, |x: i64| x, u, v));
        while network.poll() == crate::Status::Progress {}
        let section = |_| Section {
            title: "a\x1b[2J".to_owned(),
            age: Duration::ZERO,
            stats: network.stats(),
        };
        for (count, height) in [1, 2, 5, 30].into_iter().flat_map(|n| (7..50).map(move |h| (n, h)))
        {
            let frame = lines(&Vec::from_iter((0..count).map(section)), 80, Some(height));
            let text = frame.join("\n");
            assert!(frame.len() <= height && !text.contains('\x1b'), "{text}");
            assert!(frame.iter().all(|line| line.chars().count() <= 80), "{text}");
            let shown = text.matches("\nbottleneck: ").count();
            assert_eq!(text.matches("\nprocess ").count(), shown, "{text}");
            let rest = format!("kpn: ... and {} less busy", count - shown);
            assert!(shown > 0 && (shown == count || text.ends_with(&rest)), "{text}");
        }
    }
}
