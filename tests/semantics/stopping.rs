//! Rule 5: stopping what nobody reads any more.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::{ErrorKind, Process, Sender, channel, kahn};
use std::sync::mpsc;

type Log = mpsc::Sender<i64>;

every_kind! {
    process endless(out v) { for x in 0..ENDLESS { v <- x; } }
    process silent(out v) { loop { v <- ..None; } }
    process spread(out lanes: [i64]) {
        loop { for i in 0..lanes.len() { lanes[i] <- 1; } }
    }
}

kahn! {
    process Naturals(out v) {
        reconfigure { channel next[1]; channel back[1]; Successor(back, next); Fork(next, back, v); }
    }
    /// A cycle of cycles, fed by a source and read through a tail.
    process Tangle(out v) {
        reconfigure {
            channel c[8][1];
            Count(ENDLESS, c[0]);
            Mix(c[0], c[3], c[6], c[1]);
            Fork(c[1], c[2], c[4]);
            Forward(c[2], c[3]);
            Fork(c[4], c[5], c[7]);
            Forward(c[5], c[6]);
            Forward(c[7], v);
        }
    }
    process Mix(in u, in a, in b, out v) { loop { v <- u; let _ <- a; let _ <- b; } }
    process SelfFed(in back, out next, out v) { next <- 0; for x in back { next <- x + 1; v <- x; } }
    process Looped(out v) { reconfigure { channel c[1]; SelfFed(c, c, v); } }
    /// Sends 0, 1 and 2, and then works for ever without sending.
    process GoneQuiet(out v) {
        reconfigure { channel all[1]; Naturals(all); Below(3, all, v); }
    }
    process Below(int limit, in u, out v) { for x in u { if x < limit { v <- x; } } }
    process TappedStuck(out v) {
        reconfigure { channel a[1]; channel b[1]; Forward(a, b); Fork(b, a, v); }
    }

    #[exclusive]
    #[drain]
    process Drained(log: Log, in u, out v) { for x in u { log.send(x)?; v <- x; } }
    #[blocking]
    process Tee(log: Log, in u, out v) { for x in u { log.send(x)?; v <- x; } }
    #[drain]
    process DrainedParent(log: Log, in u, out v) {
        v <- u;
        reconfigure { Child(log, u, v); }
    }
    process Child(log: Log, in u, out v) { reconfigure { Drained(log, u, v); } }
    process DrainedCycle(log: Log, int laps, out v) {
        reconfigure {
            channel c[4][1];
            Successor(c[3], c[0]); Take(laps, c[0], c[1]); Drained(log, c[1], c[2]); Fork(c[2], c[3], v);
        }
    }
    process Parent(log: Log, in u, out v) {
        v <- u;
        reconfigure { Drained(log, u, v); }
    }
}

/// Reads the first `n` naturals from a network, and checks that it stops when its reader goes.
#[track_caller]
fn assert_stops(rig: &Rig, n: i64, network: impl Fn(Sender<i64>) -> Process) {
    let (out, rx) = channel(2);
    let running = rig.spawn(network(out));
    assert!(rx.into_iter().take(n as usize).eq(0..n));
    running.join().unwrap();

    let (processes, rx) = piped(2, &network, |u, v| Take(n, u, v));
    let running = rig.spawn(processes);
    assert!(rx.into_iter().eq(0..n));
    running.join().unwrap();

    let (out, rx) = channel(2);
    let running = rig.spawn(network(out));
    drop(rx);
    running.join().unwrap();
}

#[test]
fn an_endless_source_stops() {
    everywhere(|rig| {
        kinds!(endless).into_iter().for_each(|endless| assert_stops(rig, 50, endless));
        rig.run(endless::Plain(unread())).unwrap();
    });
}

#[test]
fn a_loop_of_empty_bursts_gives_way_and_stops() {
    everywhere(|rig| {
        for silent in kinds!(silent) {
            let (outputs, readers): (Vec<_>, Vec<_>) = (0..6).map(|_| channel(1)).unzip();
            let network = rig.spawn(outputs.into_iter().map(silent).collect::<Vec<_>>());
            rig.assert_usable();
            drop(readers);
            network.join().unwrap();
        }
    });
}

#[test]
fn an_endless_cycle_stops() {
    everywhere(|rig| {
        for network in [Naturals, Tangle, Looped] {
            assert_stops(rig, 50, network);
            rig.run(network(unread())).unwrap();
        }
    });
}

#[test]
fn a_process_stops_though_it_never_sends_again() {
    everywhere(|rig| {
        assert_stops(rig, 3, GoneQuiet);
        rig.run(GoneQuiet(unread())).unwrap();
    });
}

