//! Tasks are woken when they can go on, left alone until then, and never hold the executor.

use crate::common::*;
use crate::{A_WHILE, all, in_tasks};
use futures_util::{SinkExt, StreamExt};
use kpn_runtime::{channel, kahn};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};
use tokio::time::{sleep, timeout};

kahn! {
    #[blocking] process Late(out v) { std::thread::sleep(A_WHILE / 4); v <- 7; }
}

#[derive(Default)]
struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

fn counting() -> (Arc<Wakes>, Waker) {
    let wakes = Arc::<Wakes>::default();
    (wakes.clone(), wakes.into())
}

#[test]
fn the_other_end_wakes_the_latest_waker_at_once() {
    let (mut tx, mut rx) = channel(1);
    let [(old, first), (reader, second), (writer, third)] = [(); 3].map(|()| counting());
    assert!(rx.poll_next_unpin(&mut Context::from_waker(&first)).is_pending());
    assert!(rx.poll_next_unpin(&mut Context::from_waker(&second)).is_pending());
    let before = old.0.load(SeqCst);
    tx.send(1).unwrap();
    assert!(reader.0.load(SeqCst) > 0 && old.0.load(SeqCst) == before);

    assert!(tx.poll_ready_unpin(&mut Context::from_waker(&third)).is_pending());
    assert_eq!(rx.recv(), Some(1));
    assert!(writer.0.load(SeqCst) > 0);
    assert_eq!(tx.poll_ready_unpin(&mut Context::from_waker(&third)), Poll::Ready(Ok(())));
}

#[test]
fn the_end_of_a_network_wakes_its_waiter_at_once() {
    let network = SETUPS[3].build().spawn(Chatter());
    let (wakes, waker) = counting();
    let mut joining = pin!((&network).into_future());
    assert!(joining.as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
    network.cancel();
    assert!(wakes.0.load(SeqCst) > 0);
}

#[test]
fn a_waiting_task_is_seldom_polled() {
    in_tasks(Setup::is_typical, |rig| async move {
        let (_tx, forward, mut rx) = between(1, Forward::<u8>);
        rig.spawn(forward);
        let (mut polls, start) = (0, std::time::Instant::now());
        let wait = std::future::poll_fn(|context| {
            polls += 1;
            rx.poll_next_unpin(context)
        });
        assert!(timeout(3 * A_WHILE, wait).await.is_err());
        assert!(polls <= 12 + start.elapsed().as_millis() / 50, "{polls} polls");
    });
}

#[test]
fn an_endless_stream_leaves_time_for_timers() {
    in_tasks(all, |rig| async move {
        let (tx, rx) = channel(1024);
        let network = rig.spawn(Count(ENDLESS, tx));
        assert!(timeout(A_WHILE / 10, rx.count()).await.is_err());
        network.await.unwrap();

        let (mut tx, _rx) = channel(usize::MAX);
        let flood = async { while tx.feed(()).await.is_ok() {} };
        assert!(timeout(A_WHILE / 10, flood).await.is_err());
    });
}

#[test]
fn work_from_a_blocking_process_is_noticed_with_or_without_workers() {
    in_tasks(all, |rig| async move {
        let (processes, rx) = piped(1, Late, Forward);
        rig.spawn(processes);
        assert_eq!(rx.collect::<Vec<_>>().await, [7]);
    });
}

#[test]
fn a_task_goes_on_when_the_workers_are_dismissed() {
    in_tasks(
        |setup| setup.is_typical() && setup.workers > 0,
        |rig| async move {
            let (tx, total, mut rx) = between(1, Total);
            rig.spawn(total);
            let waiter = tokio::spawn(async move { rx.next().await });
            sleep(A_WHILE / 10).await;
            rig.set_workers(0);
            sleep(A_WHILE / 2).await;
            drop(tx);
            assert_eq!(waiter.await.unwrap(), Some(0));
        },
    );
}

#[test]
fn a_task_runs_a_network_without_workers_that_is_upstream_of_its_own() {
    in_tasks(Setup::is_typical, |rig| async move {
        let ([count, forward], rx) = piped(1, |v| Count(300, v), Forward);
        let (_upstream, _own) = (SETUPS[0].build().spawn(count), rig.spawn(forward));
        assert_eq!(rx.count().await, 300);
    });
}
