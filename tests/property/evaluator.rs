//! The meaning of a graph: every process runs as far as it can, over queues without a bound.
//!
//! Nothing here comes from the runtime.

use crate::graph::Graph;
use crate::script::{Action, Ending, Script};

#[derive(Clone, Default)]
pub struct Stream {
    pub tokens: Vec<i64>,
    pub ended: bool,
    read: usize,
}

#[derive(Default)]
pub struct Expected {
    /// The graph's channels, and then those that reconfigurations declare.
    pub streams: Vec<Stream>,
    /// Whether some process waits for ever.
    pub deadlocks: bool,
    pub reconfigurations: usize,
}

enum Process {
    Scripted { script: Script, inputs: Vec<usize>, outputs: Vec<usize>, pending: Option<Action> },
    Relay { from: usize, to: usize },
}

fn scripted(script: Script, inputs: Vec<usize>, outputs: Vec<usize>) -> Process {
    Process::Scripted { script, inputs, outputs, pending: None }
}

/// The reader has to wait.
struct Empty;

impl Expected {
    fn read(&mut self, channel: usize) -> Result<Option<i64>, Empty> {
        let stream = &mut self.streams[channel];
        let token = stream.tokens.get(stream.read).copied();
        stream.read += usize::from(token.is_some());
        if token.is_none() && !stream.ended { Err(Empty) } else { Ok(token) }
    }

    fn declare(&mut self, count: usize) -> Vec<usize> {
        let first = self.streams.len();
        self.streams.resize(first + count, Stream::default());
        (first..first + count).collect()
    }

    /// Takes one step, and returns the processes that replace this one if that was its last.
    fn step(&mut self, process: &mut Process) -> Result<Option<Vec<Process>>, Empty> {
        let (script, inputs, outputs, pending) = match process {
            Process::Scripted { script, inputs, outputs, pending } => {
                (script, inputs, outputs, pending)
            }
            &mut Process::Relay { from, to } => {
                let token = self.read(from)?;
                self.streams[to].tokens.extend(token);
                self.streams[to].ended = token.is_none();
                return Ok(token.is_none().then(Vec::new));
            }
        };
        match *pending.get_or_insert_with(|| script.next(inputs.len(), outputs.len())) {
            Action::Read(lane) => script.absorb(self.read(inputs[lane])?),
            Action::Require(lane) => match self.read(inputs[lane])? {
                None => return Ok(Some(self.replace(Ending::Nothing, inputs, outputs))),
                token => script.absorb(token),
            },
            Action::Exhaust(lane) => {
                if let Some(token) = self.read(inputs[lane])? {
                    script.absorb(Some(token));
                    return Ok(None);
                }
            }
            Action::Write(lane, value) => self.streams[outputs[lane]].tokens.push(value),
            Action::Burst(lane, first, n) => {
                self.streams[outputs[lane]].tokens.extend(first..first + n)
            }
            Action::Finish(ref ending) => {
                return Ok(Some(self.replace(ending.clone(), inputs, outputs)));
            }
        }
        *pending = None;
        Ok(None)
    }

    fn replace(&mut self, ending: Ending, inputs: &[usize], outputs: &[usize]) -> Vec<Process> {
        let (inputs, outputs) = (inputs.to_vec(), outputs.to_vec());
        self.reconfigurations += usize::from(!matches!(ending, Ending::Nothing));
        match ending {
            Ending::Nothing => {
                outputs.iter().for_each(|&channel| self.streams[channel].ended = true);
                vec![]
            }
            Ending::Successor(script) => vec![scripted(script, inputs, outputs)],
            Ending::Deaf(script) => vec![scripted(script, vec![], outputs)],
            Ending::Series { front, width, back, .. } => {
                let middle = self.declare(width);
                vec![scripted(front, inputs, middle.clone()), scripted(back, middle, outputs)]
            }
            Ending::Relayed { script, .. } => {
                let relayed = self.declare(inputs.len());
                let relays =
                    inputs.iter().zip(&relayed).map(|(&from, &to)| Process::Relay { from, to });
                relays.chain([scripted(script, relayed.clone(), outputs)]).collect()
            }
        }
    }
}

pub fn evaluate(graph: &Graph) -> Expected {
    let mut run = Expected::default();
    run.declare(graph.capacities.len());
    for feed in &graph.feeds {
        run.streams[feed.channel] = Stream { tokens: feed.tokens.clone(), ended: true, read: 0 };
    }
    let nodes = graph.nodes.iter();
    let mut live: Vec<_> =
        nodes.map(|n| scripted(n.script.clone(), n.inputs.clone(), n.outputs.clone())).collect();
    let mut progress = true;
    while std::mem::take(&mut progress) {
        for mut process in std::mem::take(&mut live) {
            let outcome = run.step(&mut process);
            progress |= outcome.is_ok();
            live.extend(outcome.ok().flatten().unwrap_or_else(|| vec![process]));
        }
    }
    run.deadlocks = !live.is_empty();
    run
}