#[test]
fn an_endless_reconfiguration_that_reads_stops() {
    everywhere(|rig| {
        let (processes, rx) = piped(2, |v| Count(ENDLESS, v), Reborn);
        let network = rig.spawn(processes);
        assert!(rx.into_iter().take(100).eq(0..100));
        network.join().unwrap();
    });
}

#[test]
fn a_stop_travels_up_a_waiting_chain_to_the_host() {
    everywhere(|rig| {
        let (mut tx, stages, mut rx) = chain(20, 1);
        let network = rig.spawn(stages);
        tx.send(0).unwrap();
        rx.recv().unwrap();
        drop(rx);
        network.join().unwrap();
        assert!(tx.send(1).is_err());
    });
}

#[test]
fn a_stop_crosses_into_another_network() {
    everywhere(|rig| {
        let (out, input) = channel(1);
        let upstream = rig.spawn(Naturals(out));
        assert_eq!(rig.output(|v| Take(2, input, v)), [0, 1]);
        upstream.join().unwrap();
    });
}

#[test]
fn one_reader_is_enough_to_keep_a_process_going() {
    everywhere(|rig| {
        for spread in kinds!(spread) {
            let (lanes, mut readers): (Vec<_>, Vec<_>) = (0..4).map(|_| channel(1)).unzip();
            let network = rig.spawn(spread(lanes));
            let last = readers.swap_remove(2);
            drop(readers);
            assert_eq!(last.into_iter().take(2000).count(), 2000);
            network.join().unwrap();
        }
    });
}

#[test]
fn a_group_that_no_channel_leaves_is_not_stopped() {
    everywhere(|rig| {
        let (_tx, input) = channel::<i64>(1);
        for process in [Chatter(), Discard(input)] {
            let network = rig.spawn(process);
            assert!(network.join_timeout(A_WHILE).is_none());
            network.cancel();
            assert_fails(network.join(), ErrorKind::Cancelled, &[]);
        }
    });
}

#[test]
fn a_stuck_cycle_that_nobody_reads_is_stopped_and_not_reported() {
    everywhere(|rig| rig.run(TappedStuck(unread())).unwrap());
}

#[test]
fn a_draining_process_and_all_that_feeds_it_run_to_the_end() {
    everywhere(|rig| {
        for (stage, first) in
            [(Drained as fn(_, _, _) -> _, 0), (Tee, 0), (Child, 0), (DrainedParent, 1)]
        {
            let (log, logged) = mpsc::channel();
            let ([source, forward], input) = piped(2, |v| Count(500, v), Forward);
            rig.run([source, forward, stage(log, input, unread())]).unwrap();
            assert!(logged.into_iter().eq(first..500));
        }
    });
}

#[test]
fn one_draining_member_keeps_its_cycle_going() {
    everywhere(|rig| {
        let (log, logged) = mpsc::channel();
        rig.run(DrainedCycle(log, 300, unread())).unwrap();
        assert!(logged.into_iter().eq(0..300));
    });
}

#[test]
fn a_stopped_process_never_reconfigures() {
    everywhere(|rig| {
        let (log, logged) = mpsc::channel();
        let (mut tx, parent, rx) = between(4, |u, v| Parent(log, u, v));
        let network = rig.spawn(parent);
        drop(rx);
        network.join().unwrap();
        assert!(tx.send(1).is_err());
        assert_eq!(logged.into_iter().count(), 0);
    });
}

#[test]
fn a_process_whose_reports_nobody_kept_still_has_all_its_effects() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

    kahn! {
        process Store(rows: Arc<AtomicI64>, in u, out reports) {
            for x in u { rows.fetch_add(1, SeqCst); reports <- x; }
        }
        process Nested(rows: Arc<AtomicI64>, in u, out reports) { reconfigure { Store(rows, u, reports); } }
        /// The channel leaves a cycle, from a member that is pure.
        process Circular(rows: Arc<AtomicI64>, in u, out reports) {
            reconfigure { channel there[1]; channel back[1]; Paced(u, back, there, reports); Store(rows, there, back); }
        }
        process Paced(in u, in back, out there, out reports) { for x in u { there <- x; reports <- back; } }
    }
    everywhere(|rig| {
        for process in [Store, Nested, Circular] {
            let (rows, (v, u)) = (Arc::new(AtomicI64::new(0)), channel(16));
            rig.run([Count(5000, v), process(rows.clone(), u, unread())]).unwrap();
            assert_eq!(rows.load(SeqCst), 5000);
        }
        // One that loses a reader which it had is stopped, and so are the library and the pure.
        let ((a, b), (v, mut reports)) = (channel(16), channel(16));
        let network = rig.spawn([Count(ENDLESS, a), Store(Arc::default(), b, v)]);
        assert_eq!(reports.recv(), Some(0));
        drop(reports);
        network.join().unwrap();
        rig.run([kpn_runtime::processes::Source(0.., unread()), Count(ENDLESS, unread())]).unwrap();
    });
}
