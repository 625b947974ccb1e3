//! `Sender` and `Receiver`.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::{Receiver, RecvTimeoutError, SendError, Sender, TryRecvError, TrySendError};
use kpn_runtime::{channel, kahn};
use std::cell::Cell;
use std::thread;
use std::time::{Duration, Instant};

kahn! {
    process Difference(in a, in b, out v) { loop { let x <- a; let y <- b; v <- x - y; } }
}

#[test]
fn ends_cross_threads_with_tokens_that_are_not_sync() {
    in_time("no runtime", || {
        let (mut tx, rx): (Sender<Cell<i64>>, Receiver<_>) = channel(3);
        let writer = thread::spawn(move || tx.send_all((0..10_000).map(Cell::new)).is_ok());
        let reader = thread::spawn(move || rx.into_iter().map(Cell::into_inner).eq(0..10_000));
        assert!(writer.join().unwrap() && reader.join().unwrap());
    });
}

#[test]
fn the_calls_that_do_not_wait_tell_empty_and_full_from_gone() {
    in_time("no runtime", || {
        let (mut tx, mut rx) = channel(1);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(rx.recv_timeout(Duration::ZERO), Err(RecvTimeoutError::Timeout));
        let refused = (0..100_000).find(|&x| tx.try_send(x).is_err()).unwrap();
        assert_eq!(tx.try_send(-1), Err(TrySendError::Full(-1)));
        drop(tx);
        assert!(std::iter::from_fn(|| rx.try_recv().ok()).eq(0..refused));
        assert_eq!(rx.try_recv(), Err(TryRecvError::Disconnected));
        assert_eq!(rx.recv_timeout(Duration::MAX), Err(RecvTimeoutError::Disconnected));
        assert_eq!((rx.recv(), rx.recv()), (None, None));
        assert!(rx.error().is_none());
    });
}

#[test]
fn a_send_to_a_dropped_receiver_gives_the_token_back() {
    let (mut tx, rx) = channel(8);
    tx.send("read by nobody").unwrap();
    drop(rx);
    assert_eq!(tx.send("a"), Err(SendError("a")));
    assert_eq!(tx.try_send("b"), Err(TrySendError::Disconnected("b")));
    assert_eq!(tx.send_all(["c", "d"]), Err(SendError("c")));
}

#[test]
fn a_slice_stops_where_single_tokens_would_when_the_reader_ends() {
    on(
        |setup| setup.workers == 0 && setup.chaos.is_none(),
        |rig| {
            let send = |all: fn(&mut Sender<i64>) -> Result<(), SendError<i64>>| {
                let (mut tx, take, _rx) = between(64, |u, v| Take(1, u, v));
                let _network = rig.spawn(take);
                all(&mut tx)
            };
            assert_eq!(send(|tx| tx.send_all([1, 2, 3])), Err(SendError(2)));
            assert_eq!(send(|tx| tx.send_slice(&[1, 2, 3])), Err(SendError(2)));
        },
    );
}

#[test]
fn a_blocked_send_returns_when_the_reader_ends() {
    everywhere(|rig| {
        let (mut tx, take, rx) = between(4, |u, v| Take(3, u, v));
        let network = rig.spawn(take);
        assert!(tx.send_all(0..).is_err());
        assert_eq!(tx.send(7), Err(SendError(7)));
        assert!(rx.into_iter().eq(0..3));
        network.join().unwrap();
    });
}

#[test]
fn tokens_may_be_sent_and_read_before_spawn() {
    everywhere(|rig| {
        let (mut tx, mut input) = channel(100);
        tx.send_all(0..100).unwrap();
        drop(tx);
        assert!(input.iter().take(7).eq(0..7));
        assert!(rig.output(|v| Forward(input, v)).into_iter().eq(7..100));
    });
}

#[test]
fn a_process_goes_on_writing_where_the_host_left_off() {
    everywhere(|rig| {
        let (mut tx, rx) = channel(4);
        tx.send_all([-2, -1]).unwrap();
        let network = rig.spawn(Count(100, tx));
        assert!(rx.into_iter().eq(-2..100));
        network.join().unwrap();
    });
}

#[test]
fn a_timed_receive_waits_its_time_and_loses_nothing() {
    everywhere(|rig| {
        let (mut tx, forward, mut rx) = between(1, Forward);
        let network = rig.spawn(forward);
        let start = Instant::now();
        assert_eq!(rx.recv_timeout(A_WHILE / 4), Err(RecvTimeoutError::Timeout));
        assert!(start.elapsed() >= A_WHILE / 4);
        tx.send(1).unwrap();
        assert_eq!(rx.recv_timeout(Duration::MAX), Ok(1));
        drop(tx);
        assert_eq!(rx.recv_timeout(time_limit()), Err(RecvTimeoutError::Disconnected));
        network.join().unwrap();
    });
}

#[test]
fn try_calls_alone_move_a_stream() {
    everywhere(|rig| {
        let (mut tx, stages, mut rx) = chain(3, 2);
        let _network = rig.spawn(stages);
        let (mut sent, mut received) = (0, 0);
        while received < 300 {
            sent += i64::from(tx.try_send(sent).is_ok());
            match rx.try_recv() {
                Ok(x) => assert_eq!(x, std::mem::replace(&mut received, x + 1)),
                Err(error) => assert_eq!(error, TryRecvError::Empty),
            }
            thread::yield_now();
        }
    });
}

#[test]
fn timed_and_try_calls_return_though_the_network_never_rests() {
    everywhere(|rig| {
        let (mut tx, forward, mut rx) = between(1, Forward::<i64>);
        let network = rig.spawn([Chatter(), forward]);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(rx.recv_timeout(A_WHILE / 10), Err(RecvTimeoutError::Timeout));
        assert!(network.join_timeout(A_WHILE / 10).is_none());
        assert_eq!(tx.try_send(1), Ok(()));
        network.cancel();
    });
}

#[test]
fn each_end_may_have_its_own_thread() {
    everywhere(|rig| {
        let ((mut left, a), (mut right, b)) = (channel(2), channel(3));
        thread::spawn(move || left.send_all((0..2000).map(|x| 3 * x)).unwrap());
        thread::spawn(move || right.send_all(0..2000).unwrap());
        let differences = rig.output(|v| Difference(a, b, v));
        assert!(differences.into_iter().eq((0..2000).map(|x| 2 * x)));
    });
}

#[test]
fn send_all_delivers_each_item_before_it_asks_for_the_next() {
    everywhere(|rig| {
        let (mut tx, forward, mut rx) = between(64, Forward);
        let _network = rig.spawn(forward);
        let echoed = (0..50).inspect(|&x| assert!(x == 0 || rx.recv() == Some(x - 1)));
        tx.send_all(echoed).unwrap();
    });
}

#[test]
fn a_process_that_is_never_spawned_releases_its_ends() {
    in_time("no runtime", || {
        let ledger = Ledger::default();
        let (mut tx, forward, mut rx) = between(4, Forward);
        assert!(tx.send(ledger.token(0)).is_ok());
        drop(forward);
        assert!(tx.send(ledger.token(1)).is_err());
        assert!(rx.recv().is_none());
        drop(tx);
        assert_eq!(ledger.alive(), 0);
    });
}
