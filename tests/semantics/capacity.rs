//! Rule 4: capacities.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::{ErrorKind, channel, kahn};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

type Sent = Arc<AtomicUsize>;

every_kind! {
    process metered(sent: Sent, out v) {
        for x in 0..ENDLESS { v <- x; sent.fetch_max(x as usize + 1, SeqCst); }
    }
}

kahn! {
    process Records(sent: Sent, out v: [i64; 64]) {
        loop { v <- [0; 64]; sent.fetch_add(1, SeqCst); }
    }
    process AfterSignal(in signal, in u, out v) { let _ <- signal; loop { v <- u; } }
    process DealAfterSignal(in signal, in u, out lanes: [i64]) {
        let _ <- signal;
        loop { for i in 0..lanes.len() { lanes[i] <- u; } }
    }
    process Gather(in lanes: [i64], out v) {
        loop { for i in 0..lanes.len() { v <- lanes[i]; } }
    }
    process Spread(width: usize, in signal, in u, out v) {
        reconfigure { channel lanes[width][1]; DealAfterSignal(signal, u, lanes); Gather(lanes, v); }
    }
    process Declared(capacity: usize, out v) {
        reconfigure {
            channel c[capacity]; channel lanes[2][capacity];
            Count(100, c); Forward(c, lanes[0]); Forward(lanes[0], lanes[1]); Total(lanes[1], v);
        }
    }
}

/// The most that a channel may hold without having grown.
fn slack(capacity: usize) -> usize {
    4 * capacity + 1024
}

#[test]
fn a_channel_holds_at_least_its_capacity_wherever_its_reader_stands() {
    for capacity in [0, 1, 2, 3, 10, 64, 1000, 1025, 20_000] {
        let (mut tx, mut rx) = channel(capacity);
        let mut held = 0;
        for read in [1, capacity / 3, capacity / 2, capacity] {
            held += (0..slack(capacity)).take_while(|&x| tx.try_send(x).is_ok()).count();
            assert!((capacity.max(1)..slack(capacity)).contains(&held), "{held} of {capacity}");
            held -= rx.iter().take(read).count();
        }
    }
}

#[test]
fn a_writer_fills_the_capacity_and_is_then_held_back() {
    everywhere(|rig| {
        for (metered, capacity) in kinds!(metered).into_iter().zip([100, 0, 3000]) {
            let (sent, (out, mut rx)) = (Sent::default(), channel(capacity));
            let network = rig.spawn(metered(sent.clone(), out));
            for read in [0, capacity + 7] {
                assert!(rx.iter().take(read).eq(0..read as i64));
                // The last send that fits may leave its sender waiting.
                rig.until(&network, || sent.load(SeqCst) + 1 >= read + capacity);
                std::thread::sleep(A_WHILE / 4);
                assert!(sent.load(SeqCst) <= read + slack(capacity));
            }
            drop(rx);
            network.join().unwrap();
        }
    });
}

#[test]
fn a_reader_that_waits_for_a_slow_host_holds_its_writer_back() {
    everywhere(|rig| {
        let (sent, (mut signal, signalled)) = (Sent::default(), channel(1));
        let source = |v| metered::Plain(sent.clone(), v);
        let (processes, mut rx) = piped(8, source, |u, v| AfterSignal(signalled, u, v));
        let network = rig.spawn(processes);
        for _ in 0..10 {
            let _ = network.poll();
            std::thread::sleep(A_WHILE / 5);
        }
        assert!(sent.load(SeqCst) <= slack(8));
        signal.send(0).unwrap();
        assert!(rx.iter().take(100).eq(0..100));
    });
}

/// Quick stages fill their outputs at full speed, which must not earn them room.
#[test]
fn quick_stages_before_a_slow_reader_hold_little() {
    const STAGES: usize = 12;
    everywhere(|rig| {
        let (sent, (first, mut stages, mut rx)) = (Sent::default(), chain(STAGES, 4));
        stages.push(metered::Plain(sent.clone(), first));
        let _network = rig.spawn(stages);
        for x in 0..50 {
            assert_eq!(rx.recv(), Some(x));
            std::thread::sleep(A_WHILE / 100);
        }
        assert!(sent.load(SeqCst) <= 50 + (STAGES + 1) * 128, "{sent:?}");
    });
}

