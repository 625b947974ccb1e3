//! What the statistics blame. The slow party sleeps, so that a busy machine cannot outdo it.

use crate::common::*;
use kpn_runtime::inspect::Bottleneck;
use kpn_runtime::{Network, channel, kahn};
use std::thread::sleep;
use std::time::Duration;

const NAP: Duration = Duration::from_millis(30);

kahn! {
    #[exclusive] process Stage(nap: Duration, in u, out v) {
        for x in u { if !nap.is_zero() { sleep(nap); } v <- x; }
    }
    /// Most of its runs are far too short to time.
    #[exclusive] process Batches(in u, out v) {
        for x in u { if x % 500 == 499 { sleep(NAP); } v <- x; }
    }
    #[exclusive] process Afterwards(in u, out v) {
        for _ in u {}
        sleep(20 * NAP);
        v <- 0;
    }
    #[exclusive] process Held(gate: Gate, in u, out v) { gate.pass(); for x in u { v <- x; } }
    process Nudge(int n, out v, in back) { for i in 0..n { v <- i; let _ <- back; } }
}

#[track_caller]
fn assert_blames(network: &Network, culprit: Bottleneck, words: &str) {
    let stats = network.stats();
    assert_eq!(stats.bottleneck, Some(culprit), "{stats}");
    assert!(stats.to_string().lines().last().unwrap().contains(words), "{stats}");
}

#[test]
fn the_slow_one_of_several_stages_is_named() {
    on(Setup::is_typical, |rig| {
        let (tx, mut last) = channel(2);
        let mut processes = vec![Count(10, tx)];
        for nap in [Duration::ZERO, NAP, Duration::ZERO] {
            let (out, next) = channel(2);
            processes.push(Stage(nap, std::mem::replace(&mut last, next), out));
        }
        let network = rig.spawn(processes);
        assert_eq!(last.into_iter().count(), 10);
        network.join().unwrap();
        assert_blames(&network, Bottleneck::Process(2), "bottleneck: Stage#3 (");
    });
}

#[test]
fn rare_long_steps_among_short_runs_are_counted() {
    on(Setup::is_typical, |rig| {
        let ((a, b), (c, d)) = (channel(1), channel(1));
        let network = rig.spawn([Nudge(10_000, a, d), Batches(b, c)]);
        network.join().unwrap();
        assert_blames(&network, Bottleneck::Process(1), "Batches#2");
        assert!(network.stats().processes[1].running >= 10 * NAP, "{}", network.stats());
    });
}

#[test]
fn long_work_at_the_end_of_an_input_is_counted() {
    on(Setup::is_typical, |rig| {
        let (processes, _rx) = piped(1, |v| Count(200_000, v), Afterwards);
        let network = rig.spawn(processes);
        network.join().unwrap();
        assert!(network.stats().processes[1].running >= 20 * NAP, "{}", network.stats());
    });
}

#[test]
fn a_process_that_is_stuck_in_a_step_is_named_meanwhile() {
    let (rig, gate) = (SETUPS[3].build(), Gate::shut());
    let ([count, held], rx) = piped(1, |v| Count(1000, v), |u, v| Held(gate.clone(), u, v));
    let network = rig.spawn([count, held, Discard(rx)]);
    until(|| network.stats().processes[1].running >= 10 * NAP);
    assert_blames(&network, Bottleneck::Process(1), "Held#2");
    gate.open();
}

#[test]
fn the_host_end_that_everything_waits_for_is_named_meanwhile() {
    on(Setup::is_typical, |rig| {
        let (mut tx, stages, _rx) = chain(3, 1);
        let network = rig.spawn(stages);
        let blames = |culprit| network.stats().bottleneck == Some(culprit);
        rig.until(&network, || blames(Bottleneck::HostSender(0)));
        assert_blames(&network, Bottleneck::HostSender(0), "keeps Forward#1 waiting to read `u`");
        rig.until(&network, || tx.try_send(0).is_err() && blames(Bottleneck::HostReceiver(3)));
        assert!(network.stats().channels[3].writer == "Forward#3");
    });
}

#[test]
fn a_slow_host_is_named_afterwards() {
    on(Setup::is_typical, |rig| {
        for (before_send, before_recv, culprit) in [
            (NAP, Duration::ZERO, Bottleneck::HostSender(0)),
            (Duration::ZERO, NAP, Bottleneck::HostReceiver(1)),
        ] {
            let (mut tx, forward, rx) = between(1, Forward);
            let network = rig.spawn(forward);
            std::thread::scope(|scope| {
                scope.spawn(move || tx.send_all((0..12).inspect(|_| sleep(before_send))));
                rx.into_iter().for_each(|_| sleep(before_recv));
            });
            network.join().unwrap();
            assert_blames(&network, culprit, "bottleneck: the host, which keeps Forward#1 waiting");
        }
    });
}
