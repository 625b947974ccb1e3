//! Mistakes that only show at run time: each gets a clear error and leaves the runtime usable.

use crate::common::*;
use kpn_runtime::ErrorKind::{self, MemoryLimit, Panic, Wiring};
use kpn_runtime::{Process, Sender, channel, kahn};

every_kind! {
    process sized(int capacity, out v) {
        reconfigure { channel link[capacity]; Count(3, link); Forward(link, v); }
    }
    process bundled(int count, int capacity, out v) {
        reconfigure {
            channel lanes[count][capacity];
            for i in 0..count { Count(1, lanes[i]); }
            Concatenate(lanes, v);
        }
    }
    // Right when the writers are `[0, 1]` and so are the readers.
    process wired(writers: Vec<i64>, readers: Vec<i64>, out v) {
        v <- 0;
        reconfigure {
            channel lanes[2][1];
            for i in writers { Count(1, lanes[i]); }
            for i in readers { Discard(lanes[i]); }
        }
    }
    process shared(int times, out v) {
        reconfigure { for _ in 0..times { Count(1, v); } }
    }
    process read_lane(lane: usize, in lanes: [i64], out v) { v <- lanes[lane]; }
    process write_lane(lane: usize, out lanes: [i64], out v) { lanes[lane] <- 1; v <- 1; }
    process pass_lane(int lane, in lanes: [i64], out v) { reconfigure { Forward(lanes[lane], v); } }
    process windows(n: usize, in u, out v) { for w in u.windows(n) { v <- w[0]; } }
    process chunks(n: usize, in u, out v) { for c in u.chunks(n) { v <- c[0]; } }
}

kahn! {
    process Concatenate(in lanes: [i64], out v) {
        for i in 0..lanes.len() { for x in lanes[i] { v <- x; } }
    }
    process Bomb(in u, out v) {
        reconfigure { channel c[1]; Bomb(u, c); Bomb(c, v); }
    }
    process Hoard(out v) {
        reconfigure {
            channel never[1]; channel hoard[usize::MAX];
            Unheard(never, hoard); LeftFirst(never, hoard, v);
        }
    }
    process Unheard(out _never, out v) { loop { v <- 0; } }
    process Crowd(int n, out v) {
        reconfigure { for _ in 0..n { Chatter(); } Count(1, v); }
    }
}

/// Checks that the network fails, that its stream fails with it, and that the runtime survives.
#[track_caller]
fn assert_refused(
    rig: &Rig,
    kind: ErrorKind,
    words: &[&str],
    network: impl FnOnce(Sender<i64>) -> Process,
) {
    let (out, mut rx) = channel(4);
    assert_fails(rig.run(network(out)), kind, words);
    rx.iter().for_each(drop);
    assert_eq!(rx.error().map(|error| error.kind()), Some(kind));
    rig.assert_usable();
}

#[test]
fn a_negative_capacity_or_count() {
    everywhere(|rig| {
        for (sized, bundled) in kinds!(sized).into_iter().zip(kinds!(bundled)) {
            assert_eq!(rig.output(|v| sized(0, v)), [0, 1, 2]);
            assert_eq!(rig.output(|v| bundled(0, 1, v)), [0; 0]);
            assert_refused(rig, Wiring, &["link", "-3", "common/mod.rs"], |v| sized(-3, v));
            assert_refused(rig, Wiring, &["link"], |v| sized(i64::MIN, v));
            assert_refused(rig, Wiring, &["lanes", "-2"], |v| bundled(-2, 1, v));
            assert_refused(rig, Wiring, &["lanes", "-5"], |v| bundled(2, -5, v));
        }
    });
}

#[test]
fn an_end_bound_twice_or_not_at_all() {
    everywhere(|rig| {
        for (wired, shared) in kinds!(wired).into_iter().zip(kinds!(shared)) {
            assert_eq!(rig.output(|v| wired(vec![1, 0], vec![0, 1], v)), [0]);
            for wrong in [vec![0, 1, 1], vec![0], vec![]] {
                let words = ["lanes", "common/mod.rs"];
                assert_refused(rig, Wiring, &words, |v| wired(wrong.clone(), vec![0, 1], v));
                assert_refused(rig, Wiring, &words, |v| wired(vec![0, 1], wrong.clone(), v));
            }
            assert_eq!(rig.output(|v| shared(1, v)), [0]);
            assert_refused(rig, Wiring, &["common/mod.rs"], |v| shared(2, v));
        }
    });
}

#[test]
fn an_index_outside_a_bundle_in_a_reconfiguration() {
    everywhere(|rig| {
        for (wired, pass_lane) in kinds!(wired).into_iter().zip(kinds!(pass_lane)) {
            for lane in [2, 77, -1] {
                let words = [&lane.to_string(), "common/mod.rs"];
                assert_refused(rig, Wiring, &words, |v| wired(vec![0, 1, lane], vec![0, 1], v));
                let lanes = vec![channel(1).1, channel(1).1];
                assert_refused(rig, Wiring, &words, |v| pass_lane(lane, lanes, v));
            }
        }
    });
}

#[test]
fn an_index_outside_a_bundle_in_a_body() {
    everywhere(|rig| {
        for (read_lane, write_lane) in kinds!(read_lane).into_iter().zip(kinds!(write_lane)) {
            for (width, lane) in [(0, 0), (2, 2), (2, 1 << 32), (2, usize::MAX)] {
                let (outs, ins): (Vec<_>, Vec<_>) = (0..width).map(|_| channel(1)).unzip();
                let words = [&lane.to_string(), "common/mod.rs"];
                assert_refused(rig, Panic, &words, |v| read_lane(lane, ins, v));
                assert_refused(rig, Panic, &words, |v| write_lane(lane, outs, v));
            }
        }
    });
}

#[test]
fn a_window_or_chunk_of_nothing() {
    everywhere(|rig| {
        for process in kinds!(windows).into_iter().chain(kinds!(chunks)) {
            assert_refused(rig, Panic, &["common/mod.rs"], |v| process(0, channel(1).1, v));
        }
    });
}

#[test]
fn a_window_or_chunk_larger_than_memory_over_a_short_stream() {
    everywhere(|rig| {
        let cases =
            kinds!(windows).map(|w| (w, 0)).into_iter().chain(kinds!(chunks).map(|c| (c, 1)));
        for (process, shown) in cases {
            let (processes, rx) = piped(4, |v| Count(10, v), |u, v| process(usize::MAX, u, v));
            rig.run(processes).unwrap();
            assert_eq!(rx.into_iter().count(), shown);
        }
    });
}

#[test]
fn runaway_reconfiguration() {
    limited_to(1 << 20, |rig| {
        for runaway in [Sprawl, Bomb] {
            let (_tx, input) = channel(1);
            assert_refused(rig, MemoryLimit, &[], |v| runaway(input, v));
        }
    });
}

#[test]
fn one_reconfiguration_larger_than_the_limit() {
    limited_to(1 << 20, |rig| {
        for count in [100_000, i64::MAX] {
            assert_refused(rig, MemoryLimit, &[], |v| bundled::Plain(count, 1, v));
        }
        assert_refused(rig, MemoryLimit, &[], |v| Crowd(100_000, v));
    });
}

#[test]
fn a_runaway_writer_on_an_unbounded_channel() {
    limited_to(1 << 20, |rig| assert_refused(rig, MemoryLimit, &["hoard"], Hoard));
}
