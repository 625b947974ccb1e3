//! How much a network holds, and that it gives memory back.

use crate::common::*;
use crate::heap::Meter;
use crate::{KIB, MIB, alone, assert_at_most};
use kpn_runtime::{ErrorKind, Process, Sender, channel, kahn};

const FRAME: usize = 8 * MIB;

kahn! {
    #[pure]
    process Frames(int n, out v: Vec<u8>) { for i in 0..n { v <- vec![i as u8; FRAME]; } }
    #[pure]
    process Brighten(in u: Vec<u8>, out v: Vec<u8>) {
        for mut frame in u { frame[0] += 1; v <- frame; }
    }
    #[pure]
    process Vast(out v) {
        reconfigure { channel c[1 << 30]; Count(10, c); Total(c, v); }
    }
}

#[test]
fn a_million_waiting_processes_take_a_kibibyte_each_at_most() {
    const PROCESSES: usize = 1_000_000;
    alone(Setup::is_typical, |setup| {
        let (rig, meter) = (setup.build(), Meter::start());
        let (mut tx, stages, mut rx) = chain(PROCESSES, 1024);
        let network = rig.spawn(stages);
        tx.send(7).unwrap();
        assert_eq!(rx.recv(), Some(7));
        assert_at_most("bytes per waiting process", meter.live() / PROCESSES, KIB);
        drop(tx);
        network.join().unwrap();
    });
}

#[test]
fn a_capacity_is_not_allocated_up_front() {
    alone(Setup::is_typical, |setup| {
        let (rig, meter) = (setup.build(), Meter::start());
        assert_eq!(rig.output(Vast), [triangle(10)]);
        assert_at_most("peak bytes", meter.peak(), MIB);
    });
}

#[test]
fn a_stream_of_large_frames_holds_a_few_times_its_capacity() {
    const CAPACITY: usize = 2;
    alone(
        |setup| setup.chaos.is_none(),
        |setup| {
            let (rig, meter) = (setup.build(), Meter::start());
            let (processes, rx) = piped(CAPACITY, |v| Frames(100, v), Brighten);
            let network = rig.spawn(processes);
            assert!(rx.into_iter().map(|frame| frame[0]).eq(1..=100));
            network.join().unwrap();
            assert_at_most("frames held in two channels", meter.peak() / FRAME, 2 * 4 * CAPACITY);
        },
    );
}

#[test]
fn memory_goes_back_when_a_backlog_has_cleared() {
    alone(Setup::is_typical, |setup| {
        let (rig, meter) = (setup.build(), Meter::start());
        let (mut tx, forward, mut rx) = between(usize::MAX, Forward);
        let network = rig.spawn(forward);
        tx.send_all((0..100_000).map(|x| [x; 64])).unwrap();
        assert!(rx.iter().take(100_000).map(|token: [i64; 64]| token[63]).eq(0..100_000));
        rig.until(&network, || meter.live() < 2 * MIB);
    });
}

#[test]
fn memory_goes_back_when_a_crowd_of_processes_has_ended() {
    alone(Setup::is_typical, |setup| {
        let (rig, meter) = (setup.build(), Meter::start());
        let (_open, idle, _rx) = between(1, Forward::<i64>);
        let network = rig.spawn(idle);
        let (tx, mut crowd, rx) = chain(50_000, 1);
        crowd.push(Count(2, tx));
        network.add(crowd).unwrap();
        assert!(rx.into_iter().eq(0..2));
        // The table of slots is never given back.
        rig.until(&network, || meter.live() < MIB + 50_000 * 80);
    });
}

#[test]
fn finished_networks_and_dropped_runtimes_leave_nothing_behind() {
    alone(
        |_| true,
        |setup| {
            let rounds = |n| {
                for _ in 0..n {
                    let rig = setup.build();
                    (0..10).for_each(|_| assert_eq!(rig.output(|v| Diamond(50, v)).len(), 1));
                    assert_fails(rig.run(Stuck()), ErrorKind::Deadlock, &[]);
                    rig.spawn(Chatter()).cancel();
                }
            };
            rounds(5);
            let meter = Meter::start();
            rounds(100);
            until(|| meter.live() < 100 * KIB);
        },
    );
}

fn assert_fails_near_the_limit(setup: Setup, runaway: impl FnOnce(Sender<i64>) -> Process) {
    const LIMIT: usize = 8 * MIB;
    let (rig, meter) = (setup.limited(LIMIT), Meter::start());
    assert_fails(rig.outcome(runaway).1, ErrorKind::MemoryLimit, &[]);
    assert_at_most("peak bytes", meter.peak(), LIMIT * 3 / 2);
    assert!(meter.peak() > LIMIT / 3, "it failed far short of the limit: {}", meter.peak());
}

#[test]
fn runaway_reconfiguration_fails_not_far_past_the_limit() {
    alone(Setup::is_typical, |setup| {
        let (_tx, input) = channel(1);
        assert_fails_near_the_limit(setup, |v| Sprawl(input, v));
    });
}

#[test]
fn runaway_growth_fails_not_far_past_the_limit() {
    alone(Setup::is_typical, |setup| assert_fails_near_the_limit(setup, |v| Diamond(ENDLESS, v)));
}
