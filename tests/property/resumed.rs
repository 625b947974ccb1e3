//! A graph as a durable network, which is saved at random moments and resumed on other runtimes.

use crate::common::{Setup, in_time};
use crate::evaluator::evaluate;
use crate::graph::Graph;
use crate::network::{Observed, Seen, take};
use crate::script::{Action, Ending, Script};
use fastrand::Rng;
use kpn_runtime::{Engine, Network, Snapshot, channel, kahn};
use std::thread;

kahn! {
    #[durable]
    #[pure]
    process Node(mut script: Script, in us: [Box<i64>], out vs: [Box<i64>]) {
        let ending = loop {
            match script.next(us.len(), vs.len()) {
                Action::Read(lane) => {
                    let token <- us[lane] else { script.absorb(None); continue; };
                    script.absorb(Some(*token));
                }
                Action::Require(lane) => { let token <- us[lane]; script.absorb(Some(*token)); }
                Action::Exhaust(lane) => { for token in us[lane] { script.absorb(Some(*token)); } }
                Action::Write(lane, value) => { vs[lane] <- Box::new(value); }
                Action::Burst(lane, first, n) => { vs[lane] <- ..(first..first + n).map(Box::new); }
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
                    channel flat[us.len()][capacity];
                    channel relayed[us.len()][capacity];
                    for lane in 0..us.len() { Unbox(us[lane], flat[lane]); Rebox(flat[lane], relayed[lane]); }
                    Node(script, relayed, vs);
                }
            }
        }
    }

    #[durable]
    #[pure]
    process Unbox(in u: Box<i64>, out v) { for x in u { v <- *x; } }
    #[durable]
    #[pure]
    process Rebox(in u, out v: Box<i64>) { for x in u { v <- Box::new(x); } }
    #[durable]
    #[pure]
    process Mute(out _vs: [Box<i64>]) {}
}

fn any_setup(random: &mut Rng) -> Setup {
    match random.u8(..7) {
        0 => Setup::new(Engine::Sequential, 0),
        1 | 2 => Setup::new(Engine::Exclusive, random.usize(0..=3)),
        3 | 4 => Setup::new(Engine::LockFree, random.usize(0..=3)),
        _ => Setup::chaos(random.u64(..), random.usize(0..=3)),
    }
}

/// Takes snapshots while the host's threads are busy, and keeps one.
fn some_snapshot(network: &Network, random: &mut Rng) -> Option<Snapshot> {
    thread::sleep(std::time::Duration::from_micros(random.u64(..4) * random.u64(..300)));
    let taken = (0..random.usize(1..4)).map_while(|_| match network.snapshot() {
        Ok(snapshot) => Some(Snapshot::from_bytes(&snapshot.to_bytes()).unwrap()),
        Err(error) => {
            assert!(error.to_string().contains("has failed: deadlock"), "{error}");
            None
        }
    });
    taken.last()
}

/// One run to the end, from the snapshot. `before` is what the run that was saved went on to see.
fn run(
    graph: &Graph,
    from: Option<(&Snapshot, &Observed)>,
    random: &mut Rng,
) -> (Observed, Option<Snapshot>) {
    let rig = any_setup(random).build();
    let ends = graph.capacities.iter().map(|&capacity| channel(capacity));
    let (mut txs, mut rxs): (Vec<_>, Vec<_>) = ends.map(|(tx, rx)| (Some(tx), Some(rx))).unzip();
    let processes = Vec::from_iter(graph.nodes.iter().map(|node| {
        let (us, vs) = (take(&mut rxs, node.inputs.clone()), take(&mut txs, node.outputs.clone()));
        Node(node.script.clone(), us, vs)
    }));
    let network = match from {
        Some((snapshot, _)) => rig.resume(snapshot, processes).unwrap(),
        None => rig.spawn(processes),
    };
    let feeds = graph.feeds.iter().zip(take(&mut txs, graph.feeds.iter().map(|feed| feed.channel)));
    let taps = graph.taps.iter().zip(take(&mut rxs, graph.taps.iter().map(|tap| tap.channel)));
    let (taps, snapshot) = thread::scope(|scope| {
        for (feed, mut tx) in feeds {
            let rest = &feed.tokens[tx.position() as usize..];
            scope.spawn(move || drop(tx.send_all(rest.iter().copied().map(Box::new))));
        }
        let readers = Vec::from_iter(taps.enumerate().map(|(index, (tap, mut rx))| {
            let had = from.map_or(&[][..], |(_, before)| &before.taps[index].tokens);
            let mut tokens = had[..rx.position() as usize].to_vec();
            scope.spawn(move || {
                tokens.extend(rx.iter().take(tap.wanted - tokens.len()).map(|token| *token));
                let end = (tokens.len() < tap.wanted).then(|| rx.error().map_or(Ok(()), Err));
                Seen { tokens, end }
            })
        }));
        let snapshot = some_snapshot(&network, random);
        (readers.into_iter().map(|reader| reader.join().unwrap()).collect(), snapshot)
    });
    (Observed { taps, result: network.join() }, snapshot)
}

#[test]
fn saved_and_resumed_several_times_over() {
    for seed in crate::seeds() {
        in_time(&format!("KPN_SEED={seed}"), move || {
            let mut random = Rng::with_seed(seed);
            let graph = Graph::random(&mut random);
            let (expected, mut last) = (evaluate(&graph), None::<(Snapshot, Observed)>);
            for _ in 0..5 {
                let (observed, snapshot) =
                    run(&graph, last.as_ref().map(|it| (&it.0, &it.1)), &mut random);
                crate::compare(&graph, &expected, &observed);
                last = snapshot.map(|snapshot| (snapshot, observed)).or(last);
            }
        });
    }
}
