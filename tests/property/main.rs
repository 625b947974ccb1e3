//! Random networks, run on random runtimes and held against an evaluator with unbounded queues.
//!
//! `KPN_SEEDS=10000` runs that many seeds, `KPN_SEEDS=500..600` a range, and `KPN_SEED=77` one.

#[path = "../common/mod.rs"]
mod common;

mod evaluator;
mod graph;
mod network;
#[cfg(feature = "snapshot")]
mod resumed;
mod script;

use common::{Ledger, Setup, in_time};
use evaluator::{Expected, evaluate};
use fastrand::Rng;
use graph::Graph;
use kpn_runtime::{Engine, ErrorKind};
use network::Observed;
use std::env;
use std::ops::Range;

const SEEDS: u64 = 150;

fn seeds() -> Range<u64> {
    let number = |text: &str| text.parse::<u64>().expect("a seed is a whole number");
    match (env::var("KPN_SEED"), env::var("KPN_SEEDS")) {
        (Ok(seed), _) => number(&seed)..number(&seed) + 1,
        (_, Ok(seeds)) => match seeds.split_once("..") {
            Some((from, to)) => number(from)..number(to),
            None => 0..number(&seeds),
        },
        _ => 0..SEEDS,
    }
}

/// Rule 1, and rule 6 for the runs that cannot end.
fn compare(graph: &Graph, expected: &Expected, observed: &Observed) {
    if let Err(error) = &observed.result {
        assert_eq!(error.kind(), ErrorKind::Deadlock, "{error}");
        assert!(expected.deadlocks, "a false report: {error}");
    }
    for (i, (tap, seen)) in graph.taps.iter().zip(&observed.taps).enumerate() {
        let stream = &expected.streams[tap.channel];
        assert!(stream.tokens.starts_with(&seen.tokens), "output {i} is no prefix of its stream");
        match &seen.end {
            Some(Ok(())) => {
                assert!(stream.ended, "output {i} ended, but its writer cannot");
                assert_eq!(seen.tokens.len(), stream.tokens.len(), "output {i} ended early");
            }
            Some(Err(error)) => {
                assert!(observed.result.is_err(), "output {i} alone failed: {error}")
            }
            None => assert_eq!(seen.tokens.len(), tap.wanted),
        }
    }
}

fn check(setup: fn(&mut Rng) -> Setup) {
    for seed in seeds() {
        let mut random = Rng::with_seed(seed);
        let (graph, setup) = (Graph::random(&mut random), setup(&mut random));
        in_time(&format!("KPN_SEED={seed} on {setup}"), move || {
            let ledger = Ledger::default();
            let observed = network::run(&setup.build(), &graph, &ledger);
            compare(&graph, &evaluate(&graph), &observed);
            match observed.result {
                Ok(()) => ledger.assert_settled(setup),
                Err(_) => ledger.assert_settles(),
            }
        });
    }
}

#[test]
fn sequential() {
    check(|_| Setup::new(Engine::Sequential, 0));
}

#[test]
fn lock_free() {
    check(|random| Setup::new(Engine::LockFree, random.usize(0..=5)));
}

#[test]
fn exclusive() {
    check(|random| Setup::new(Engine::Exclusive, random.usize(0..=5)));
}

#[test]
fn chaos() {
    check(|random| Setup::chaos(random.u64(..), random.usize(0..=4)));
}

/// The other tests are worth only as much as the networks that they get.
#[test]
fn the_networks_are_varied() {
    let runs: Vec<_> =
        (0..SEEDS).map(|s| evaluate(&Graph::random(&mut Rng::with_seed(s)))).collect();
    let share =
        |has: fn(&Expected) -> bool| 100 * runs.iter().filter(|run| has(run)).count() / runs.len();
    let tokens = |run: &Expected| run.streams.iter().map(|s| s.tokens.len()).sum::<usize>() > 1000;
    let shares = [share(|run| run.deadlocks), share(|run| run.reconfigurations > 3), share(tokens)];
    assert!(
        (10..50).contains(&shares[0]) && shares[1] > 30 && shares[2] > 30,
        "{shares:?} per cent"
    );
}
