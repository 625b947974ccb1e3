//! What the statistics blame. The slow party sleeps, so that a busy machine cannot outdo it.

use crate::common::*;
use kpn_runtime::inspect::Bottleneck;
use kpn_runtime::processes::{Farm, Join, Map, Split, Ticks};
use kpn_runtime::{Network, Pipeline, channel, kahn};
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

/// Keeps a core busy for about 0.2 ms a unit in a debug build.
fn compute(units: u64) {
    (0..units * 40_000).for_each(|n| _ = std::hint::black_box(n));
}

#[track_caller]
fn verdict(network: &Network, name: &str) -> String {
    let stats = network.stats();
    let Some(Bottleneck::Process(row)) = stats.bottleneck else { panic!("{stats}") };
    assert_eq!(stats.processes[row].name, name, "{stats}");
    stats.to_string().lines().last().unwrap().to_owned()
}

#[test]
fn the_lanes_of_a_farm_count_together() {
    in_time("the farm", || {
        let ((a, b), (c, d), (e, f)) = (channel(4), channel(4), channel(4));
        let serial = Map(|x: i64| (compute(1), x).1, b, c);
        let (farm, line) = (Farm(16, |x: i64| (compute(6), x).1, d, e), line!());
        let network = SETUPS[6].build().spawn([Count(96, a), serial, farm, Discard(f)]);
        network.join().unwrap();
        let (verdict, place) = (verdict(&network, "Map"), format!("({}:{line})", file!()));
        assert!(verdict.contains(&format!("16 lanes of Map in Farm#3 {place}, with")), "{verdict}");
    });
}

kahn! {
    process OwnFarm(in u, out v) {
        reconfigure {
            channel jobs[8][4]; channel results[8][4];
            Split(u, jobs); Join(results, v);
            for i in 0..8 { Map(|x: i64| (compute(6), x).1, jobs[i], results[i]); }
        }
    }
}

#[test]
fn so_do_those_that_a_users_loop_starts() {
    in_time("the loop", || {
        let ([count, farm], rx) = piped(4, |v| Count(96, v), OwnFarm);
        let network = SETUPS[6].build().spawn([count, farm, Discard(rx)]);
        network.join().unwrap();
        let verdict = verdict(&network, "Map");
        assert!(verdict.contains(&format!("8 lanes of Map ({}:", file!())), "{verdict}");
    });
}

#[test]
fn so_do_those_of_a_parallel_step_even_with_more_workers_than_cores() {
    in_time("the pipeline", || {
        let cores = std::thread::available_parallelism().unwrap().get();
        let runtime = kpn_runtime::Runtime::builder().workers(if cores > 4 { 2 } else { 16 });
        let serial = Pipeline::new(0..96).on(&runtime.build().unwrap()).map(|_| compute(1));
        let (results, network) = serial.par_map(|()| compute(6)).spawn();
        assert_eq!(results.into_iter().count(), 96);
        assert!(verdict(&network, "par_map").ends_with("of a thread"));
    });
}

#[test]
fn another_network_that_everything_waits_for_is_named() {
    let (rig, (_tx, mut stages, _rx)) = (SETUPS[3].build(), chain(2, 1));
    let (downstream, _upstream) = (rig.spawn(stages.remove(1)), rig.spawn(stages));
    until(|| downstream.stats().bottleneck == Some(Bottleneck::HostSender(0)));
    until(|| downstream.stats().to_string().contains("another network, which keeps Forward#1"));
}

#[test]
fn a_process_that_waits_for_a_time_is_named_as_waiting() {
    let (rig, (v, u)) = (SETUPS[3].build(), channel(1));
    let network = rig.spawn([Ticks(Duration::from_secs(3600), v), Discard(u)]);
    until(|| network.stats().to_string().ends_with("which is waiting for a time"));
    assert!(verdict(&network, "Ticks").contains("Ticks#1"));
    network.cancel();
}

#[cfg(target_os = "linux")]
mod sleepers {
    use super::*;
    use std::sync::mpsc;

    kahn! {
        #[blocking] process Reader(nap: Duration, int n, out v) {
            for i in 0..n { sleep(nap); v <- i; }
        }
        #[blocking] process Listener(socket: mpsc::Receiver<i64>, out v) { v <- ..socket; }
    }

    #[track_caller]
    fn assert_waits(network: &Network, name: &str) {
        let verdict = verdict(network, name);
        assert!(verdict.contains("is waiting") && !verdict.contains("of a thread"), "{verdict}");
    }

    #[test]
    fn a_reader_that_sleeps_is_named_as_waiting_however_short_its_naps() {
        on(Setup::is_typical, |rig| {
            for (nap, count) in [(NAP, 4), (Duration::from_micros(100), 400)] {
                let (v, u) = channel(1000);
                let network = rig.spawn([Reader(nap, count, v), Discard(u)]);
                network.join().unwrap();
                assert_waits(&network, "Reader");
            }
        });
    }

    #[test]
    fn so_is_one_that_is_still_in_its_read_unless_another_process_is_busy() {
        in_time("the listener", || {
            let ((socket, incoming), (v, u)) = (mpsc::channel(), channel(1));
            let network = SETUPS[6].build().spawn([Listener(incoming, v), Discard(u)]);
            until(|| network.stats().processes[0].asleep >= 3 * NAP);
            assert_waits(&network, "Listener");

            let (busy, rx) =
                piped(64, |v| Count(ENDLESS, v), |u, v| Map(|_: i64| compute(5), u, v));
            network.add(Vec::from_iter(busy.into_iter().chain([Discard(rx)]))).unwrap();
            let earlier = network.stats();
            until(|| network.stats().processes[3].running >= 8 * NAP);
            let recent = network.stats().since(&earlier);
            assert_eq!(recent.bottleneck, Some(Bottleneck::Process(3)), "{recent}");
            network.cancel();
            drop(socket);
        });
    }

    #[test]
    fn so_are_a_pipelines_source_and_its_futures() {
        in_time("the pipelines", || {
            let (_socket, incoming) = mpsc::channel::<i64>();
            let (_results, network) = Pipeline::new(incoming).map(|x| x + 1).spawn();
            until(|| network.stats().processes.first().is_some_and(|row| row.asleep >= 3 * NAP));
            assert_waits(&network, "new");

            let for_ever = |_| std::future::pending::<()>();
            let (_results, network) = Pipeline::new(0..).map_async(4, for_ever).spawn();
            until(|| network.stats().processes.get(1).is_some_and(|row| row.asleep >= 3 * NAP));
            assert_waits(&network, "map_async");
        });
    }
}
