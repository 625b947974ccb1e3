//! Memory stays bounded through endless reconfiguration, large states and freezes.

use crate::common::*;
use crate::heap::Meter;
use crate::{MIB, alone, assert_at_most, lock_free_pair};
use kpn_runtime::{Process, Receiver, channel, kahn};
use std::collections::HashMap;

kahn! {
    #[pure]
    process Countdown(int n, out v) {
        if n == 0 { v <- 0; return; }
        reconfigure { Countdown(n - 1, v); }
    }
    /// Each generation makes a channel and a helper, both of which die with it.
    #[pure]
    process Generation(gate: Gate, int n, in u, out v) {
        let x <- u;
        if n == 1000 { gate.pass(); }
        v <- x;
        reconfigure { channel c[1]; Just(x + 1, c); Generation(gate, n + 1, c, v); }
    }
    #[pure]
    process Just(int x, out v) { v <- x; }

    /// Sends how many distinct keys it has seen, and the sum of their counts' squares.
    #[pure]
    process Index(gate: Gate, int at, in keys, out v) {
        let mut counts = HashMap::new();
        for key in keys {
            if key == at { gate.pass(); }
            *counts.entry(key).or_insert(0) += 1;
        }
        v <- counts.len() as i64;
        v <- counts.values().map(|n| n * n).sum::<i64>();
    }
    /// A large state that is read and never changed, under a long stream.
    #[pure]
    process Lookup(table: Vec<i64>, in u, out v) {
        for x in u { v <- x + table[x as usize % table.len()]; }
    }
}

/// The peak of the heap while the network sends `0..tokens`.
fn peak_over(rig: &Rig, tokens: i64, (processes, rx): ([Process; 2], Receiver<i64>)) -> usize {
    let meter = Meter::start();
    let network = rig.spawn(processes);
    assert!(rx.into_iter().take(tokens as usize).eq(0..tokens));
    network.join().unwrap();
    meter.peak()
}

fn generations(gate: &Gate) -> ([Process; 2], Receiver<i64>) {
    piped(16, |v| Just(0, v), |u, v| Generation(gate.clone(), 0, u, v))
}

#[test]
fn ten_million_reconfigurations_use_constant_memory() {
    alone(Setup::is_typical, |setup| {
        let (rig, meter) = (setup.limited(MIB), Meter::start());
        // The other engines take the same path, without the checkpoints.
        let count = if setup.is_lock_free() { 10_000_000 } else { 500_000 };
        assert_eq!(rig.output(|v| Countdown(count, v)), [0]);
        assert_at_most("peak bytes", meter.peak(), MIB);
    });
}

#[test]
fn dead_channels_are_freed_as_the_network_runs() {
    alone(Setup::is_typical, |setup| {
        let peak = peak_over(&setup.limited(MIB), 100_000, generations(&Gate::holding(0)));
        assert_at_most("peak bytes", peak, MIB);
    });
}

#[test]
fn a_frozen_worker_holds_on_to_no_later_generation() {
    alone(lock_free_pair, |setup| {
        let gate = Gate::holding(1);
        assert_at_most("peak bytes", peak_over(&setup.build(), 100_000, generations(&gate)), MIB);
        assert!(gate.arrivals() > 1);
    });
}

#[test]
fn frozen_workers_hold_on_to_no_later_token() {
    alone(Setup::may_replay, |setup| {
        let gate = Gate::holding(setup.workers - 1);
        let network = piped(256, |v| Count(ENDLESS, v), |u, v| Gated(gate.clone(), 5000, u, v));
        assert_at_most("peak bytes", peak_over(&setup.build(), 1_000_000, network), 2 * MIB);
        assert!(gate.arrivals() >= setup.workers);
    });
}

#[test]
fn a_map_of_a_million_entries_recovers_from_a_freeze() {
    const ENTRIES: i64 = 1_000_000;
    // The table has 2^21 slots of 17 bytes.
    const MAP: usize = 34 * MIB;
    alone(lock_free_pair, |setup| {
        let (rig, gate, meter) = (setup.build(), Gate::holding(1), Meter::start());
        let (keys, input) = channel(1024);
        let index = |v| Index(gate.clone(), ENTRIES - 1000, input, v);
        let _source = rig.spawn(Count(ENTRIES, keys));
        assert_eq!(rig.output(index), [ENTRIES, ENTRIES]);
        assert!(gate.arrivals() > 1);
        assert_at_most("peak, in whole maps", meter.peak().div_ceil(MAP), 5);
    });
}

#[test]
fn a_large_state_keeps_a_bounded_log_of_input() {
    const TABLE: usize = 2 * MIB;
    alone(lock_free_pair, |setup| {
        let lookup = |u, v| Lookup(vec![0; TABLE / 8], u, v);
        let peak = peak_over(&setup.build(), 5_000_000, piped(1024, |v| Count(ENDLESS, v), lookup));
        assert_at_most("peak bytes under a stream of 40 MB", peak, 10 * TABLE);
    });
}
