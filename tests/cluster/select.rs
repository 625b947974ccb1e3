//! A `select` on channels between machines.

use crate::common::{Count, Fork, Forward, assert_fails, triangle};
use crate::machines::{results, stream};
use kpn_runtime::processes::{Race, Source};
use kpn_runtime::{ErrorKind, kahn};
use std::time::Duration;

/// Many rounds of the cluster's surveys.
const LONG: Duration = Duration::from_millis(400);

kahn! {
    process Late(out v) { select { after LONG => v <- 7 } }
    process First(time: Option<Duration>, in a, in b, out back, out v) {
        select {
            let x <- a => v <- x,
            let x <- b => v <- x,
            after time.unwrap() if time.is_some() => v <- -1,
        }
        back <- 0;
    }
    process DataThenSignal(out data, out go) {
        for i in 0..300 { data <- i; }
        go <- 0;
    }
    process OnSignal(is_timed: bool, in go, in data, out v) {
        loop {
            select { let _ <- go => break, after Duration::from_millis(20) if is_timed => {} }
        }
        let mut sum = 0;
        for x in data { sum += x; }
        v <- sum;
    }
}

#[test]
fn every_machines_tokens_come_in_their_order() {
    let tokens = stream(3, 0, |cluster| {
        let lanes = Vec::from_iter((0..3).map(|machine| {
            let (v, lane) = cluster.channel(8);
            cluster.place(machine, Source((0..500).map(move |n| (machine, n)), v));
            lane
        }));
        let (v, all) = cluster.channel(8);
        cluster.place(1, Race(lanes, v));
        all
    });
    for machine in 0..3 {
        assert!(tokens.iter().filter(|it| it.0 == machine).map(|it| it.1).eq(0..500));
    }
}

#[test]
fn a_deadlock_through_it_names_every_input() {
    let outcomes = results(2, |cluster| {
        let [(a, from_a), (b, from_b), (c, from_c), (d, from_d)] =
            [1; 4].map(|it| cluster.channel(it));
        cluster.place(0, Race(vec![from_a, from_b], c));
        cluster.place(1, Fork(from_c, a, d)).place(0, Forward(from_d, b));
    });
    for outcome in outcomes {
        let words = [
            "3 processes",
            "in a `select` to read `us[0]`",
            "in a `select` to read `us[1]`",
            "its writer is `Fork` on machine 1",
            "its writer is `Forward` on machine 0",
        ];
        assert_fails(outcome, ErrorKind::Deadlock, &words);
    }
}

#[test]
fn a_cycle_with_a_way_out_is_no_deadlock() {
    for (time, expected) in [(None, 7), (Some(LONG), -1)] {
        let tokens = stream(2, 0, move |cluster| {
            let [(a, from_a), (b, from_b), (back, from_back), (v, first)] =
                [1; 4].map(|it| cluster.channel(it));
            cluster.place(0, First(time, from_a, from_b, back, v)).place(1, Forward(from_back, a));
            cluster.place(1, if time.is_some() { Count(0, b) } else { Late(b) });
            first
        });
        assert_eq!(tokens, [expected]);
    }
}

#[test]
fn a_full_channel_grows_in_a_cycle_through_it() {
    for is_timed in [false, true] {
        let tokens = stream(2, 0, move |cluster| {
            let [(data, from_data), (go, from_go), (v, sum)] = [8; 3].map(|it| cluster.channel(it));
            cluster.place(0, DataThenSignal(data, go));
            cluster.place(1, OnSignal(is_timed, from_go, from_data, v));
            sum
        });
        assert_eq!(tokens, [triangle(300)]);
    }
}
