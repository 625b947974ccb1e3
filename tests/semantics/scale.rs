//! Long chains and deep trees overflow no stack, whatever becomes of them.

use crate::common::*;
use kpn_runtime::{ErrorKind, channel, kahn};

const LENGTH: usize = 100_000;

kahn! {
    /// A chain in which each process is the child of the one before.
    process Deep(depth: usize, fails: bool, in u, out v) {
        if depth == 0 {
            assert!(!fails, "the deepest process fails");
            loop { v <- u; }
        }
        reconfigure { channel c[1]; Forward(u, c); Deep(depth - 1, fails, c, v); }
    }
    process Deal(in u, out lanes: [i64]) { loop { for i in 0..lanes.len() { lanes[i] <- u; } } }
    process Gather(in lanes: [i64], out v) { loop { for i in 0..lanes.len() { v <- lanes[i]; } } }
    process Wide(width: usize, in u, out v) {
        reconfigure { channel lanes[width][1]; Deal(u, lanes); Gather(lanes, v); }
    }
}

#[test]
fn a_deep_chain_runs_and_is_joined() {
    on(Setup::is_typical, |rig| {
        let (processes, rx) = piped(1, |v| Count(2, v), |u, v| Deep(LENGTH, false, u, v));
        rig.run(processes).unwrap();
        assert!(rx.into_iter().eq(0..2));
    });
}

#[test]
fn a_failure_at_the_bottom_of_a_deep_chain_has_a_short_report() {
    on(Setup::is_typical, |rig| {
        let (_tx, deep, _rx) = between(1, |u, v| Deep(LENGTH, true, u, v));
        let error = assert_fails(rig.run(deep), ErrorKind::Panic, &["Deep", "deepest"]);
        assert!(error.to_string().len() < 10_000 && format!("{error:?}").len() < 20_000);
    });
}

#[test]
fn a_long_chain_is_stopped_from_its_end() {
    on(Setup::is_typical, |rig| {
        let (mut tx, stages, mut rx) = chain(LENGTH, 1);
        let network = rig.spawn(stages);
        tx.send(1).unwrap();
        assert_eq!(rx.recv(), Some(1));
        drop(rx);
        network.join().unwrap();
    });
}

#[test]
fn a_long_chain_is_dropped_unspawned() {
    in_time("no runtime", || {
        let (mut tx, stages, mut rx) = chain(LENGTH, 1);
        drop(stages);
        assert!(tx.send(1).is_err() && rx.recv().is_none());
    });
}

#[test]
fn a_deadlock_of_a_long_ring_has_a_short_report() {
    on(Setup::is_typical, |rig| {
        let (next, mut ring, back) = chain(LENGTH, 1);
        ring.push(Forward(back, next));
        let error = assert_fails(rig.run(ring), ErrorKind::Deadlock, &["Forward"]);
        assert!(error.to_string().len() < 20_000);
    });
}

#[test]
fn a_long_cycle_is_stopped_as_a_group() {
    on(Setup::is_typical, |rig| {
        let ((next, mut ring, back), (out, mut rx)) = (chain(LENGTH, 1), channel(1));
        let (tapped, fork, forked) = between(1, |u, v| Fork(u, v, out));
        ring.extend([Successor(back, tapped), fork, Forward(forked, next)]);
        let network = rig.spawn(ring);
        assert_eq!(rx.recv(), Some(0));
        drop(rx);
        network.join().unwrap();
    });
}

#[test]
fn a_wide_bundle_carries_its_tokens_in_order() {
    on(Setup::is_typical, |rig| {
        let (processes, rx) = piped(64, |v| Count(50_000, v), |u, v| Wide(20_000, u, v));
        let network = rig.spawn(processes);
        assert!(rx.into_iter().eq(0..50_000));
        network.join().unwrap();
    });
}
