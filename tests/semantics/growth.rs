//! Rule 6: wait cycles through a full channel.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::{ErrorKind, Receiver, Sender, channel, kahn};
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::thread;

every_kind! {
    process write_then_read(int n, in u, out v, out total) {
        for x in 0..n { v <- x; }
        let mut sum = 0;
        for _ in 0..n { let x <- u; sum += x; }
        total <- sum;
    }
}

kahn! {
    process Window(n: usize, in u, out v) { for w in u.windows(n) { v <- w[0] + w[n - 1]; } }
    process Burst(int n, out v) { v <- ..(0..n); }
    /// Each round needs one more token of room than the last.
    process Rounds(int rounds, out data, out sizes) {
        for n in 0..rounds { for x in 0..n { data <- x; } sizes <- n; }
    }
    process Batches(in data, in sizes, out v) {
        for n in sizes {
            let mut sum = 0;
            for _ in 0..n { let x <- data; sum += x; }
            v <- sum;
        }
    }
    process Widening(int rounds, out v) {
        reconfigure {
            channel data[1]; channel sizes[1];
            Rounds(rounds, data, sizes); Batches(data, sizes, v);
        }
    }
    #[exclusive]
    process Tally(forwarded: Arc<AtomicI64>, in u, out v) {
        for x in u { forwarded.store(x, SeqCst); v <- x; }
    }
    #[exclusive]
    process Probe(forwarded: Arc<AtomicI64>, in left, in narrow, out v) {
        for _ in left {}
        v <- forwarded.load(SeqCst);
        for _ in narrow {}
    }
    /// `wide` and `narrow` fill up in one cycle. Sends how many tokens `narrow` came to hold.
    process Unequal(forwarded: Arc<AtomicI64>, out v) {
        reconfigure {
            channel all[16]; channel left[16]; channel wide[10_000]; channel narrow[1];
            Count(50_000, all);
            Fork(all, left, wide);
            Tally(forwarded.clone(), wide, narrow);
            Probe(forwarded, left, narrow, v);
        }
    }
}

#[test]
fn a_diamond_grows_its_full_branch() {
    everywhere(|rig| assert_eq!(rig.output(|v| Diamond(20_000, v)), [2 * triangle(20_000)]));
}

#[test]
fn a_channel_grows_again_whenever_it_must() {
    everywhere(|rig| {
        assert!(rig.output(|v| Widening(200, v)).into_iter().eq((0..200).map(triangle)));
    });
}

#[test]
fn a_cycle_of_writers_grows() {
    everywhere(|rig| {
        for (one, other) in kinds!(write_then_read).into_iter().zip(kinds!(write_then_read)) {
            let ((a, from_a), (b, from_b)) = (channel(1), channel(1));
            let ((c, first), (d, second)) = (channel(1), channel(1));
            rig.run([one(3000, from_b, a, c), other(3000, from_a, b, d)]).unwrap();
            assert!(first.into_iter().chain(second).eq([triangle(3000); 2]));
        }
    });
}

#[test]
fn a_channel_from_a_process_to_itself_grows() {
    everywhere(|rig| {
        for process in kinds!(write_then_read) {
            let (next, back) = channel(1);
            assert_eq!(rig.output(|v| process(3000, back, next, v)), [triangle(3000)]);
        }
    });
}

#[test]
fn a_cycle_across_two_networks_grows() {
    everywhere(|rig| {
        let (next, forward, back) = between(1, Forward);
        let other = rig.spawn(forward);
        assert_eq!(rig.output(|v| write_then_read::Plain(3000, back, next, v)), [triangle(3000)]);
        other.join().unwrap();
    });
}

#[test]
fn a_cycle_is_found_while_the_rest_of_the_network_runs() {
    everywhere(|rig| {
        let (out, mut rx) = channel(1);
        let network = rig.spawn([Chatter(), Diamond(2000, out), Chatter()]);
        assert_eq!(rx.recv(), Some(2 * triangle(2000)));
        network.cancel();
    });
}

#[test]
fn the_smallest_full_channel_is_the_one_that_grows() {
    everywhere(|rig| {
        let held = rig.output(|v| Unequal(Arc::default(), v))[0];
        assert!(held >= 5000, "the narrow channel only grew to {held}");
    });
}

#[test]
fn windows_and_bursts_may_exceed_the_capacity() {
    everywhere(|rig| {
        let (processes, rx) = piped(1, |v| Burst(3000, v), |u, v| Window(2500, u, v));
        let network = rig.spawn(processes);
        assert!(rx.into_iter().eq((0..=500).map(|x| 2 * x + 2499)));
        network.join().unwrap();
    });
}

