//! A pipeline's steps in the views of its network. They are not processes, but are shown as such.

use super::bottleneck::{self, Blame};
use super::{ChannelStats, GraphView, Picture, ProcessStats, Stats, names, sketch};
use crate::channel::{ProcessId, Side};
use crate::inspect::metrics::{OpenRuns, ProcessEntry, ProcessLabel, SleepCounter};
use crate::inspect::picture::{Arrow, Form, Stroke, Vertex};
use crate::memory::PoolArc;
use crate::network::NetworkShared;
use crate::process::{Info, Mode, Place};
use crate::sync::clock::{self, Nanos};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// One step of a pipeline, and what it has done.
pub(crate) struct StepCounts {
    info: &'static Info,
    pub(super) place: Place,
    /// The type of the items that it gives the next step. It is absent for the last step, and for one
    /// that feeds a channel, which is a process in a network.
    output: Option<&'static str>,
    /// The threads that it can use at once.
    width: u32,
    received: AtomicU64,
    sent: AtomicU64,
    running: AtomicU64,
    pub(crate) sleep: SleepCounter,
    /// Since when it has been able to take nothing until its futures move, or 0.
    full_since: AtomicU64,
}

impl StepCounts {
    pub(crate) fn new(
        info: &'static Info,
        place: Place,
        output: Option<&'static str>,
        width: usize,
    ) -> Self {
        let (received, sent, running, sleep, full_since) = Default::default();
        let width = width as u32;
        StepCounts { info, place, output, width, received, sent, running, sleep, full_since }
    }

    pub(crate) fn add(&self, received: usize, sent: usize, running: Nanos) {
        self.received.fetch_add(received as u64, Relaxed);
        self.sent.fetch_add(sent as u64, Relaxed);
        self.running.fetch_add(running, Relaxed);
    }

    /// A step that waits for its futures holds no thread, but holds the stream back just as one that
    /// sleeps does, and counts as such.
    pub(crate) fn set_full(&self, is_full: bool) {
        let waited = self.time_full();
        self.full_since.store(if is_full { clock::now() } else { 0 }, Relaxed);
        self.running.fetch_add(waited, Relaxed);
        self.sleep.add(waited);
    }

    fn time_full(&self) -> Nanos {
        match self.full_since.load(Relaxed) {
            0 => 0,
            since => clock::now().saturating_sub(since),
        }
    }
}

/// Both lists are empty for a network that is not a pipeline.
#[derive(Clone, Default)]
pub(crate) struct PipelineParts {
    /// In the order of the chain.
    pub(crate) steps: Vec<Arc<StepCounts>>,
    /// The networks in which the processes of its `through` steps run.
    pub(crate) networks: Vec<PoolArc<NetworkShared>>,
}

impl PipelineParts {
    fn label(&self, index: usize) -> String {
        format!("{}#{}", self.steps[index].info.name, index + 1)
    }

    /// The items that wait between that step and the next.
    fn fill(&self, index: usize) -> u64 {
        self.steps[index]
            .sent
            .load(Relaxed)
            .saturating_sub(self.steps[index + 1].received.load(Relaxed))
    }

    /// Adds the steps to the statistics of the network in which the last of them runs.
    pub(crate) fn complete(&self, mut stats: Stats) -> Stats {
        let (Some(last), [_feeder, ..], [outlet, ..]) =
            (self.steps.len().checked_sub(1), &stats.processes[..], &mut stats.channels[..])
        else {
            return stats;
        };
        outlet.writer = self.label(last);
        outlet.host = Some((Side::Reading, Duration::ZERO));
        stats.processes.remove(0);
        // The last step's time says more exactly how long the host has kept it waiting.
        stats.host_time = Duration::ZERO;
        self.with_steps(stats)
    }

    /// `stats` has no processes, and only the channel of a pipeline that was spawned.
    pub(super) fn with_steps(&self, mut stats: Stats) -> Stats {
        let (last, open_runs) = (self.steps.len() - 1, OpenRuns::find());
        let links = Vec::from_iter((0..last).filter_map(|index| self.link(index)));
        let outlet = (!stats.channels.is_empty()).then_some(links.len());
        stats.channels.splice(..0, links);
        let feeds_process = |index: usize| index < last && self.steps[index].output.is_none();
        for index in 0..=last {
            let blame = match outlet {
                Some(channel) if index == last => Blame::Host(channel),
                // The steps on either side of a process spend their time waiting for it.
                _ if feeds_process(index) || index > 0 && feeds_process(index - 1) => Blame::Nobody,
                _ => Blame::Step(self.steps[index].width),
            };
            let row = self.row(index, stats.elapsed, &open_runs);
            stats.processes.push(ProcessStats { blame, ..row });
        }
        for (index, network) in (0..last).filter(|&it| feeds_process(it)).zip(&self.networks) {
            let (mut part, feeder) = (Stats::of(network), &self.steps[index]);
            let name = feeder.info.name;
            part.processes.retain(|row| (row.name, row.call) != (name, Some(feeder.place)));
            part.processes.iter_mut().for_each(|row| row.awaited_as = None);
            for row in &mut part.channels {
                // Its host is the next step.
                (row.host, row.is_awaited) = (None, false);
                if is_label_of(&row.writer, feeder) {
                    row.writer = self.label(index);
                }
            }
            stats.processes.extend(part.processes);
            stats.channels.extend(part.channels);
        }
        stats.bottleneck = bottleneck::find(&stats);
        stats
    }

