//! A random network as plain data.

use crate::script::{Script, capacity};
use fastrand::Rng;

/// Channels go by their index in [`Graph::capacities`].
pub struct Node {
    pub script: Script,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
}

/// A channel that the host writes.
pub struct Feed {
    pub channel: usize,
    pub tokens: Vec<i64>,
}

/// A channel that the host reads, until it ends or has given `wanted` tokens.
pub struct Tap {
    pub channel: usize,
    pub wanted: usize,
}

pub struct Graph {
    pub capacities: Vec<usize>,
    pub nodes: Vec<Node>,
    pub feeds: Vec<Feed>,
    pub taps: Vec<Tap>,
    /// How many of the nodes are spawned; the others are added one by one.
    pub spawned: usize,
    /// Whether one thread serves all the host's ends, one after another.
    pub one_host_thread: bool,
}

impl Graph {
    pub fn random(random: &mut Rng) -> Self {
        let size = random.usize(1..=8);
        let node = |_| Node { script: Script::random(random, 3), inputs: vec![], outputs: vec![] };
        let nodes = (0..size).map(node).collect();
        let (spawned, one_host_thread) =
            (random.usize(..=2 * size).min(size), random.u32(..5) == 0);
        let mut graph = Self {
            capacities: vec![],
            nodes,
            feeds: vec![],
            taps: vec![],
            spawned,
            one_host_thread,
        };
        for _ in 0..random.usize(size - 1..=2 * size) {
            let (a, b) = (random.usize(..size), random.usize(..size));
            let (from, to) = if random.u32(..4) == 0 { (a, b) } else { (a.min(b), a.max(b)) };
            if from != to || random.u32(..4) == 0 {
                graph.connect(random, Some(from), Some(to));
            }
        }
        for node in 0..size {
            if random.u32(..4) == 0 {
                let channel = graph.connect(random, None, Some(node));
                let tokens = (0..random.usize(..200)).map(|_| random.i64(..)).collect();
                graph.feeds.push(Feed { channel, tokens });
            }
            if node == size - 1 || random.bool() {
                let channel = graph.connect(random, Some(node), None);
                let wanted = if random.u32(..4) == 0 { random.usize(..30) } else { usize::MAX };
                graph.taps.push(Tap { channel, wanted });
            }
        }
        graph
    }

    fn connect(&mut self, random: &mut Rng, from: Option<usize>, to: Option<usize>) -> usize {
        let channel = self.capacities.len();
        self.capacities.push(capacity(random));
        from.into_iter().for_each(|node| self.nodes[node].outputs.push(channel));
        to.into_iter().for_each(|node| self.nodes[node].inputs.push(channel));
        channel
    }
}