#[test]
fn growth_ends_at_the_memory_limit_and_names_the_channel() {
    limited_to(1 << 18, |rig| {
        let (tokens, result) = rig.outcome(|v| Diamond(ENDLESS, v));
        assert_eq!(tokens, [0; 0]);
        assert_fails(result, ErrorKind::MemoryLimit, &["right", "processes.rs"]);
        rig.assert_usable();
    });
}

#[test]
fn the_limit_is_for_each_network_and_not_for_what_tokens_own() {
    limited_to(1 << 20, |rig| {
        let start = |_| {
            let (mut tx, forward, rx) = between(30_000, Forward);
            tx.send_all(0..30_000i64).unwrap();
            (rig.spawn(forward), rx)
        };
        for (network, rx) in (0..8).map(start).collect::<Vec<_>>() {
            network.join().unwrap();
            assert!(rx.into_iter().eq(0..30_000));
        }
        let (mut tx, input) = channel(4);
        tx.send_all(vec![vec![7u8; 2 << 20]; 4]).unwrap();
        drop(tx);
        assert_eq!(rig.output(|v| Forward(input, v)).len(), 4);
    });
}

#[test]
fn one_thread_may_send_everything_and_then_read() {
    everywhere(|rig| {
        let (mut tx, stages, rx) = chain(3, 1);
        let network = rig.spawn(stages);
        tx.send_all(0..20_000).unwrap();
        drop(tx);
        assert!(rx.into_iter().eq(0..20_000));
        network.join().unwrap();
    });
}

#[test]
fn one_thread_may_run_and_then_read() {
    everywhere(|rig| {
        let (processes, rx) = piped(1, |v| Count(20_000, v), Forward);
        rig.run(processes).unwrap();
        assert!(rx.into_iter().eq(0..20_000));
    });
}

#[test]
fn one_thread_may_read_two_outputs_one_after_the_other() {
    everywhere(|rig| {
        let (out, second) = channel(1);
        let (processes, first) = piped(1, |v| Count(5000, v), |u, v| Fork(u, v, out));
        let network = rig.spawn(processes);
        assert!(first.into_iter().eq(0..5000) && second.into_iter().eq(0..5000));
        network.join().unwrap();
    });
}

#[test]
fn one_thread_may_overfill_a_channel_before_spawn() {
    everywhere(|rig| {
        let (mut tx, input) = channel(1);
        tx.send_all(0..1000).unwrap();
        let (out, mut rx) = channel(1);
        let total = Total(input, out);
        tx.send_all(1000..10_000).unwrap();
        drop(tx);
        rig.run(total).unwrap();
        assert_eq!(rx.recv(), Some(triangle(10_000)));
    });
}

#[test]
fn a_cycle_through_two_host_threads_grows() {
    everywhere(|rig| {
        let ((there, out, from_first), (back, home, from_second)) = (chain(1, 1), chain(1, 1));
        let _networks = (rig.spawn(out), rig.spawn(home));
        let both_own_their_ends = Barrier::new(2);
        let exchange = |mut tx: Sender<i64>, mut rx: Receiver<i64>| {
            assert!(rx.try_recv().is_err());
            both_own_their_ends.wait();
            tx.send_all(0..3000).unwrap();
            drop(tx);
            assert!(rx.into_iter().eq(0..3000));
        };
        thread::scope(|scope| {
            scope.spawn(|| exchange(there, from_second));
            scope.spawn(|| exchange(back, from_first));
        });
    });
}

#[test]
fn a_cycle_through_the_host_waits_at_the_limit() {
    limited_to(1 << 17, |rig| {
        let (out, rx) = channel(1);
        let network = rig.spawn(Count(60_000, out));
        // The receiver moves unseen, so this thread's `join` seems to close a cycle.
        let reader = thread::spawn(move || {
            thread::sleep(4 * A_WHILE);
            rx.into_iter().eq(0..60_000)
        });
        network.join().unwrap();
        assert!(reader.join().unwrap());
    });
}

kahn! {
    process Spinning(out v) {
        reconfigure { channel next[1]; channel back[1]; Successor(back, next); Fork(next, back, v); }
    }
}

#[test]
fn growth_for_the_host_leaves_room_for_the_rest_of_the_network() {
    with_setups(Setup::is_typical, |setup| {
        for _ in 0..10 {
            let (rig, (out, _unread)) = (setup.limited(128 << 10), channel(1));
            let network = rig.spawn(Spinning(out));
            assert!(network.join_timeout(std::time::Duration::from_millis(80)).is_none());
            network.cancel();
        }
    });
}
