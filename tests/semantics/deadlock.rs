//! Rule 6: wait cycles of readers, and waits that only look like one.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::{ErrorKind::Deadlock, channel, kahn};
use std::sync::mpsc;
use std::thread;

every_kind! {
    process relay(in u, out v) { loop { v <- u; } }
    process dawdle(in u, out v) { for x in u { thread::sleep(A_WHILE); v <- x; } }
}

const CHICKEN_WAITS_AT: u32 = line!() + 4;

kahn! {
    process Chicken(in egg, out chicken) {
        loop { chicken <- egg; }
    }
    process Coop() {
        reconfigure {
            channel eggs[1]; channel chicks[1];
            Chicken(eggs, chicks); Forward(chicks, eggs);
        }
    }
    process Farm() { reconfigure { Coop(); } }

    /// Sends `0..n`, and then waits for itself.
    process SendThenStick(int n, in back, out _next, out v) {
        for x in 0..n { v <- x; }
        v <- back;
    }
    process Doomed(int n, capacity: usize, out v) {
        reconfigure {
            channel own[1]; channel c[3][capacity];
            SendThenStick(n, own, own, c[0]);
            Forward(c[0], c[1]); relay::Exclusive(c[1], c[2]); Forward(c[2], v);
        }
    }
    #[blocking]
    process SlowLog(log: mpsc::Sender<i64>, in u) {
        for x in u { thread::sleep(A_WHILE / 20); log.send(x)?; }
    }
    /// Loses the token after some laps.
    process Leaky(int laps, in back, out next) {
        next <- 0;
        for x in back { if x < laps { next <- x + 1; } }
    }
    process Lanes(in us: [i64], out vs: [i64]) { vs[0] <- us[1]; }
    process CrossedLanes() { reconfigure { channel lanes[2][1]; Lanes(lanes, lanes); } }
    process Laps(int laps, in back, out next, out v) {
        for x in 0..laps { next <- x; v <- back; }
    }
}

#[test]
fn the_report_names_processes_paths_channels_and_lines() {
    everywhere(|rig| {
        let place = format!("deadlock.rs:{CHICKEN_WAITS_AT}");
        let words =
            ["Farm", "Coop", "Chicken", "Forward", "eggs", "chicks", &place, "processes.rs"];
        let error = assert_fails(rig.run(Farm()), Deadlock, &words);
        assert!(error.take_panic().is_none());
        rig.assert_usable();
    });
}

#[test]
fn the_report_names_the_lane_of_a_bundle() {
    everywhere(|rig| drop(assert_fails(rig.run(CrossedLanes()), Deadlock, &["Lanes", "[1]"])));
}

#[test]
fn every_kind_of_process_can_be_in_a_deadlock() {
    everywhere(|rig| {
        for one in kinds!(relay) {
            let (next, back) = channel(1);
            assert_fails(rig.run(one(back, next)), Deadlock, &[]);
            for other in kinds!(relay) {
                let (next, first, back) = between(1, one);
                assert_fails(rig.run([first, other(back, next)]), Deadlock, &[]);
            }
        }
    });
}

#[test]
fn a_deadlock_is_found_after_a_long_run() {
    everywhere(|rig| {
        let (next, mut ring, back) = chain(5, 1);
        ring.push(Leaky(500, back, next));
        assert_fails(rig.run(ring), Deadlock, &["Leaky"]);
    });
}

#[test]
fn a_deadlock_is_found_while_the_rest_runs_or_waits_for_the_host() {
    everywhere(|rig| {
        let (_tx, idle, _rx) = between(1, relay::Blocking);
        for rest in [Chatter(), idle] {
            let error = assert_fails(rig.run([rest, Stuck()]), Deadlock, &["eggs", "hens"]);
            assert!(!error.to_string().contains("Successor"), "{error}");
        }
    });
}

#[test]
fn a_deadlock_is_found_though_nobody_joins() {
    on(
        |setup| setup.workers > 0,
        |rig| {
            let (ledger, (out, _rx)) = (Ledger::default(), channel(1));
            let (_tx, input) = channel(1);
            drop(rig.spawn([Stuck(), Keep(ledger.token(0), input, out)]));
            ledger.assert_settles();
        },
    );
}

kahn! {
    process Keep(token: Counted, in u, out v) { for x in u { v <- x + token.value; } }
}

#[test]
fn a_cycle_closed_by_add_is_found() {
    everywhere(|rig| {
        let (next, first, back) = between(1, relay::Plain);
        let network = rig.spawn(first);
        assert!(network.join_timeout(A_WHILE / 2).is_none());
        network.add(relay::Plain(back, next)).unwrap();
        assert_fails(network.join(), Deadlock, &[]);
    });
}

#[test]
fn a_cycle_across_two_networks_fails_both() {
    everywhere(|rig| {
        let (next, first, back) = between(1, relay::Plain);
        for network in [rig.spawn(first), rig.spawn(relay::Plain(back, next))] {
            assert_fails(network.join(), Deadlock, &[]);
        }
    });
}

#[test]
fn what_was_sent_drains_to_a_slow_host_before_the_failure() {
    everywhere(|rig| {
        let (out, mut rx) = channel(1);
        let network = rig.spawn(Doomed(300, 400, out));
        assert_eq!(rx.recv(), Some(0));
        thread::sleep(A_WHILE);
        assert!(rx.iter().eq(1..300));
        assert_eq!(rx.error().unwrap().kind(), Deadlock);
        assert_fails(network.join(), Deadlock, &["SendThenStick", "own"]);
    });
}

