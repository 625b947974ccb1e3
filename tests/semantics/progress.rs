//! Rule 3: no token is held back, and no process starves.

use crate::common::*;
use kpn_runtime::{Process, Receiver, Sender, channel, kahn};

every_kind! {
    // After a run of tokens that any batching would gather, it stalls until the last has arrived.
    process send_then_stall(gate: Gate, int n, out v) {
        for x in 0..n { v <- x; }
        gate.pass();
        v <- n;
    }
    process echo(in u, out v) { loop { v <- u; } }
}

kahn! {
    #[drain]
    process Spew(out v) { loop { v <- 0; } }
    #[exclusive]
    #[drain]
    process SpewExclusively(out v) { loop { v <- 0; } }
    process PastTheEnd(in u) { loop { let _ <- u else { continue; }; } }
    process Restless() { reconfigure { Restless(); } }
    process Ouroboros(in back, out next) { next <- 0; loop { next <- back; } }
    process Flood() { reconfigure { channel c[1024]; Count(ENDLESS, c); Discard(c); } }
}

/// Networks that always have work, each of which keeps reaching channel statements.
fn busy_networks() -> Vec<Process> {
    let (next, back) = channel(1);
    vec![
        Chatter(),
        Flood(),
        Spew(unread()),
        SpewExclusively(unread()),
        PastTheEnd(channel(1).1),
        Ouroboros(back, next),
        Restless(),
    ]
}

fn assert_echoes(tx: &mut Sender<i64>, rx: &mut Receiver<i64>, trips: i64) {
    for x in 0..trips {
        tx.send(x).unwrap();
        assert_eq!(rx.recv(), Some(x));
    }
}

#[test]
fn a_result_does_not_wait_for_more_input() {
    everywhere(|rig| {
        for echo in kinds!(echo) {
            for capacity in [1, 1024, usize::MAX] {
                let (mut tx, first, middle) = between(capacity, echo);
                let (out, mut rx) = channel(capacity);
                let _network = rig.spawn([first, Forward(middle, out)]);
                assert_echoes(&mut tx, &mut rx, 50);
                tx.send_all(0..3).unwrap();
                assert!(rx.iter().take(3).eq(0..3));
            }
        }
    });
}

fn assert_arrives_during_stall(rig: &Rig, source: fn(Gate, i64, Sender<i64>) -> Process) {
    for (n, through_a_stage) in [(1, false), (1, true), (777, false), (777, true)] {
        // One thread stalls; a replay of a plain source does not.
        let gate = Gate::holding(1);
        let (out, mut rx) = channel(4096);
        let network = rig.spawn(source(gate.clone(), n, out));
        if through_a_stage {
            let (out, next) = channel(4096);
            network.add(Forward(std::mem::replace(&mut rx, next), out)).unwrap();
        }
        assert!(rx.iter().take(n as usize).eq(0..n));
        gate.open();
        assert!(rx.into_iter().eq([n]));
        network.join().unwrap();
    }
}

#[test]
fn a_token_arrives_while_its_sender_holds_a_worker() {
    on(
        |setup| setup.workers > 1,
        |rig| {
            assert_arrives_during_stall(rig, send_then_stall::Plain);
            assert_arrives_during_stall(rig, send_then_stall::Exclusive);
        },
    );
}

#[test]
fn a_token_arrives_while_its_sender_blocks() {
    everywhere(|rig| assert_arrives_during_stall(rig, send_then_stall::Blocking));
}

#[test]
fn a_token_reaches_a_sleeping_host_while_the_only_worker_is_held() {
    on(
        |setup| setup.workers == 1,
        |rig| {
            for source in [send_then_stall::Plain, send_then_stall::Exclusive] {
                let (gate, (out, mut rx)) = (Gate::shut(), channel(4096));
                let reader = std::thread::spawn(move || rx.iter().take(5).count());
                std::thread::sleep(crate::A_WHILE / 4);
                let _network = rig.spawn(source(gate.clone(), 5, out));
                assert_eq!(reader.join().unwrap(), 5);
                gate.open();
            }
        },
    );
}

#[test]
fn busy_processes_starve_nobody_in_their_network() {
    everywhere(|rig| {
        for busy in busy_networks() {
            let (mut tx, mut processes, mut rx) = chain(2, 1);
            processes.push(busy);
            let network = rig.spawn(processes);
            assert_echoes(&mut tx, &mut rx, 5);
            network.cancel();
        }
    });
}

#[test]
fn busy_networks_starve_no_other_network() {
    everywhere(|rig| {
        let busy: Vec<_> = busy_networks().into_iter().map(|process| rig.spawn(process)).collect();
        assert_eq!(rig.output(|v| Diamond(20, v)), [2 * triangle(20)]);
        busy.iter().for_each(|network| network.cancel());
    });
}

#[test]
fn a_process_that_the_host_does_not_wait_for_runs_too() {
    everywhere(|rig| {
        let (gate, (out, mut rx)) = (Gate::holding(0), channel(4));
        let ([source, gated], end) =
            piped(1, |v| Count(50, v), |u, v| Gated(gate.clone(), 49, u, v));
        let network = rig.spawn([Count(ENDLESS, out), source, gated, Discard(end)]);
        assert!(rx.iter().any(|_| gate.arrivals() > 0));
        drop(rx);
        network.join().unwrap();
    });
}
