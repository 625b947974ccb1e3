//! Random networks under random placements, held against the evaluator with unbounded queues.
//!
//! `KPN_SEEDS=10000` runs that many seeds, and `KPN_SEED=77` one.

#[path = "../property/evaluator.rs"]
mod evaluator;
#[path = "../property/graph.rs"]
#[expect(dead_code, reason = "a cluster has all its processes from the start")]
pub mod graph;
#[path = "../property/script.rs"]
pub mod script;

use crate::common::{Forward, Setup, every_kind};
use crate::machines::on_machines;
use fastrand::Rng;
use graph::Graph;
use kpn_runtime::cluster::Cluster;
use kpn_runtime::{Engine, Error, ErrorKind, Process, Receiver, Sender, channel};
use script::{Action, Ending, Kind, Script};
use std::sync::Arc;
use std::{env, thread};

every_kind! {
    process node(mut script: Script, in us: [i64], out vs: [i64]) {
        let ending = loop {
            match script.next(us.len(), vs.len()) {
                Action::Read(lane) => {
                    let token <- us[lane] else { script.absorb(None); continue; };
                    script.absorb(Some(token));
                }
                Action::Require(lane) => { let token <- us[lane]; script.absorb(Some(token)); }
                Action::Exhaust(lane) => { for token in us[lane] { script.absorb(Some(token)); } }
                Action::Write(lane, value) => { vs[lane] <- value; }
                Action::Burst(lane, first, n) => { vs[lane] <- ..(first..first + n); }
                Action::Finish(ending) => { break ending; }
            }
        };
        match ending {
            Ending::Nothing => {}
            Ending::Successor(script) => { reconfigure { Node(script, us, vs); } }
            Ending::Deaf(script) => {
                reconfigure { channel none[0][1]; Node(script, none, vs); Mute(none); }
            }
            Ending::Series { front, width, capacity, back } => {
                reconfigure {
                    channel middle[width][capacity];
                    Node(front, us, middle);
                    Node(back, middle, vs);
                }
            }
            Ending::Relayed { capacity, script } => {
                reconfigure {
                    channel relayed[us.len()][capacity];
                    for lane in 0..us.len() { Forward(us[lane], relayed[lane]); }
                    Node(script, relayed, vs);
                }
            }
        }
    }
}

kpn_runtime::kahn! {
    process Mute(out _vs: [i64]) {}
}

#[expect(non_snake_case, reason = "it stands for a process")]
fn Node(script: Script, us: Vec<Receiver<i64>>, vs: Vec<Sender<i64>>) -> Process {
    match script.kind {
        Kind::Plain => node::Plain(script, us, vs),
        Kind::Exclusive => node::Exclusive(script, us, vs),
        Kind::Blocking => node::Blocking(script, us, vs),
    }
}

/// What a host read from one tap, and the error of its stream.
type Seen = (Vec<i64>, Option<Error>);

/// One machine's part. Its host serves all the feeds and taps, of which only its own are alive.
fn run(
    mut cluster: Cluster,
    graph: &Graph,
    places: &[usize],
    setup: Setup,
) -> (Result<(), Error>, Vec<Seen>) {
    let is_hosts = |channel| {
        graph.feeds.iter().any(|it| it.channel == channel)
            || graph.taps.iter().any(|it| it.channel == channel)
    };
    let ends = graph.capacities.iter().enumerate().map(|(number, &capacity)| {
        if is_hosts(number) { channel(capacity) } else { cluster.channel(capacity) }
    });
    let (mut txs, mut rxs): (Vec<_>, Vec<_>) = ends.map(|(tx, rx)| (Some(tx), Some(rx))).unzip();
    for (node, &machine) in graph.nodes.iter().zip(places) {
        let us = node.inputs.iter().map(|&it| rxs[it].take().unwrap()).collect();
        let vs = node.outputs.iter().map(|&it| txs[it].take().unwrap()).collect();
        cluster.place(machine, Node(node.script.clone(), us, vs));
    }
    let network = cluster.spawn(&setup.build()).unwrap();
    thread::scope(|scope| {
        for feed in &graph.feeds {
            let mut tx = txs[feed.channel].take().unwrap();
            scope.spawn(move || tx.send_all(feed.tokens.iter().copied()));
        }
        let readers = Vec::from_iter(graph.taps.iter().map(|tap| {
            let mut rx = rxs[tap.channel].take().unwrap();
            scope.spawn(move || (rx.iter().take(tap.wanted).collect(), rx.error()))
        }));
        // Without workers, a machine's processes run only while its host waits for them.
        let result = network.join();
        (result, readers.into_iter().map(|reader| reader.join().unwrap()).collect())
    })
}

fn check(seed: u64) {
    let mut random = Rng::with_seed(seed);
    let (graph, machines) = (Arc::new(Graph::random(&mut random)), random.usize(2..=4));
    let places = Vec::from_iter(graph.nodes.iter().map(|_| random.usize(..machines)));
    let setups = Vec::from_iter((0..machines).map(|_| match random.u32(..5) {
        0 => Setup::new(Engine::Sequential, 0),
        1 => Setup::new(Engine::Exclusive, random.usize(1..=2)),
        2 => Setup::chaos(random.u64(..), random.usize(1..=2)),
        _ => Setup::new(Engine::LockFree, random.usize(1..=2)),
    }));
    let (own, own_places) = (graph.clone(), places.clone());
    let parts = on_machines(machines, move |cluster| {
        let setup = setups[cluster.index()];
        run(cluster, &own, &own_places, setup)
    });

    let expected = evaluator::evaluate(&graph);
    let has_failed = parts[0].0.is_err();
    for (result, _) in &parts {
        assert_eq!(result.is_err(), has_failed, "the machines disagree: {result:?}");
        if let Err(error) = result {
            assert_eq!(error.kind(), ErrorKind::Deadlock, "{error}");
            assert!(expected.deadlocks, "a false report: {error}");
        }
    }
    for (i, tap) in graph.taps.iter().enumerate() {
        let writer = graph.nodes.iter().position(|it| it.outputs.contains(&tap.channel)).unwrap();
        let ((tokens, error), stream) =
            (&parts[places[writer]].1[i], &expected.streams[tap.channel]);
        assert!(stream.tokens.starts_with(tokens), "output {i} is no prefix of its stream");
        if let Some(error) = error {
            assert!(has_failed, "output {i} alone failed: {error}");
        } else if tokens.len() < tap.wanted {
            assert!(stream.ended, "output {i} ended, but its writer cannot");
            assert_eq!(tokens.len(), stream.tokens.len(), "output {i} ended early");
        }
    }
}

#[test]
fn random_networks_under_random_placements() {
    let number = |name| Some(env::var(name).ok()?.parse::<u64>().expect("a whole number"));
    let seeds = number("KPN_SEED").map_or(0..number("KPN_SEEDS").unwrap_or(150), |it| it..it + 1);
    // A few at once, since most of a run is spent waiting for other threads.
    thread::scope(|scope| {
        for lane in 0..4 {
            let seeds = seeds.clone().skip(lane).step_by(4);
            scope.spawn(move || {
                for seed in seeds {
                    let thread = thread::Builder::new().name(format!("KPN_SEED={seed}"));
                    thread.spawn(move || check(seed)).unwrap().join().unwrap();
                }
            });
        }
    });
}
