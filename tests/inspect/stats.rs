//! The counts, during a run and after it.

use crate::common::*;
use kpn_runtime::inspect::{ChannelStats, Stats};
use kpn_runtime::{Runtime, Status, channel, kahn};
use std::time::Duration;

kahn! {
    process Evens(in u, out v) { for x in u { if x % 2 == 0 { v <- x; } } }
    /// Takes a few tokens itself, and leaves the rest to its children.
    process Parent(in u, out v) {
        for _ in 0..10 { v <- u; }
        reconfigure { channel kept[4]; Evens(u, kept); Forward(kept, v); }
    }
    #[blocking] process Nap(in u, out v) {
        for x in u { std::thread::sleep(Duration::from_millis(5)); v <- x; }
    }
    process Crash(in u) { for x in u { assert!(x < 5, "as planned"); } }
}

fn tokens(stats: &Stats) -> Vec<(&str, u64, u64)> {
    stats.processes.iter().map(|row| (row.name, row.received, row.sent)).collect()
}

fn route(row: &ChannelStats) -> String {
    format!("{}: {} from {} to {}", row.name, row.tokens, row.writer, row.reader)
}

#[test]
fn tokens_are_counted_once_whatever_is_replayed_or_inherited() {
    everywhere(|rig| {
        let (mut tx, parent, rx) = between(usize::MAX, Parent);
        tx.send_all(0..500).unwrap();
        let network = rig.spawn(parent);
        tx.send_all(500..1000).unwrap();
        drop(tx);
        network.join().unwrap();
        assert_eq!(rx.into_iter().count(), 505);

        let stats = network.stats();
        assert_eq!(
            tokens(&stats),
            [("Parent", 10, 10), ("Evens", 990, 495), ("Forward", 495, 495)]
        );
        let counts: Vec<_> = stats.channels.iter().map(|it| (&*it.name, it.tokens)).collect();
        assert_eq!(counts, [("u", 1000), ("kept", 495), ("v", 505)]);
        assert!(stats.channels[0].peak_fill >= 500 && stats.channels[2].peak_fill == 505);
        assert!(stats.channels.iter().all(|row| row.token_type == "i64" && row.growths == 0));
        assert_eq!(network.stats().to_string(), stats.to_string(), "they are final");
        if !rig.setup.may_replay() {
            assert!(stats.channels.iter().map(route).eq([
                "u: 1000 from host to Evens#2",
                "kept: 495 from Evens#2 to Forward#3",
                "v: 505 from Forward#3 to host"
            ]));
        }
    });
}

#[test]
fn counts_are_there_while_the_network_runs() {
    everywhere(|rig| {
        let (mut tx, evens, _rx) = between(100, Evens);
        let network = rig.spawn(evens);
        for round in 1..4 {
            tx.send_all(0..10).unwrap();
            rig.until(&network, || tokens(&network.stats()) == [("Evens", 10 * round, 5 * round)]);
        }
        rig.until(&network, || network.stats().channels[1].peak_fill == 15);
    });
}

#[test]
fn without_final_stats_only_the_living_are_listed() {
    in_time("without final stats", || {
        let runtime = Runtime::builder().workers(0).final_stats(false).build().unwrap();
        let (mut tx, parent, rx) = between(100, Parent);
        let network = runtime.spawn(parent);
        tx.send_all(0..20).unwrap();
        while network.poll() == Status::Progress {}
        let stats = network.stats();
        assert_eq!(tokens(&stats), [("Evens", 10, 5), ("Forward", 5, 5)]);
        assert!(stats.channels.iter().map(route).eq([
            "u: 20 from host to Evens#2",
            "kept: 5 from Evens#2 to Forward#3",
            "v: 15 from Forward#3 to host"
        ]));

        drop(tx);
        network.join().unwrap();
        assert_eq!(rx.into_iter().count(), 15);
        let stats = network.stats();
        assert!(stats.processes.is_empty() && stats.channels.is_empty());
        assert!(stats.to_string().contains("elapsed: "));
        assert_eq!(network.stats().elapsed, stats.elapsed);
    });
}

#[test]
fn a_channel_between_networks_is_in_the_statistics_of_both() {
    everywhere(|rig| {
        let (tx, rx) = channel(100);
        let source = rig.spawn(Count(50, tx));
        source.join().unwrap();
        let sink = rig.spawn(Discard(rx));
        sink.join().unwrap();
        assert_eq!(source.stats().channels[0].tokens, 50);
        assert_eq!(route(&sink.stats().channels[0]), "u: 50 from another network to Discard#1");
    });
}

