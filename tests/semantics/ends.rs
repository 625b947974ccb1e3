//! Rule 5: the ends of streams, and what becomes of their tokens.

use crate::common::*;
use kpn_runtime::{channel, kahn};
use std::thread;

every_kind! {
    process count(int n, out v) { for x in 0..n { v <- x; } }
    process both(int n, out unread, out v) { for x in 0..n { unread <- x; v <- x; } }
    process read_one(in u: Counted) { let _ <- u; }
    process past_the_end(in u, out v) {
        for _ in u {}
        for _ in 0..3 { let _ <- u else { v <- -1; continue; }; }
        let x <- u;
        v <- x;
    }
    process keep(token: Counted, in u, out v) { for x in u { v <- x + token.value; } }
}

kahn! {
    /// Fills `v`, says so, and stays alive until `stay` ends.
    #[exclusive]
    process FillAndStay(ledger: Ledger, in stay, out v: Counted, out filled) {
        v <- ..(0..50).map(|x| ledger.token(x));
        filled <- 0;
        for _ in stay { v <- ledger.token(0); filled <- 0; }
    }
    process EndOnSignal(in signal, in _unread: Counted) { let _ <- signal; }
}

#[test]
fn the_last_token_survives_a_race_with_the_end() {
    everywhere(|rig| {
        for count in kinds!(count) {
            for n in (0..150).map(|round| round % 5) {
                let (processes, rx) = piped(2, |v| count(n, v), Forward);
                let network = rig.spawn(processes);
                assert!(rx.into_iter().eq(0..n));
                network.join().unwrap();
            }
        }
    });
}

#[test]
fn the_hosts_last_token_survives_a_race_with_its_drop() {
    everywhere(|rig| {
        for n in (0..300).map(|round| round % 4) {
            let (mut tx, input) = channel(2);
            let writer = thread::spawn(move || tx.send_all(0..n).unwrap());
            assert!(rig.output(|v| Forward(input, v)).into_iter().eq(0..n));
            writer.join().unwrap();
        }
    });
}

#[test]
fn an_end_cascades_down_a_chain() {
    everywhere(|rig| {
        let (mut tx, stages, mut rx) = chain(50, 1);
        let network = rig.spawn(stages);
        tx.send(1).unwrap();
        drop(tx);
        assert!(rx.iter().eq([1]));
        assert!(rx.error().is_none());
        network.join().unwrap();
    });
}

#[test]
fn a_stream_stays_ended_and_a_plain_receive_ends_its_reader() {
    everywhere(|rig| {
        for process in kinds!(past_the_end) {
            assert_eq!(rig.output(|v| process(channel(1).1, v)), [-1, -1, -1]);
        }
    });
}

#[test]
fn a_sender_goes_on_when_one_of_its_readers_has_ended() {
    everywhere(|rig| {
        for both in kinds!(both) {
            let (unread, take, first) = between(1, |u, v| Take(1, u, v));
            let (out, rx) = channel(4);
            let network = rig.spawn([both(2000, unread, out), take]);
            assert!(rx.into_iter().eq(0..2000) && first.into_iter().eq([0]));
            network.join().unwrap();
        }
    });
}

#[test]
fn tokens_left_in_the_network_are_dropped_before_join_returns() {
    everywhere(|rig| {
        for read_one in kinds!(read_one) {
            for (n, capacity) in [(1, 1), (40, 100), (ENDLESS, 1), (ENDLESS, 300)] {
                let (ledger, (out, input)) = (Ledger::default(), channel(capacity));
                let network = rig.spawn([Mint(ledger.clone(), n, out), read_one(input)]);
                network.join().unwrap();
                ledger.assert_settled(rig.setup);
            }
        }
    });
}

#[test]
fn a_state_is_dropped_before_join_returns() {
    everywhere(|rig| {
        for keep in kinds!(keep) {
            let ledger = Ledger::default();
            let (processes, _rx) =
                piped(500, |v| Count(500, v), |u, v| keep(ledger.token(0), u, v));
            let network = rig.spawn(processes);
            network.join().unwrap();
            ledger.assert_settled(rig.setup);
        }
    });
}

#[test]
fn tokens_for_the_host_live_as_long_as_its_receiver() {
    everywhere(|rig| {
        let (ledger, (out, mut rx)) = (Ledger::default(), channel(64));
        let network = rig.spawn(Mint(ledger.clone(), 30, out));
        network.join().unwrap();
        assert!(rx.iter().take(10).map(|token| token.value).eq(0..10));
        until(|| ledger.alive() == 20);
        drop(rx);
        ledger.assert_settled(rig.setup);
    });
}

#[test]
fn tokens_queued_for_an_ended_reader_go_while_their_writer_lives() {
    everywhere(|rig| {
        let (ledger, (out, unread)) = (Ledger::default(), channel(64));
        let (mut stay, writer, mut filled) =
            between(1, |u, v| FillAndStay(ledger.clone(), u, out, v));
        let (mut signal, signalled) = channel(1);
        let network = rig.spawn([writer, EndOnSignal(signalled, unread)]);
        filled.recv().unwrap();
        assert_eq!(ledger.alive(), 50);
        signal.send(0).unwrap();
        rig.until(&network, || ledger.alive() == 0);
        stay.send(0).unwrap();
        filled.recv().unwrap();
        rig.until(&network, || ledger.alive() == 0);
    });
}

#[test]
fn tokens_queued_for_an_ended_reader_go_while_the_host_keeps_its_sender() {
    everywhere(|rig| {
        for read_one in kinds!(read_one) {
            let (ledger, (mut tx, input)) = (Ledger::default(), channel(64));
            assert!(tx.send_all((0..50).map(|x| ledger.token(x))).is_ok());
            rig.run(read_one(input)).unwrap();
            ledger.assert_settled(rig.setup);
        }
    });
}

#[test]
fn tokens_that_were_read_do_not_pile_up() {
    everywhere(|rig| {
        let ledger = Ledger::default();
        let (processes, mut rx) = piped(16, |v| Mint(ledger.clone(), 30_000, v), Values);
        let network = rig.spawn(processes);
        let most = rx.iter().map(|_| ledger.alive()).max().unwrap();
        assert!(most < 10_000, "{most} tokens were alive in a channel of 16");
        network.join().unwrap();
    });
}

#[test]
fn a_statement_all_of_whose_branches_send_and_return() {
    kahn! {
        process Sign(in u, out v) {
            let x <- u;
            if x > 0 { v <- 1; return; } else { v <- -1; return; };
        }
    }
    everywhere(|rig| {
        for (input, sign) in [(5, 1), (-5, -1)] {
            let (mut tx, u) = channel(1);
            tx.send(input).unwrap();
            assert!(rig.output(|v| Sign(u, v)).into_iter().eq([sign]));
        }
    });
}