#[test]
fn a_reader_that_turns_slow_loses_the_room_that_it_had_earned() {
    const QUICK: usize = 20_000;
    const MOST_ROOM: usize = (128 << 10) / size_of::<[i64; 64]>();
    on(Setup::is_typical, |rig| {
        let (sent, (out, mut rx)) = (Sent::default(), channel(4));
        let _network = rig.spawn(Records(sent.clone(), out));
        for read in 1..=QUICK + 3 * MOST_ROOM {
            assert!(rx.recv().is_some());
            assert!(sent.load(SeqCst) <= read + MOST_ROOM + 1);
            if read > QUICK {
                std::thread::sleep(A_WHILE / 200);
            }
        }
        assert!(sent.load(SeqCst) <= QUICK + 3 * MOST_ROOM + 16, "{sent:?}");
    });
}

#[test]
fn a_host_that_reads_slowly_makes_no_channel_grow() {
    everywhere(|rig| {
        let sent = Sent::default();
        let (processes, mut rx) = piped(4, |v| metered::Plain(sent.clone(), v), Forward);
        let _network = rig.spawn(processes);
        for x in 0..100 {
            assert_eq!(rx.recv(), Some(x));
            std::thread::sleep(A_WHILE / 100);
        }
        assert!(sent.load(SeqCst) <= 100 + 2 * slack(4));
    });
}

#[test]
fn an_unbounded_channel_never_refuses_a_token() {
    let (mut tx, rx) = channel(usize::MAX);
    assert!((0..200_000).all(|x| tx.try_send(x).is_ok()));
    drop(tx);
    assert!(rx.into_iter().eq(0..200_000));
}

#[test]
fn a_huge_capacity_costs_nothing_until_it_is_used() {
    limited_to(1 << 20, |rig| {
        for capacity in [0, usize::MAX / 8 + 1, usize::MAX / 2, usize::MAX - 1, usize::MAX] {
            assert_eq!(rig.output(|v| Declared(capacity, v)), [triangle(100)]);
        }
    });
}

kahn! {
    process SignalLate(out signal, out v) {
        for x in 0..100 { v <- x; }
        signal <- 0;
        for x in 100..ENDLESS { v <- x; }
    }
    process Seize(in back, out next, out v, out signal) { v <- 7; signal <- back; next <- 0; }
    process Bury(in u, out filler, out v) {
        let x <- u;
        for i in 0..1000 { filler <- i; }
        v <- x;
        v <- u;
    }
    #[exclusive]
    process SpreadLate(in signal, in u, out v) {
        std::thread::sleep(A_WHILE);
        reconfigure { Spread(2048, signal, u, v); }
    }
    process Buried(out v, out unused) {
        reconfigure {
            channel own[1]; channel c[1]; channel signal[1]; channel filler[1];
            Seize(own, own, c, signal); Bury(c, filler, v); SpreadLate(signal, filler, unused);
        }
    }
}

#[test]
fn growth_doubles_what_a_channel_holds_and_not_its_unused_slack() {
    with_setups(Setup::is_typical, |setup| {
        let rig = setup.limited(6 << 20);
        let ((signal, signalled), (v, u), (out, mut rx)) = (channel(1), channel(1), channel(1));
        let network = rig.spawn([SignalLate(signal, v), Spread(8192, signalled, u, out)]);
        assert_eq!(rx.recv(), Some(0));
        std::thread::sleep(A_WHILE);
        assert!(rx.into_iter().take(20_000).eq(1..=20_000));
        network.join().unwrap();
    });
}

#[test]
fn a_writer_that_slept_before_its_channel_was_widened_drains_before_a_deadlock() {
    on(Setup::is_typical, |rig| {
        let ((v, rx), (unused, _kept)) = (channel(4), channel(4));
        assert_fails(rig.run(Buried(v, unused)), ErrorKind::Deadlock, &["Seize"]);
        assert!(rx.into_iter().eq([7]));
    });
}
