//! Rule 7: panics, errors and cancellation.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::ErrorKind::{Cancelled, Failed, Panic};
use kpn_runtime::{Error, RecvTimeoutError, TryRecvError, channel, kahn};
use std::error::Error as _;
use std::num::ParseIntError;
use std::panic::panic_any;
use std::thread;

#[derive(Debug, PartialEq)]
struct Payload(i64);

every_kind! {
    process fragile(int at, in u, out v) {
        for x in u { assert!(x != at, "cannot take {x}"); v <- x; }
    }
    process throw(in u) { let x <- u; panic_any(Payload(x)); }
    process parse(text: &'static str, out v) { v <- 1; v <- text.parse::<i64>()?; }
    process refuse() { Err("not today")?; }
    process total(in u, out v) { let mut sum = 0; for x in u { sum += x; } v <- sum; }
    process otherwise(in u, out v) { loop { let _ <- u else { break; }; } v <- -1; }
    process chunked(in u, out v) { for c in u.chunks(1000) { v <- c.len() as i64; } }
    process first(in u, out v) { v <- u; }
    process hold(token: Counted, in u: Counted, out v: Counted) { v <- u; v <- token; }
    process broken_parent(in u, out v) {
        reconfigure { channel c[1]; Forward(u, c); Take("x".parse::<i64>().expect("no count"), c, v); }
    }
}

kahn! {
    #[blocking]
    process InSystemCall(gate: Gate, out v) { gate.pass(); v <- 0; }
    process Inner() { reconfigure { refuse::Plain(); } }
    process Outer() { reconfigure { Inner(); } }
}

/// The end of a stream that carries `0..n` and then fails.
fn failed_stream(n: i64) -> kpn_runtime::Receiver<i64> {
    let (mut tx, rx) = channel(n as usize);
    let writer = thread::spawn(move || {
        tx.send_all(0..n).unwrap();
        panic!("the writer gave up");
    });
    assert!(writer.join().is_err());
    rx
}

#[test]
fn a_panic_fails_the_network_and_its_streams() {
    everywhere(|rig| {
        for fragile in kinds!(fragile) {
            let (processes, mut rx) = piped(4, |v| Count(ENDLESS, v), |u, v| fragile(100, u, v));
            let network = rig.spawn(processes);
            assert!(rx.iter().eq(0..100));
            let error = assert_fails(network.join(), Panic, &["cannot take 100", "common/mod.rs"]);
            assert_eq!(rx.error().unwrap().to_string(), error.to_string());
            assert_eq!(rx.try_recv(), Err(TryRecvError::Disconnected));
            assert_eq!(rx.recv_timeout(A_WHILE), Err(RecvTimeoutError::Disconnected));
            assert_fails(network.join(), Panic, &["cannot take 100"]);
            rig.assert_usable();
        }
    });
}

#[test]
fn the_payload_of_a_panic_is_kept_for_one_taker() {
    everywhere(|rig| {
        for throw in kinds!(throw) {
            let (out, input) = channel(1);
            let error = assert_fails(rig.run([Count(1, out), throw(input)]), Panic, &[]);
            assert_eq!(error.clone().take_panic().unwrap().downcast_ref(), Some(&Payload(0)));
            assert!(error.take_panic().is_none());
        }
    });
}

#[test]
fn a_question_mark_fails_the_network_with_its_source() {
    everywhere(|rig| {
        for (parse, refuse) in kinds!(parse).into_iter().zip(kinds!(refuse)) {
            assert_eq!(rig.output(|v| parse("12", v)), [1, 12]);
            let (tokens, result) = rig.outcome(|v| parse("twelve", v));
            let error = assert_fails(result, Failed, &["common/mod.rs"]);
            assert!(error.clone().source().unwrap().is::<ParseIntError>());
            assert_eq!(tokens, [1]);
            let error = assert_fails(rig.run(refuse()), Failed, &[]);
            assert_eq!(error.source().unwrap().to_string(), "not today");
        }
    });
}

#[test]
fn an_error_names_its_process_by_path_and_crosses_threads() {
    everywhere(|rig| {
        let error: Error = assert_fails(rig.run(Outer()), Failed, &["Outer", "Inner", "Plain"]);
        let boxed: Box<dyn std::error::Error + Send + Sync> = Box::new(error.clone());
        assert_eq!(thread::spawn(move || boxed.to_string()).join().unwrap(), error.to_string());
    });
}

#[test]
fn a_panic_in_a_reconfiguration_fails_the_inherited_streams() {
    everywhere(|rig| {
        for parent in kinds!(broken_parent) {
            let (mut tx, parent, mut rx) = between(1, parent);
            assert_fails(rig.run(parent), Panic, &["no count"]);
            assert!(tx.send(0).is_err());
            assert_eq!((rx.recv(), rx.error().map(|error| error.kind())), (None, Some(Panic)));
        }
    });
}

#[test]
fn no_process_mistakes_a_failure_for_the_end() {
    everywhere(|rig| {
        for reader in [kinds!(total), kinds!(otherwise), kinds!(chunked)].into_iter().flatten() {
            for same_network in [true, false] {
                let (upstream, input) = piped(4, |v| Count(9, v), |u, v| fragile::Plain(5, u, v));
                let (out, mut rx) = channel(1);
                let network = rig.spawn(reader(input, out));
                match same_network {
                    true => network.add(upstream).unwrap(),
                    false => drop(rig.spawn(upstream)),
                }
                assert_eq!(rx.recv(), None);
                assert_fails(network.join(), Panic, &["cannot take 5"]);
            }
        }
    });
}

#[test]
fn a_sender_dropped_by_a_panicking_thread_fails_its_stream() {
    everywhere(|rig| {
        let mut rx = failed_stream(3);
        assert!(rx.iter().eq(0..3));
        assert_eq!(rx.error().unwrap().kind(), Panic);
        for total in kinds!(total) {
            let (tokens, result) = rig.outcome(|v| total(failed_stream(3), v));
            assert_eq!(tokens, [0; 0]);
            assert_fails(result, Panic, &[]);
        }
    });
}

#[test]
fn a_failure_that_nobody_reads_up_to_does_not_spread() {
    everywhere(|rig| {
        for first in kinds!(first) {
            assert_eq!(rig.output(|v| first(failed_stream(1), v)), [0]);
        }
    });
}

#[test]
fn a_failure_downstream_only_stops_the_network_that_feeds_it() {
    everywhere(|rig| {
        let (out, input) = channel(1);
        let upstream = rig.spawn(Count(ENDLESS, out));
        assert_fails(rig.run(throw::Plain(input)), Panic, &[]);
        upstream.join().unwrap();
    });
}

#[test]
fn cancel_releases_every_blocked_host_call() {
    everywhere(|rig| {
        let (_silent, waiting, mut rx) = between(1, Forward::<i64>);
        let (mut tx, held_back, mut unread) = between(1, Forward);
        assert!(unread.try_recv().is_err());
        let network = rig.spawn([waiting, held_back, Chatter()]);
        tx.send(0).unwrap();
        assert_eq!(unread.recv(), Some(0));
        thread::scope(|scope| {
            scope.spawn(|| assert!(tx.send_all(1..ENDLESS).is_err()));
            scope.spawn(|| assert!(rx.recv().is_none() && rx.error().unwrap().kind() == Cancelled));
            scope.spawn(|| assert_fails(network.join(), Cancelled, &[]));
            thread::sleep(A_WHILE / 2);
            network.cancel();
        });
        assert!(unread.iter().zip(1..).all(|(x, expected)| x == expected));
        rig.assert_usable();
    });
}

#[test]
fn the_first_outcome_stands() {
    everywhere(|rig| {
        let (out, mut rx) = channel(4);
        let ended = rig.spawn(Count(2, out));
        ended.join().unwrap();
        ended.cancel();
        ended.join().unwrap();
        assert!(rx.iter().eq(0..2) && rx.error().is_none());

        let failed = rig.spawn(refuse::Plain());
        assert_fails(failed.join(), Failed, &[]);
        failed.cancel();
        assert_fails(failed.join(), Failed, &[]);
    });
}

#[test]
fn a_stream_that_ended_before_the_failure_stays_ended() {
    everywhere(|rig| {
        let (out, mut rx) = channel(4);
        let network = rig.spawn([Count(2, out), Chatter()]);
        assert!(rx.iter().eq(0..2));
        network.cancel();
        assert_fails(network.join(), Cancelled, &[]);
        assert!(rx.error().is_none());
    });
}

#[test]
fn join_does_not_wait_for_a_blocking_process_in_a_system_call() {
    everywhere(|rig| {
        let (gate, (out, mut rx)) = (Gate::shut(), channel(1));
        let network = rig.spawn(InSystemCall(gate.clone(), out));
        rig.until(&network, || gate.arrivals() == 1);
        network.add(refuse::Plain()).unwrap();
        assert_fails(network.join(), Failed, &[]);
        assert_eq!((rx.recv(), rx.error().map(|error| error.kind())), (None, Some(Failed)));
        gate.open();
        thread::sleep(A_WHILE / 10);
        assert_eq!(rx.recv(), None);
    });
}

#[test]
fn a_cancel_at_any_moment_drops_every_token_and_state() {
    everywhere(|rig| {
        for (round, hold) in kinds!(hold).into_iter().cycle().take(60).enumerate() {
            let (ledger, (_tx, silent)) = (Ledger::default(), channel(1));
            let (busy, mut rx) = piped(8, |v| Mint(ledger.clone(), ENDLESS, v), Forward);
            let (out, _unread) = channel(1);
            let network = rig.spawn(busy);
            network.add(hold(ledger.token(0), silent, out)).unwrap();
            assert_eq!(rx.iter().take(round).count(), round);
            network.cancel();
            assert_fails(network.join(), Cancelled, &[]);
            drop(rx);
            ledger.assert_settles();
        }
    });
}

#[test]
fn simultaneous_panics_give_one_cause_and_cost_no_worker() {
    everywhere(|rig| {
        for _ in 0..10 {
            let start = |_| piped(1, |v| Count(9, v), |u, v| fragile::Plain(0, u, v));
            let (pairs, outputs): (Vec<_>, Vec<_>) = (0..6).map(start).unzip();
            let result = rig.run(pairs.into_iter().flatten().collect::<Vec<_>>());
            let cause = assert_fails(result, Panic, &[]).to_string();
            for mut rx in outputs {
                assert_eq!((rx.recv(), rx.error().unwrap().to_string()), (None, cause.clone()));
            }
        }
        rig.assert_usable();
    });
}
