//! `Stream` and `Sink`.

use crate::common::*;
use crate::{A_WHILE, all, in_tasks};
use futures_util::stream::{self, FusedStream};
use futures_util::{FutureExt, SinkExt, StreamExt};
use kpn_runtime::{ErrorKind, SendError, channel};
use tokio::time::{sleep, timeout};

#[test]
fn tokens_pass_from_a_task_through_a_network_to_a_task() {
    in_tasks(all, |rig| async move {
        let (tx, stages, mut rx) = chain(3, 1);
        let network = rig.spawn(stages);
        let feeder = tokio::spawn(stream::iter(0..1000).map(Ok).forward(tx));
        assert!((&mut rx).collect::<Vec<_>>().await.into_iter().eq(0..1000));
        assert!(rx.is_terminated() && rx.error().is_none() && rx.next().await.is_none());
        feeder.await.unwrap().unwrap();
        network.await.unwrap();
    });
}

#[test]
fn a_task_and_a_thread_share_a_channel_with_no_network() {
    in_tasks(Setup::is_typical, |_| async {
        let ((mut there, from_task), (mut to_task, mut back)) = (channel(1), channel(1));
        let echo = std::thread::spawn(move || to_task.send_all(from_task));
        for token in 0..500 {
            there.feed(token).await.unwrap();
            assert_eq!(back.next().await, Some(token));
        }
        drop(there);
        assert_eq!(back.next().await, None);
        echo.join().unwrap().unwrap();
    });
}

#[test]
fn cancelling_loses_and_repeats_no_token() {
    in_tasks(all, |rig| async move {
        let (mut tx, stages, mut rx) = chain(2, 1);
        let _network = rig.spawn(stages);
        let (mut sent, mut received) = (0, 0);
        while received < 1000 {
            tokio::select! {
                result = tx.feed(sent) => {
                    result.unwrap();
                    sent += 1;
                }
                token = rx.next() => {
                    assert_eq!(token, Some(received));
                    received += 1;
                }
                () = tokio::task::yield_now() => {}
            }
        }
    });
}

#[test]
fn closing_ends_the_stream_and_refuses_later_tokens() {
    in_tasks(all, |rig| async move {
        let (mut tx, total, mut rx) = between(4, Total);
        rig.spawn(total);
        SinkExt::send(&mut tx, 7).await.unwrap();
        tx.close().await.unwrap();
        tx.close().await.unwrap();
        assert_eq!(rx.next().await, Some(7));
        assert_eq!(tx.feed(8).await, Err(SendError(8)));
        assert_eq!(tx.send(9), Err(SendError(9)));
    });
}

#[test]
fn a_failure_wakes_both_ends() {
    in_tasks(all, |rig| async move {
        let ((_silent, a), (mut tx, b), (out, mut rx)) = (channel(1), channel(1), channel(1));
        let network = rig.spawn(LeftFirst(a, b, out));
        tx.feed(0).await.unwrap();
        let sender = tokio::spawn(async move { tx.feed(1).await });
        let receiver = tokio::spawn(async move { (rx.next().await, rx.error()) });
        sleep(A_WHILE / 10).await;
        network.cancel();
        assert_eq!(sender.await.unwrap(), Err(SendError(1)));
        let (token, error) = receiver.await.unwrap();
        assert_eq!((token, error.unwrap().kind()), (None, ErrorKind::Cancelled));
    });
}

#[test]
fn an_end_passes_between_polls_blocking_calls_and_a_process() {
    in_tasks(all, |rig| async move {
        let (mut tx, mut rx) = channel(4);
        assert_eq!(rx.next().now_or_never(), None);
        tx.feed(1).await.unwrap();
        tx.send(2).unwrap();
        assert_eq!((rx.recv(), rx.next().await), (Some(1), Some(2)));
        assert_eq!(rx.next().now_or_never(), None);
        let (out, mut total) = channel(1);
        rig.spawn([Count(100, tx), Total(rx, out)]);
        assert_eq!(total.next().await, Some(triangle(100)));
    });
}

#[test]
fn a_task_that_awaits_is_not_a_blocked_thread() {
    // The task's own thread makes the ends, so a blocking `send` or `join` would grow a channel.
    in_tasks(Setup::is_typical, |rig| async move {
        let (mut tx, forward, mut rx) = between(1, Forward);
        let network = rig.spawn(forward);
        let flood = async {
            for token in 0..100 {
                tx.feed(token).await.unwrap();
            }
        };
        assert!(timeout(A_WHILE, flood).await.is_err());
        assert!(timeout(A_WHILE, &network).await.is_err());
        assert_eq!(Vec::from_iter(network.stats().channels.iter().map(|row| row.growths)), [0, 0]);
        assert_eq!(rx.next().await, Some(0));
    });
}

#[test]
fn an_end_that_a_task_has_polled_is_no_longer_its_maker_s() {
    on(Setup::is_typical, |rig| {
        let (tx, mut rx) = channel(1);
        assert_eq!(rx.next().now_or_never(), None);
        let network = rig.spawn(Count(100, tx));
        assert!(network.join_timeout(A_WHILE).is_none());
        assert_eq!(network.stats().channels[0].growths, 0);
    });
}
