//! A graph as a real network, with its host.

use crate::common::{Counted, Forward, Ledger, Rig, every_kind};
use crate::graph::{Feed, Graph, Tap};
use crate::script::{Action, Ending, Kind, Script};
use kpn_runtime::{Error, Process, Receiver, Sender, channel};
use std::thread;

every_kind! {
    process node(ledger: Ledger, mut script: Script, in us: [Counted], out vs: [Counted]) {
        // A token in the state, so that every copy of a state is counted too.
        let mut latest = ledger.token(0);
        let ending = loop {
            match script.next(us.len(), vs.len()) {
                Action::Read(lane) => {
                    let token <- us[lane] else { script.absorb(None); continue; };
                    script.absorb(Some(token.value));
                }
                Action::Require(lane) => {
                    latest <- us[lane];
                    script.absorb(Some(latest.value));
                }
                Action::Exhaust(lane) => {
                    for token in us[lane] { script.absorb(Some(token.value)); }
                }
                Action::Write(lane, value) => { vs[lane] <- ledger.token(value); }
                Action::Burst(lane, first, n) => {
                    vs[lane] <- ..(first..first + n).map(|value| ledger.token(value));
                }
                Action::Finish(ending) => { break ending; }
            }
        };
        drop(latest);
        match ending {
            Ending::Nothing => {}
            Ending::Successor(script) => { reconfigure { Node(ledger, script, us, vs); } }
            Ending::Deaf(script) => {
                reconfigure { channel none[0][1]; Node(ledger, script, none, vs); Mute(none); }
            }
            Ending::Series { front, width, capacity, back } => {
                reconfigure {
                    channel middle[width][capacity];
                    Node(ledger.clone(), front, us, middle);
                    Node(ledger, back, middle, vs);
                }
            }
            Ending::Relayed { capacity, script } => {
                reconfigure {
                    channel relayed[us.len()][capacity];
                    for lane in 0..us.len() { Forward(us[lane], relayed[lane]); }
                    Node(ledger, script, relayed, vs);
                }
            }
        }
    }
}

kpn_runtime::kahn! {
    process Mute(out _vs: [Counted]) {}
}

#[expect(non_snake_case, reason = "it stands for a process")]
fn Node(
    ledger: Ledger,
    script: Script,
    us: Vec<Receiver<Counted>>,
    vs: Vec<Sender<Counted>>,
) -> Process {
    match script.kind {
        Kind::Plain => node::Plain(ledger, script, us, vs),
        Kind::Exclusive => node::Exclusive(ledger, script, us, vs),
        Kind::Blocking => node::Blocking(ledger, script, us, vs),
    }
}

/// What the host saw of one output.
pub struct Seen {
    pub tokens: Vec<i64>,
    /// `None` if it stopped reading first.
    pub end: Option<Result<(), Error>>,
}

pub struct Observed {
    pub taps: Vec<Seen>,
    pub result: Result<(), Error>,
}

fn write(feed: &Feed, mut tx: Sender<Counted>, ledger: &Ledger) {
    // The reader may end at any time.
    let _ = tx.send_all(feed.tokens.iter().map(|&value| ledger.token(value)));
}

fn read(tap: &Tap, mut rx: Receiver<Counted>) -> Seen {
    let tokens: Vec<_> = rx.iter().take(tap.wanted).map(|token| token.value).collect();
    let end = (tokens.len() < tap.wanted).then(|| rx.error().map_or(Ok(()), Err));
    Seen { tokens, end }
}

pub fn take<End>(ends: &mut [Option<End>], channels: impl IntoIterator<Item = usize>) -> Vec<End> {
    channels.into_iter().map(|channel| ends[channel].take().unwrap()).collect()
}

pub fn run(rig: &Rig, graph: &Graph, ledger: &Ledger) -> Observed {
    let ends = graph.capacities.iter().map(|&capacity| channel(capacity));
    let (mut txs, mut rxs): (Vec<_>, Vec<_>) = ends.map(|(tx, rx)| (Some(tx), Some(rx))).unzip();
    let mut processes = graph.nodes.iter().map(|node| {
        let (us, vs) = (take(&mut rxs, node.inputs.clone()), take(&mut txs, node.outputs.clone()));
        Node(ledger.clone(), node.script.clone(), us, vs)
    });
    let network = rig.spawn(processes.by_ref().take(graph.spawned).collect::<Vec<_>>());
    // Only a network that has failed already refuses, and `join` tells why.
    processes.for_each(|process| drop(network.add(process)));

    let feeds = graph.feeds.iter().zip(take(&mut txs, graph.feeds.iter().map(|feed| feed.channel)));
    let taps = graph.taps.iter().zip(take(&mut rxs, graph.taps.iter().map(|tap| tap.channel)));
    let taps = if graph.one_host_thread {
        feeds.for_each(|(feed, tx)| write(feed, tx, ledger));
        taps.map(|(tap, rx)| read(tap, rx)).collect()
    } else {
        thread::scope(|scope| {
            feeds.for_each(|(feed, tx)| drop(scope.spawn(|| write(feed, tx, ledger))));
            let readers: Vec<_> = taps.map(|(tap, rx)| scope.spawn(|| read(tap, rx))).collect();
            readers.into_iter().map(|reader| reader.join().unwrap()).collect()
        })
    };
    Observed { taps, result: network.join() }
}
