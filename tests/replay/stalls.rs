//! What becomes of a process, pure or not, whose worker outlasts the patience.

use crate::common::*;
use crate::{ms, outcome, start, takeovers};
use kpn_runtime::processes::{Filter, FlatMap, Map};
use kpn_runtime::{ErrorKind, Network, Process, Receiver, Runtime, Sender, channel, kahn};
use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{self, sleep};

fn impatient() -> Runtime {
    Runtime::builder().workers(2).patience(ms(20)).build().unwrap()
}

/// Lets the first thread go once a replay has passed the gate too, and has had time to be judged.
fn open_after_a_replay(gate: &Gate) {
    let gate = gate.clone();
    thread::spawn(move || {
        until(|| gate.arrivals() > 0);
        sleep(ms(700));
        gate.open();
    });
}

#[derive(Clone, Debug, PartialEq)]
struct Weight(i64, f64);

/// Has neither `Hash` nor `PartialEq`.
#[derive(Clone)]
struct Opaque(i64);

kahn! {
    #[allow(deprecated)]
    process Entries(gate: Gate, in u, out even: Weight, out odd: String) {
        for x in u {
            let map: HashMap<i64, f64> = (200 * x..200 * x + 200).map(|key| (key, 0.5)).collect();
            let mut sent = 0;
            for (key, weight) in map {
                if x == 5 && sent == 0 { gate.pass(); }
                if key % 2 == 0 { even <- Weight(key, weight); } else { odd <- key.to_string(); }
                sent += 1;
            }
        }
    }
    #[exclusive]
    process Unwrap(in u: Weight, out v) { for weight in u { v <- weight.0; } }
    process Quotients(gate: Gate, out a: f64, out b: Weight, out c: HashMap<i64, i64>) {
        for x in 0..100 {
            a <- f64::NAN;
            b <- Weight(x, f64::NAN);
            if x == 50 { gate.pass(); }
            c <- (0..20).map(|key| (key, x)).collect();
        }
    }
    /// Sends other numbers once a thread has come to the gate.
    process Changed(gate: Gate, in u, out v) {
        for x in u {
            v <- if gate.arrivals() == 0 { x } else { -x };
            if x == 50 { gate.pass(); }
        }
    }
    /// Panics in the run of that number, before a token that the others send.
    process Brittle(runs: Gate, fatal: usize, gate: Gate, in u, out v) {
        for x in u {
            runs.pass();
            assert!(runs.arrivals() != fatal, "run {fatal} broke");
            v <- x;
            gate.pass();
        }
    }
}

#[test]
fn a_panic_in_either_replay_outranks_their_difference() {
    in_time("brittle", || {
        for fatal in [2, 3] {
            let (runs, gate) = (Gate::holding(0), Gate::holding(1));
            let brittle = |u, v| Brittle(runs, fatal, gate.clone(), u, v);
            let (numbers, result) = outcome(&impatient(), 50..51, brittle);
            assert_fails(result, ErrorKind::Panic, &["`Brittle`", &format!("run {fatal} broke")]);
            assert_eq!(numbers, [50]);
            gate.open();
        }
    });
}

#[test]
fn a_process_that_walks_a_hash_map_goes_on_alone() {
    in_time("entries", || {
        let gate = Gate::holding(1);
        let ((even, weights), (keys, evens)) = (channel(8), channel(usize::MAX));
        let (network, odds) = start(&impatient(), 0..10, |u, v| Entries(gate.clone(), u, even, v));
        network.add(Unwrap(weights, keys)).unwrap();
        open_after_a_replay(&gate);
        let mut keys: Vec<i64> = odds.into_iter().map(|key| key.parse().unwrap()).collect();
        keys.extend(evens);
        network.join().unwrap();
        keys.sort();
        assert!(keys.into_iter().eq(0..2000));
        assert_eq!(takeovers(&network, "Entries"), (0, 0));
    });
}

#[test]
fn so_does_a_library_process_whose_closure_does() {
    in_time("flat map", || {
        let gate = Gate::holding(1);
        open_after_a_replay(&gate);
        let members = move |x: i64| {
            if x == 5 {
                gate.pass();
            }
            Vec::from_iter(HashSet::<i64>::from_iter(100 * x..100 * x + 100))
        };
        let (mut members, result) = outcome(&impatient(), 0..10, |u, v| FlatMap(members, u, v));
        result.unwrap();
        members.sort();
        assert!(members.into_iter().eq(0..1000));
    });
}

