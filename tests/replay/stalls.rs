//! What becomes of a `#[pure]` process, truly pure or not, whose worker outlasts the patience.

use crate::common::*;
use crate::{ms, outcome, takeovers};
use kpn_runtime::processes::pure::{Filter, Map};
use kpn_runtime::{ErrorKind, Network, Process, Receiver, Runtime, Sender, channel, kahn};
use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

fn impatient() -> Runtime {
    Runtime::builder().workers(2).patience(ms(20)).build().unwrap()
}

#[derive(Clone, Hash)]
struct Weight(i64);

/// Has no `Hash`.
#[derive(Clone)]
struct Opaque(i64);

kahn! {
    #[exclusive]
    process Unwrap(in u: Weight, out v) { for weight in u { v <- weight.0; } }
    #[pure]
    process Quotients(gate: Gate, out a: f64, out b: (i64, f64), out c: HashMap<i64, i64>) {
        for x in 0..100 {
            a <- f64::NAN;
            b <- (x, f64::NAN);
            if x == 50 { gate.pass(); }
            c <- (0..20).map(|key| (key, x)).collect();
        }
    }
    /// Sends other numbers once a thread has come to the gate.
    #[pure]
    process Changed(gate: Gate, in u, out v) {
        for x in u {
            v <- if gate.arrivals() == 0 { x } else { -x };
            gate.pass();
        }
    }
    /// Panics in its second run, before a token that the first has sent.
    #[pure]
    process Brittle(gate: Gate, in u, out v) {
        for x in u {
            assert!(gate.arrivals() == 0, "the replay broke");
            v <- x;
            gate.pass();
        }
    }
}

#[test]
fn a_panic_in_a_replay_outranks_the_difference() {
    in_time("brittle", || {
        let gate = Gate::holding(1);
        let (numbers, result) = outcome(&impatient(), 50..51, |u, v| Brittle(gate.clone(), u, v));
        assert_fails(result, ErrorKind::Panic, &["`Brittle`", "the replay broke"]);
        assert_eq!(numbers, [50]);
        gate.open();
    });
}

#[test]
fn a_run_is_not_joined_to_a_replay_that_differs() {
    in_time("changed", || {
        let gate = Gate::holding(1);
        let (numbers, result) = outcome(&impatient(), 50..51, |u, v| Changed(gate.clone(), u, v));
        assert_fails(result, ErrorKind::Diverged, &["`Changed`", "remove `#[pure]`"]);
        assert_eq!(numbers, [50]);
        gate.open();
    });
}

/// The frozen run had got to 50, and may have held back its latest tokens.
#[track_caller]
fn assert_starts_the_first_run(numbers: &[i64]) {
    assert!(!numbers.is_empty() && Vec::from_iter(0..50).starts_with(numbers), "{numbers:?}");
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
        let words = ["`Map`", "`v`", "not pure", "HashMap", "an atomic", "`processes::pure`"];
        assert_fails(result, ErrorKind::Diverged, &words);
        assert_starts_the_first_run(&numbers);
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
        assert_starts_the_first_run(&numbers);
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
        assert!(matches!(takeovers(&network, "Quotients"), (1.., _)));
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
        let named = taken_over(Weight, Unwrap);
        assert!(matches!(takeovers(&named, "Map"), (1.., 0)));
        let opaque = taken_over(Opaque, |u, v| Map(|x: Opaque| x.0, u, v));
        assert!(matches!(takeovers(&opaque, "Map"), (1.., 1..)));
        assert!(opaque.stats().to_string().contains("takeovers unchecked: give"));
    });
}
