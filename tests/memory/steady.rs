//! A network with plain tokens and state stays out of the allocator once it is warm.

use crate::common::*;
use crate::heap::Meter;
use crate::{alone, assert_at_most};
use kpn_runtime::{Process, Receiver, channel, kahn};

kahn! {
    #[pure]
    process Smooth(in u, out v) { for w in u.windows(8) { v <- w[0] + w[7]; } }
    #[exclusive]
    process Move(in u, out v) { loop { v <- u; } }
    #[pure]
    process Pipeline(capacity: usize, out v) {
        reconfigure {
            channel c[4][capacity];
            Count(ENDLESS, c[0]); Forward(c[0], c[1]); Smooth(c[1], c[2]); Move(c[2], c[3]);
            Forward(c[3], v);
        }
    }
    #[pure]
    process Feedback(out v) {
        reconfigure { channel next[1]; channel back[1]; Successor(back, next); Fork(next, back, v); }
    }
}

/// The pools fill when the schedule first needs them to, which may be late. So the network gets
/// some stretches to warm up in, and must then go through several in a row without allocating.
fn assert_steady(mut stretch: impl FnMut()) {
    const IN_A_ROW: usize = 8;
    const MOST: usize = 200;
    let mut counts = Vec::with_capacity(MOST);
    while !counts.ends_with(&[0; IN_A_ROW]) {
        assert!(counts.len() < MOST, "allocations in each stretch: {counts:?}");
        let meter = Meter::start();
        stretch();
        counts.push(meter.allocations());
    }
    assert_at_most("stretches to warm up", counts.len() - IN_A_ROW, MOST - IN_A_ROW);
}

fn assert_stream_steady(setup: Setup, stretch: usize, (process, mut rx): (Process, Receiver<i64>)) {
    let rig = setup.build();
    let network = rig.spawn(process);
    assert_steady(|| assert_eq!(rx.iter().take(stretch).count(), stretch));
    drop(rx);
    network.join().unwrap();
}

fn without_chaos(setup: Setup) -> bool {
    setup.chaos.is_none()
}

#[test]
fn a_pipeline_allocates_nothing() {
    alone(without_chaos, |setup| {
        for (capacity, stretch) in [(1, 3000), (1024, 50_000)] {
            let (out, rx) = channel(capacity);
            assert_stream_steady(setup, stretch, (Pipeline(capacity, out), rx));
        }
    });
}

#[test]
fn a_feedback_loop_allocates_nothing() {
    alone(without_chaos, |setup| {
        let (out, rx) = channel(16);
        assert_stream_steady(setup, 5000, (Feedback(out), rx));
    });
}

#[test]
fn round_trips_from_the_host_allocate_nothing() {
    alone(without_chaos, |setup| {
        let (rig, (mut tx, stages, mut rx)) = (setup.build(), chain(3, 1));
        let _network = rig.spawn(stages);
        assert_steady(|| {
            (0..1000).for_each(|x| assert_eq!(tx.send(x).ok().and(rx.recv()), Some(x)))
        });
    });
}