#[test]
fn a_run_is_not_joined_to_replays_that_agree_only_with_each_other() {
    in_time("changed", || {
        let gate = Gate::holding(1);
        open_after_a_replay(&gate);
        let (network, output) = start(&impatient(), 50..51, |u, v| Changed(gate.clone(), u, v));
        assert_eq!(Vec::from_iter(output), [50]);
        network.join().unwrap();
    });
}

#[test]
fn a_shared_counter_that_a_replay_has_disturbed_fails_the_network() {
    in_time("counter", || {
        let (gate, next) = (Gate::holding(1), Arc::new(AtomicI64::new(0)));
        let own = gate.clone();
        let number = move |x| {
            if x == 50 {
                own.pass();
            }
            next.fetch_add(1, SeqCst)
        };
        let (numbers, result) = outcome(&impatient(), 0..100, |u, v| Map(number, u, v));
        let words = ["`Map`", "`v`", "not pure", "HashMap", "an atomic", "`#[exclusive]`"];
        assert_fails(result, ErrorKind::Diverged, &words);
        assert!(numbers.into_iter().eq(0..50));
        gate.open();
    });
}

#[test]
fn so_does_a_shared_set() {
    in_time("set", || {
        let (gate, seen) = (Gate::holding(1), Arc::new(Mutex::new(HashSet::new())));
        let own = gate.clone();
        let is_new = move |x: &i64| {
            if *x == 50 {
                own.pass();
            }
            seen.lock().unwrap().insert(*x)
        };
        let (numbers, result) = outcome(&impatient(), 0..100, |u, v| Filter(is_new, u, v));
        assert_fails(result, ErrorKind::Diverged, &["`Filter`"]);
        assert!(numbers.into_iter().eq(0..50));
        gate.open();
    });
}

#[test]
fn nans_and_maps_as_tokens_do_not_make_a_pure_process_diverge() {
    on(Setup::may_replay, |rig| {
        let gate = Gate::holding(1);
        let (a, b, c) = (channel(100), channel(100), channel(100));
        let network = rig.spawn(Quotients(gate.clone(), a.0, b.0, c.0));
        network.join().unwrap();
        assert_eq!(a.1.into_iter().filter(|x| x.is_nan()).count(), 100);
        assert!(b.1.into_iter().map(|weight| weight.0).eq(0..100));
        assert!(c.1.into_iter().map(|map| map[&7]).eq(0..100));
        assert!(matches!(takeovers(&network, "Quotients"), (1.., 0)));
        gate.open();
    });
}

/// Freezes a `Map` for good, and gives its network when that is done.
fn taken_over<T: Clone + Send + Sync + 'static>(
    make: fn(i64) -> T,
    reader: impl FnOnce(Receiver<T>, Sender<i64>) -> Process,
) -> Network {
    let gate = Gate::holding(1);
    let own = gate.clone();
    let make = move |x| {
        if x == 50 {
            own.pass();
        }
        make(x)
    };
    let (made, tokens) = channel(4);
    let (v, output) = channel(4);
    let network = impatient().spawn(reader(tokens, v));
    let (input, u) = channel(4);
    network.add([Count(100, input), Map(make, u, made)]).unwrap();
    assert!(output.into_iter().eq(0..100));
    network.join().unwrap();
    gate.open();
    network
}

#[test]
fn a_takeover_is_checked_wherever_the_token_type_is_known() {
    in_time("checked", || {
        let text = taken_over(|x| x.to_string(), |u, v| Map(|x: String| x.parse().unwrap(), u, v));
        assert!(matches!(takeovers(&text, "Map"), (1.., 0)));
        let named = taken_over(|x| Weight(x, 1.0), Unwrap);
        assert!(matches!(takeovers(&named, "Map"), (1.., 0)));
        let opaque = taken_over(Opaque, |u, v| Map(|x: Opaque| x.0, u, v));
        assert!(matches!(takeovers(&opaque, "Map"), (1.., 1..)));
        assert!(opaque.stats().to_string().contains("takeovers unchecked: give"));
    });
}