#[test]
fn what_was_sent_drains_to_a_host_that_joins_first() {
    everywhere(|rig| {
        let (out, rx) = channel(1);
        assert_fails(rig.run(Doomed(300, 400, out)), Deadlock, &[]);
        assert!(rx.into_iter().eq(0..300));
    });
}

#[test]
fn what_was_sent_drains_to_a_slow_sink_before_the_failure() {
    everywhere(|rig| {
        let ((log, logged), (out, input)) = (mpsc::channel(), channel(1));
        assert_fails(rig.run([Doomed(20, 32, out), SlowLog(log, input)]), Deadlock, &[]);
        assert!(logged.try_iter().eq(0..20));
    });
}

#[test]
fn a_stuck_cycle_is_no_failure_if_its_tokens_satisfy_its_reader() {
    everywhere(|rig| {
        let (processes, rx) = piped(1, |v| Doomed(100, 128, v), |u, v| Take(100, u, v));
        let network = rig.spawn(processes);
        assert!(rx.into_iter().eq(0..100));
        network.join().unwrap();
    });
}

#[test]
fn a_slow_member_of_a_cycle_is_no_deadlock() {
    everywhere(|rig| {
        let start = |dawdle| {
            let ((next, slow, back), (out, rx)) = (between(1, dawdle), channel(2));
            (rig.spawn([slow, Laps(2, back, next, out)]), rx)
        };
        for (network, rx) in kinds!(dawdle).map(start) {
            network.join().unwrap();
            assert!(rx.into_iter().eq(0..2));
        }
    });
}

#[test]
fn a_cycle_of_reads_through_the_host_waits() {
    everywhere(|rig| {
        let (mut tx, stages, mut rx) = chain(2, 1);
        let network = rig.spawn(stages);
        thread::spawn(move || {
            thread::sleep(2 * A_WHILE);
            tx.send(7).unwrap();
        });
        assert_eq!(rx.recv(), Some(7));
        network.join().unwrap();
    });
}

#[test]
fn a_writer_that_is_not_spawned_yet_is_no_deadlock() {
    everywhere(|rig| {
        let ((next, relay, back), (out, rx)) = (between(1, relay::Plain), channel(8));
        let (network, later) = (rig.spawn(relay), Laps(3, back, next, out));
        assert!(network.join_timeout(A_WHILE).is_none());
        network.add(later).unwrap();
        network.join().unwrap();
        assert!(rx.into_iter().eq(0..3));
    });
}

#[test]
fn a_token_racing_round_a_ring_is_no_deadlock() {
    everywhere(|rig| {
        for length in [1, 2, 9] {
            let ((next, mut ring, back), (out, input)) = (chain(length, 1), channel(usize::MAX));
            ring.extend([Laps(3000, back, next, out), Discard(input)]);
            rig.run(ring).unwrap();
        }
    });
}

kahn! {
    /// Sends `0..tokens`, and then waits for itself.
    process Seize(int tokens, in back, out next, out v) { v <- ..0..tokens; next <- back; }
    process Seized(int tokens, out v) { reconfigure { channel c[1]; Seize(tokens, c, c, v); } }
    process AddOnce(in a, in b, out v) { let x <- a; let y <- b; v <- x + y; }
    process BusyFirst(in busy, in u) { for _ in busy {} for _ in u {} }
}

#[test]
fn a_slow_neighbour_downstream_loses_no_result() {
    on(Setup::is_typical, |rig| {
        let ((stuck, a), (mut late, b), (v, rx)) = (channel(1), channel(1), channel(1));
        let network = rig.spawn([Seized(1, stuck), AddOnce(a, b, v)]);
        std::thread::spawn(move || {
            std::thread::sleep(std::time::Duration::from_millis(1700));
            late.send(7)
        });
        assert!(rx.into_iter().eq([7]));
        network.join().unwrap();
    });
}

#[test]
fn a_busy_reader_that_was_sent_nothing_hides_no_deadlock() {
    on(Setup::is_typical, |rig| {
        let ((stuck, u), (endless, busy)) = (channel(1), channel(64));
        let result = rig.run([Seized(0, stuck), Count(ENDLESS, endless), BusyFirst(busy, u)]);
        assert_fails(result, kpn_runtime::ErrorKind::Deadlock, &["Seize"]);
    });
}

kahn! {
    process Deaf(in back, in unread, out next, out v) { v <- 1; next <- back; v <- unread; }
    process Blocked(in u, out v) { reconfigure { channel c[1]; Deaf(c, u, c, v); } }
}

#[test]
fn a_host_that_sends_to_the_cycle_does_not_hold_up_the_report() {
    on(Setup::is_typical, |rig| {
        for tokens in [100, ENDLESS] {
            let ((mut first, u), (stuck, a)) = (channel(1), channel(1));
            let ((second, b), (v, _rx)) = (channel(1), channel(1));
            let network = rig.spawn([Blocked(u, stuck), AddOnce(a, b, v)]);
            let sent = first.send_all(0..tokens);
            assert_eq!(sent.is_ok(), tokens == 100);
            drop(second);
            assert_eq!(network.join().is_ok(), tokens == 100);
        }
    });
}

#[test]
fn members_with_one_name_are_told_apart() {
    on(Setup::is_typical, |rig| {
        let ((a, b), (c, d)) = (channel::<i64>(1), channel(1));
        let words = ["`Forward` #1 waits", "`Forward` #2 waits", "its writer is `Forward` #1"];
        assert_fails(rig.run([Forward(b, c), Forward(d, a)]), Deadlock, &words);
    });
}
