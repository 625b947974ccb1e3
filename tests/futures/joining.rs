//! Awaiting a network.

use crate::common::*;
use crate::{A_WHILE, all, in_tasks};
use futures_util::StreamExt;
use kpn_runtime::{ErrorKind, Runtime, channel, kahn};
use std::sync::Arc;
use tokio::time::{sleep, timeout};

kahn! {
    #[blocking] process Hang(gate: Gate) { gate.pass(); }
    process Crash(int n) { assert!(n == 0, "as planned"); }
}

#[test]
fn awaiting_gives_what_a_join_would() {
    in_tasks(all, |rig| async move {
        let (tx, mut rx) = channel(1);
        let network = rig.spawn(Diamond(100, tx));
        (&network).await.unwrap();
        assert_fails(network.add(Chatter()), ErrorKind::Wiring, &["joined"]);
        network.await.unwrap();
        assert_eq!(rx.next().await, Some(2 * triangle(100)));
        assert_fails(rig.spawn(Stuck()).await, ErrorKind::Deadlock, &["eggs"]);
        assert_fails(rig.spawn(Crash(1)).await, ErrorKind::Panic, &["as planned"]);
    });
}

#[test]
fn giving_up_leaves_the_network_running_and_open() {
    in_tasks(all, |rig| async move {
        let network = rig.spawn(Chatter());
        assert!(timeout(A_WHILE / 10, &network).await.is_err());
        let (tx, rx) = channel(1);
        network.add(Count(3, tx)).unwrap();
        assert_eq!(rx.collect::<Vec<_>>().await, [0, 1, 2]);
        network.cancel();
        assert_fails(network.await, ErrorKind::Cancelled, &[]);
    });
}

#[test]
fn many_tasks_await_one_network() {
    in_tasks(all, |rig| async move {
        let (tx, rx) = channel::<u8>(1);
        let network = Arc::new(rig.spawn(Discard(rx)));
        let tasks: Vec<_> = (0..20).map(|_| tokio::spawn((&*network).into_future())).collect();
        sleep(A_WHILE / 10).await;
        drop((network, tx));
        for task in tasks {
            task.await.unwrap().unwrap();
        }
    });
}

#[test]
fn a_failure_does_not_wait_for_a_process_that_is_stuck() {
    in_tasks(Setup::is_typical, |rig| async move {
        let gate = Gate::shut();
        let network = rig.spawn(Hang(gate.clone()));
        until(|| gate.arrivals() == 1);
        let waiter = tokio::spawn((&network).into_future());
        network.add(Crash(1)).unwrap();
        assert_fails(waiter.await.unwrap(), ErrorKind::Panic, &[]);
        gate.open();
    });
}

#[test]
fn the_trace_is_written_when_the_await_ends() {
    in_tasks(
        |setup| setup.workers == 1,
        |_| async {
            let file =
                format!("{}/awaited-{}.json", env!("CARGO_TARGET_TMPDIR"), std::process::id());
            let runtime = Runtime::builder().trace(&file).build().unwrap();
            let (tx, _rx) = channel(1);
            runtime.spawn(Count(1, tx)).await.unwrap();
            assert!(std::fs::read_to_string(&file).unwrap().contains("Count#1"));
            std::fs::remove_file(file).unwrap();
        },
    );
}
