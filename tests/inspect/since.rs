//! The statistics between two readings.

use crate::common::*;
use kpn_runtime::inspect::{Bottleneck, Stats};
use kpn_runtime::{Pipeline, channel, kahn};
use std::thread::sleep;
use std::time::Duration;

kahn! {
    #[exclusive] process SlowFor(tokens: std::ops::Range<i64>, in u, out v) {
        for x in u { if tokens.contains(&x) { sleep(Duration::from_millis(20)); } v <- x; }
    }
}

#[test]
fn a_stage_that_was_slow_only_before_the_earlier_reading_is_not_blamed() {
    on(Setup::is_typical, |rig| {
        let ((mut tx, a), (b, c), (d, mut rx)) = (channel(32), channel(32), channel(32));
        let network = rig.spawn([SlowFor(0..20, a, b), SlowFor(20..26, c, d)]);
        let mut pass = |tokens: std::ops::Range<i64>| {
            tx.send_all(tokens.clone()).unwrap();
            assert!(rx.iter().take(tokens.clone().count()).eq(tokens));
            network.stats()
        };
        let (earlier, later) = (pass(0..20), pass(20..26));
        let recent = later.since(&earlier);
        assert_eq!(recent.elapsed, later.elapsed - earlier.elapsed);
        assert!(recent.channels.iter().all(|row| row.tokens == 6), "{recent}");
        assert!(recent.processes.iter().all(|row| row.sent == 6), "{recent}");
        assert_eq!(recent.bottleneck, Some(Bottleneck::Process(1)), "{recent}");
        assert!(later.processes[0].running > later.processes[1].running, "{later}");
    });
}

fn totals(stats: &Stats) -> (u64, u64) {
    let sent = stats.processes.iter().map(|row| row.sent).sum();
    (sent, stats.channels.iter().map(|row| row.tokens).sum())
}

#[test]
fn rows_are_paired_although_processes_come_and_go() {
    let rig = SETUPS[0].build();
    let (mut tx, reborn, mut rx) = between(1, Reborn);
    let network = rig.spawn(reborn);
    let mut earlier = network.stats();
    for tokens in [3, 400, 50] {
        (0..tokens).for_each(|x| assert_eq!(tx.send(x).ok().and(rx.recv()), Some(x)));
        let later = network.stats();
        assert_eq!(totals(&later.since(&earlier)), (tokens as u64, 2 * tokens as u64));
        assert_eq!(totals(&later.since(&later)), (0, 0));
        assert_eq!(earlier.since(&later).elapsed, Duration::ZERO);
        earlier = later;
    }
}

#[test]
fn a_pipelines_steps_are_paired_with_themselves() {
    in_time("the pipeline", || {
        let (mut tx, source) = channel(8);
        let (mut rx, network) = Pipeline::new(source).map(|x: i64| x).through(Forward).spawn();
        let mut pass = |tokens: i64| {
            (0..tokens).for_each(|x| assert_eq!(tx.send(x).ok().and(rx.recv()), Some(x)));
            network.stats()
        };
        let (earlier, later) = (pass(30), pass(4));
        let recent = later.since(&earlier);
        for name in ["new", "map", "Forward"] {
            assert_eq!(recent.processes.iter().find(|row| row.name == name).unwrap().sent, 4);
        }
    });
}