    fn row(&self, index: usize, elapsed: Duration, open_runs: &OpenRuns) -> ProcessStats {
        let step = &self.steps[index];
        let (finished, slept) = (step.running.load(Relaxed), step.sleep.total());
        let ((open, open_asleep), full) =
            (open_runs.lengths(step.sleep.identity()), step.time_full());
        let running = Duration::from_nanos(finished + open + full);
        let label = ProcessLabel {
            info: step.info,
            place: Some(step.place),
            lane: None,
            number: index as u32 + 1,
            mode: Mode::Exclusive,
        };
        let id = ProcessId { slot: 0, generation: 0 };
        let blank = ProcessEntry { label, id, counts: [0; _], has_owning_tokens: false };
        ProcessStats {
            instances: 1,
            received: step.received.load(Relaxed),
            sent: step.sent.load(Relaxed),
            batched: true,
            running,
            asleep: Duration::from_nanos(slept + open_asleep + full).min(running),
            waiting: elapsed.saturating_sub(running),
            ..ProcessStats::of(&blank, false)
        }
    }

    /// The row for the items that go from that step to the next, unless a process lies between.
    fn link(&self, index: usize) -> Option<ChannelStats> {
        let (step, fill) = (&self.steps[index], self.fill(index));
        Some(ChannelStats {
            name: "items".to_owned(),
            token_type: names::token_type(step.output?),
            writer: self.label(index),
            reader: self.label(index + 1),
            instances: 1,
            tokens: step.sent.load(Relaxed),
            peak_fill: fill,
            capacity: u64::MAX,
            growths: 0,
            identity: [Arc::as_ptr(step).addr(), 0, 0],
            fill: Some(fill),
            host: None,
            is_awaited: false,
        })
    }

    /// A picture of the network, with the steps that lead to it while it lives.
    pub(crate) fn picture(&self, own: &NetworkShared) -> Picture {
        let draw = |network: &NetworkShared| sketch::picture(&GraphView::of(network));
        let mut picture = draw(own);
        if picture.shapes.is_empty() {
            return picture;
        }
        let mut networks = self.networks.iter();
        // The shapes of the last part, and of the last step.
        let (mut part, mut previous) = (0..0, None);
        let own_shapes = 0..picture.shapes.len();
        for (index, step) in self.steps.iter().enumerate() {
            // A step at either end of a channel takes the place of the shape that is there.
            let shape = if step.output.is_none() {
                part =
                    networks.next().map_or(own_shapes.clone(), |it| append(&mut picture, draw(it)));
                part.clone().find(|&shape| is_label_of(&picture.shapes[shape].lines[0], step))
            } else {
                let is_read = |shape: &usize| picture.arrows.iter().any(|arrow| arrow.to == *shape);
                std::mem::take(&mut part)
                    .filter(is_read)
                    .find(|&shape| picture.shapes[shape].lines[0] == "host")
            };
            let lines = vec![self.label(index), names::place(step.place)];
            let vertex = Vertex { lines, within: None, form: Form::Process, is_deadlocked: false };
            let to = shape.unwrap_or(picture.shapes.len());
            picture.shapes.splice(to..to + usize::from(shape.is_some()), [vertex]);
            if let Some(from) = previous.replace(to)
                && let Some(item) = self.steps[index - 1].output
            {
                let lines = vec![
                    format!("items: {}", names::token_type(item)),
                    format!("{} under way", self.fill(index - 1)),
                ];
                picture.arrows.push(Arrow {
                    from,
                    to,
                    lines,
                    stroke: Stroke::Plain,
                    is_feedback: false,
                });
            }
        }
        picture
    }
}

/// Whether this names the step's process, by its number in its own network.
fn is_label_of(label: &str, step: &StepCounts) -> bool {
    label.split_once('#').is_some_and(|(name, _)| name == step.info.name)
}

/// Adds one picture to another, and returns the places of its shapes there.
fn append(picture: &mut Picture, mut part: Picture) -> std::ops::Range<usize> {
    let (frames, shapes) = (picture.frames.len(), picture.shapes.len());
    let framed = part.frames.iter_mut().map(|frame| &mut frame.within);
    framed
        .chain(part.shapes.iter_mut().map(|shape| &mut shape.within))
        .flatten()
        .for_each(|it| *it += frames);
    for arrow in &mut part.arrows {
        (arrow.from, arrow.to) = (arrow.from + shapes, arrow.to + shapes);
    }
    picture.frames.extend(part.frames);
    picture.shapes.extend(part.shapes);
    picture.arrows.extend(part.arrows);
    shapes..picture.shapes.len()
}
