//! Durable processes that `select`.

use crate::common::{assert_fails, everywhere, in_time};
use crate::harness::{runtime, stop, survives};
use kpn_runtime::processes::durable::{MergeBy, MergeLive, Race, Source, Split, Ticks, Timeout};
use kpn_runtime::{ErrorKind, channel, kahn};
use std::time::{Duration, Instant};

const HOUR: Duration = Duration::from_secs(3600);

#[test]
fn a_select_is_saved_while_it_waits_and_inside_an_arm() {
    kahn! {
        #[durable]
        process Pairs(in u, out v) {
            let mut is_first = true;
            loop {
                select {
                    let x <- u if is_first => { is_first = false; v <- x; v <- -x; }
                    let x <- u if !is_first => { is_first = true; v <- 10 * x; }
                    end u => break,
                    after HOUR => v <- 0,
                }
            }
            v <- 99;
        }
    }
    assert_eq!(survives(5, Pairs), [0, 0, 10, 2, -2, 30, 4, -4, 99]);
}

#[test]
fn the_merges_and_a_time_out_go_on_where_they_were() {
    kahn! {
        #[durable]
        process Merges(in u, out v: Option<i64>) {
            reconfigure {
                channel lanes[3][1]; channel pair[2][1]; channel merged[1];
                Split(u, lanes);
                MergeBy(|x: &i64| *x, lanes, pair[0]);
                Source([3, 30], pair[1]);
                MergeLive(|x: &i64| *x, HOUR, pair, merged);
                Timeout(HOUR, merged, v);
            }
        }
    }
    assert_eq!(survives(8, Merges), [0, 1, 2, 3, 3, 4, 5, 6, 7, 30].map(Some));
}

#[test]
fn a_race_that_is_saved_while_it_runs_loses_and_repeats_nothing() {
    kahn! {
        #[durable]
        process Lanes(out v: (usize, u32)) {
            reconfigure {
                channel lanes[5][8];
                for lane in 0..5 { Source((0..400).map(move |n| (lane, n)), lanes[lane]); }
                Race(lanes, v);
            }
        }
    }
    everywhere(|rig| {
        let (mut snapshot, mut next) = (None, [0; 5]);
        while next != [400; 5] {
            let (v, mut output) = channel(16);
            let network = match &snapshot {
                Some(snapshot) => rig.resume(snapshot, Lanes(v)).unwrap(),
                None => rig.spawn(Lanes(v)),
            };
            assert_eq!(output.position(), u64::from(next.iter().sum::<u32>()));
            for (lane, n) in output.iter().take(150) {
                assert_eq!(std::mem::replace(&mut next[lane], n + 1), n);
            }
            snapshot = Some(stop(&network));
        }
    });
}

#[test]
fn a_time_out_starts_again_on_resuming_and_ticks_count_on() {
    in_time("the ticks", || {
        let period = Duration::from_millis(60);
        let (v, mut ticks) = channel(4);
        let network = runtime().spawn(Ticks(period, v));
        assert_eq!(ticks.recv(), Some(0));
        let snapshot = stop(&network);
        let (start, (v, mut ticks)) = (Instant::now(), channel(4));
        let network = runtime().resume(&snapshot, Ticks(period, v)).unwrap();
        assert_eq!(ticks.position(), 1);
        assert!(ticks.iter().take(6).eq(1..7));
        // Up to four may have been sent before the snapshot, on a slow machine.
        assert!(start.elapsed() >= period);
        drop(ticks);
        network.join().unwrap();
    });
}

#[test]
fn snapshots_do_not_put_a_time_out_off() {
    in_time("the time-out", || {
        let ((_input, u), (v, mut output)) = (channel::<u8>(1), channel(1));
        let network = runtime().spawn(Timeout(Duration::from_millis(50), u, v));
        while output.recv_timeout(Duration::from_millis(1)).is_err() {
            network.snapshot().unwrap();
        }
    });
}

#[test]
fn a_select_whose_arms_have_changed_is_refused() {
    let ((_input, u), (v, _output)) = (channel(1), channel(1));
    let snapshot = {
        kahn! { #[durable] process Wait(in u, out v) { select { let x <- u => v <- x } } }
        stop(&runtime().spawn(Wait(u, v)))
    };
    kahn! { #[durable] process Wait(in u, out v) { select { let x <- u => v <- x, end u => {} } } }
    let resumed = runtime().resume(&snapshot, Wait(channel(1).1, channel(1).0));
    assert_fails(resumed.map(drop), ErrorKind::Snapshot, &["select receive u"]);
}
