//! A process that is idle keeps no token that it has finished with, and says what checkpoints cost.

use crate::common::*;
use crate::{ms, start};
use kpn_runtime::processes::pure::{Map, Source};
use kpn_runtime::{Runtime, channel, kahn};
use std::sync::Arc;

kahn! {
    #[pure]
    process First(in u: Arc<i64>, out v) {
        let first <- u;
        v <- *first;
        reconfigure { Map(|x: Arc<i64>| *x, u, v); }
    }
    #[pure]
    process Previous(table: Vec<String>, in u: Arc<i64>, out v) {
        let mut previous = Arc::new(0);
        for x in u { v <- *previous + table.len() as i64; previous = x; }
    }
}

fn table(entries: usize) -> Vec<String> {
    vec!["entry".to_owned(); entries]
}

#[test]
fn an_idle_map_drops_what_it_has_answered() {
    everywhere(|rig| {
        for (entries, capacity) in [(0, 1), (0, 1000), (100, 8), (50_000, 8)] {
            let (table, frame) = (table(entries), Arc::new(7));
            let add = move |x: Arc<i64>| *x + table.len() as i64;
            let (mut tx, process, mut rx) = between(capacity, |u, v| Map(add, u, v));
            let network = rig.spawn(process);
            // Long runs of single tokens take the scheduler's short path.
            for burst in [1, 1, 300, 2] {
                for _ in 0..burst {
                    tx.send(frame.clone()).unwrap();
                    assert_eq!(rx.recv(), Some(7 + entries as i64));
                }
                rig.until(&network, || Arc::strong_count(&frame) == 1);
            }
        }
    });
}

#[test]
fn a_parent_leaves_no_token_behind_for_an_idle_child() {
    everywhere(|rig| {
        let ((mut tx, process, mut rx), frame) = (between(8, First), Arc::new(7));
        let network = rig.spawn(process);
        tx.send(frame.clone()).unwrap();
        assert_eq!(rx.recv(), Some(7));
        rig.until(&network, || Arc::strong_count(&frame) == 1);
    });
}

#[test]
fn an_old_checkpoint_keeps_no_token_either() {
    everywhere(|rig| {
        let (mut tx, process, mut rx) = between(8, |u, v| Previous(table(1000), u, v));
        let (network, frames) = (rig.spawn(process), [1, 2, 3].map(Arc::new));
        for (place, frame) in frames.iter().enumerate() {
            tx.send(frame.clone()).unwrap();
            rx.recv().unwrap();
            rig.until(&network, || frames[..place].iter().all(|it| Arc::strong_count(it) == 1));
        }

        let ((v, mut rx), frames) = (channel(1), Vec::from_iter((0..10).map(Arc::new)));
        let network = rig.spawn(Source(frames.clone(), v));
        assert_eq!(rx.recv(), Some(Arc::new(0)));
        rig.until(&network, || Arc::strong_count(&frames[0]) == 1);
    });
}

#[test]
fn the_statistics_name_a_process_that_spends_much_on_checkpoints() {
    in_time("dear", || {
        let (mut tx, process, mut rx) = between(8, |u, v| Previous(table(50_000), u, v));
        let network = Runtime::new().spawn(process);
        while network.stats().processes[0].checkpointing < ms(20) {
            // The process keeps only the later token, and a checkpoint lets go of the earlier.
            let earlier = Arc::new(1);
            tx.send_all([earlier.clone(), Arc::new(2)]).unwrap();
            assert_eq!(rx.iter().take(2).count(), 2);
            until(|| Arc::strong_count(&earlier) == 1);
        }
        let text = network.stats().to_string();
        assert!(text.contains("note: Previous#1 spends") && text.contains("`Arc`"), "{text}");
    });
}

#[test]
fn and_one_that_holds_a_long_log() {
    kahn! {
        #[pure]
        process Sum(table: Vec<String>, in u, out v) {
            let mut sum = 0;
            for x in u { sum += x; }
            v <- sum + table.len() as i64;
        }
    }
    in_time("long", || {
        let sum = |entries| {
            let (network, sums) =
                start(&Runtime::new(), 0..1_000_000, |u, v| Sum(table(entries), u, v));
            assert!(sums.into_iter().eq([entries as i64 + triangle(1_000_000)]));
            network.join().unwrap();
            network.stats().to_string()
        };
        let (large, small) = (sum(500_000), sum(0));
        assert!(large.contains("note: Sum#2 held a log of"), "{large}");
        assert!(!small.contains("held a log"), "{small}");
    });
}
