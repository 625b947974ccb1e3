//! A pipeline's steps in the views of its network. They are not processes, but are shown as such.

use super::{Bottleneck, ChannelStats, GraphView, Picture, ProcessStats, Stats, names, sketch};
use crate::graph::NetworkShared;
use crate::memory::PoolArc;
use crate::picture::{Arrow, Form, Stroke, Vertex};
use crate::process::Place;
use crate::sync::clock::Nanos;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// One step of a pipeline, and what it has done.
pub(crate) struct StepCounts {
    name: &'static str,
    place: Place,
    /// The type of the items that it gives the next step. It is absent for a step that feeds a
    /// channel, which is a process in a network.
    output: Option<&'static str>,
    /// The threads that it can use at once.
    width: u32,
    received: AtomicU64,
    sent: AtomicU64,
    running: AtomicU64,
}

impl StepCounts {
    pub(crate) fn new(
        name: &'static str,
        place: Place,
        output: Option<&'static str>,
        width: usize,
    ) -> Self {
        let (received, sent, running) = Default::default();
        StepCounts { name, place, output, width: width as u32, received, sent, running }
    }

    pub(crate) fn add(&self, received: usize, sent: usize, running: Nanos) {
        self.received.fetch_add(received as u64, Relaxed);
        self.sent.fetch_add(sent as u64, Relaxed);
        self.running.fetch_add(running, Relaxed);
    }
}

/// Both lists are empty for a network that is not a pipeline.
#[derive(Default)]
pub(crate) struct PipelineParts {
    /// In the order of the chain.
    pub(crate) steps: Vec<Arc<StepCounts>>,
    /// The networks in which the processes of its `through` steps run.
    pub(crate) networks: Vec<PoolArc<NetworkShared>>,
}

impl PipelineParts {
    fn label(&self, index: usize) -> String {
        format!("{}#{}", self.steps[index].name, index + 1)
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
        let (Some(last), [process, ..], [channel, ..]) =
            (self.steps.len().checked_sub(1), &stats.processes[..], &stats.channels[..])
        else {
            return stats;
        };
        let rows = Vec::from_iter((0..=last).map(|index| self.row(index, process, stats.elapsed)));
        let links = Vec::from_iter((0..last).filter_map(|index| self.link(index, channel)));
        let first_channel = links.len();
        stats.channels[0].writer = self.label(last);
        stats.processes.splice(..1, rows);
        stats.channels.splice(..0, links);

        let feeders = (0..last).filter(|&index| self.steps[index].output.is_none());
        for (index, network) in feeders.zip(&self.networks) {
            let (mut part, feeder) = (Stats::of(network), &self.steps[index]);
            part.processes.retain(|row| (row.name, row.call) != (feeder.name, Some(feeder.place)));
            for row in part.channels.iter_mut().filter(|row| is_label_of(&row.writer, feeder)) {
                row.writer = self.label(index);
            }
            stats.processes.extend(part.processes);
            stats.channels.extend(part.channels);
        }

        // The steps on either side of a channel spend their time waiting for its other end.
        let is_waiter = |index: usize| {
            self.steps
                .iter()
                .take(index + 1)
                .skip(index.saturating_sub(1))
                .any(|step| step.output.is_none())
                && index <= last
        };
        let load = |&index: &usize| {
            stats.processes[index].running / self.steps.get(index).map_or(1, |step| step.width)
        };
        let busiest =
            (0..stats.processes.len()).filter(|&index| !is_waiter(index)).max_by_key(load);
        let waited = stats.processes[last].running;
        stats.bottleneck = match busiest.map(|index| (index, load(&index))) {
            Some((_, load)) if waited > load && waited > stats.elapsed / 2 => {
                Some(Bottleneck::HostReceiver(first_channel))
            }
            Some((index, load)) if !load.is_zero() => Some(Bottleneck::Process(index)),
            _ => None,
        };
        stats
    }

    /// What is not counted for a step is as in `like`, the row of a process that runs once.
    fn row(&self, index: usize, like: &ProcessStats, elapsed: Duration) -> ProcessStats {
        let step = &self.steps[index];
        let running = Duration::from_nanos(step.running.load(Relaxed));
        ProcessStats {
            name: step.name,
            number: Some(index as u64 + 1),
            received: step.received.load(Relaxed),
            sent: step.sent.load(Relaxed),
            batched: true,
            running,
            waiting: elapsed.saturating_sub(running),
            place: (step.place.file(), step.place.line()),
            call: Some(step.place),
            ..like.clone()
        }
    }

    /// The row for the items that go from that step to the next, unless a process lies between.
    fn link(&self, index: usize, like: &ChannelStats) -> Option<ChannelStats> {
        Some(ChannelStats {
            token_type: names::token_type(self.steps[index].output?),
            writer: self.label(index),
            reader: self.label(index + 1),
            tokens: self.steps[index].sent.load(Relaxed),
            peak_fill: self.fill(index),
            capacity: u64::MAX,
            growths: 0,
            ..like.clone()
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
    label.split_once('#').is_some_and(|(name, _)| name == step.name)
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