#[test]
fn growth_and_peak_fill_show_on_the_channel_that_grew() {
    everywhere(|rig| {
        let (tx, _rx) = channel(1);
        let network = rig.spawn(Diamond(1000, tx));
        network.join().unwrap();
        for row in network.stats().channels {
            assert_eq!(row.growths > 0, row.name == "right", "{row:?}");
            assert_eq!(row.peak_fill == 1000, row.name == "right", "{row:?}");
            assert_eq!(row.capacity > 1, row.name == "right", "{row:?}");
        }
    });
}

#[test]
fn running_and_waiting_make_up_a_life() {
    on(Setup::is_typical, |rig| {
        let ([count, nap], rx) = piped(4, |v| Count(20, v), Nap);
        let network = rig.spawn([count, nap, Discard(rx)]);
        network.join().unwrap();
        let Stats { elapsed, processes, .. } = network.stats();
        assert!(processes[1].running >= Duration::from_millis(100));
        assert!(processes[2].running + processes[2].waiting >= Duration::from_millis(100));
        assert!(processes[2].waiting > processes[2].running);
        assert!(processes.iter().all(|row| row.running + row.waiting <= elapsed));
    });
}

#[test]
fn only_the_lock_free_engine_has_checkpoints_and_takeovers() {
    everywhere(|rig| {
        let ([count, evens], rx) = piped(64, |v| Count(50_000, v), Evens);
        let network = rig.spawn([count, evens, Discard(rx)]);
        network.join().unwrap();
        let evens = &network.stats().processes[1];
        assert_eq!((evens.received, evens.sent), (50_000, 25_000));
        assert_eq!(evens.checkpoints > 0, rig.setup.is_lock_free());
        assert!(evens.takeovers == 0 || rig.setup.may_replay());
        assert!(evens.takeovers > 0 || rig.setup.chaos.is_none());
    });
}

#[test]
fn a_failed_network_keeps_its_counts() {
    everywhere(|rig| {
        let (tx, rx) = channel(4);
        let network = rig.spawn([Count(ENDLESS, tx), Crash(rx)]);
        network.join().unwrap_err();
        rig.until(&network, || network.stats().processes.len() == 2);
        assert_eq!(tokens(&network.stats())[1], ("Crash", 6, 0));
    });
}

#[test]
fn late_processes_and_channels_share_rows_and_lose_no_count() {
    everywhere(|rig| {
        let ([count, reborn], rx) = piped(4, |v| Count(3000, v), Reborn);
        let (tx, mut stages, last) = chain(600, 4);
        stages.extend([Count(3, tx), Discard(last), count, reborn, Discard(rx)]);
        let network = rig.spawn(stages);
        network.join().unwrap();

        let stats = network.stats();
        assert!(stats.processes.len() <= 256 + 8 && stats.channels.len() <= 256 + 8);
        let total = |name| {
            let rows = stats.processes.iter().filter(|row| row.name == name);
            rows.fold((0, 0), |sum, row| (sum.0 + row.instances, sum.1 + row.sent))
        };
        assert_eq!((total("Reborn"), total("Forward")), ((3001, 3000), (600, 1800)));
        assert_eq!(stats.channels.iter().map(|row| row.instances).sum::<u64>(), 603);
        assert_eq!(stats.channels.iter().map(|row| row.tokens).sum::<u64>(), 601 * 3 + 6000);

        let (short, long) = (format!("{stats}"), format!("{stats:#}"));
        assert!(short.lines().count() < 60 && short.contains("less busy"), "{short}");
        assert!(long.lines().count() > 512 && long.contains("Reborn ×3001"));
    });
}

#[test]
fn an_empty_network_has_no_rows_and_no_bottleneck() {
    let network = kpn_runtime::Runtime::new().spawn(Vec::new());
    assert_eq!(network.stats().to_string(), "elapsed: 0.0ns\nbottleneck: none");
}

kahn! {
    process Laps(int laps, in back, out next, out v) {
        let mut x = 0;
        for _ in 0..laps { next <- x + 1; x <- back; }
        v <- x;
    }
}

#[test]
fn a_process_that_is_stopped_while_it_replays_keeps_its_counts() {
    in_time("replays", || {
        for seed in 0..20 {
            let rig = Setup::chaos(seed, 0).build();
            let ((next, mut ring, back), (v, _result)) = (chain(100, 1), channel(1));
            ring.push(Laps(20, back, next, v));
            let network = rig.spawn(ring);
            network.join().unwrap();
            let counts =
                tokens(&network.stats()).into_iter().map(|row| (row.1, row.2)).collect::<Vec<_>>();
            assert_eq!(counts[..100], [(20, 20); 100]);
        }
    });
}
