//! Tight cycles, whose processes one worker holds all at once.

use crate::common::*;
use kpn_runtime::{Receiver, Runtime, channel, kahn};

const LAPS: i64 = 20_000;

kahn! {
    process Reporter(in u, out report, out v) {
        for x in u { report <- x; v <- x; }
    }
    /// It sends its last token on, and then blocks.
    process Staller(gate: Gate, in back, out next) {
        let mut x = 0;
        for _ in 0..LAPS { next <- x + 1; x <- back; }
        next <- -1;
        gate.pass();
    }
    process OnlyNegative(in u, out v) { for x in u { if x < 0 { v <- x; } } }

    process Accumulate(in back, in inputs, out next, out sums) {
        next <- 0;
        for x in inputs {
            let sum <- back;
            sums <- sum + x;
            next <- sum + x;
        }
    }
    process Twice(in u, out a, out b) { for x in u { a <- 2 * x; b <- x; } }
    process Less(in a, in b, out v) { for x in a { let y <- b; v <- x - y; } }
    /// Running sums, by a cycle that has a diamond in it and a stream from outside.
    process Sums(out sums) {
        reconfigure {
            channel inputs[16]; channel c[6][1];
            Count(LAPS, inputs);
            Accumulate(c[5], inputs, c[0], sums);
            Twice(c[0], c[1], c[2]);
            Forward(c[1], c[3]);
            Forward(c[2], c[4]);
            Less(c[3], c[4], c[5]);
        }
    }
}

/// With one worker, the spare one must take them.
#[test]
fn the_rest_of_a_cycle_goes_on_while_one_of_its_processes_blocks() {
    for workers in [1, 2] {
        in_time("a blocked cycle", move || {
            let (gate, (a, b), (c, d), (e, f)) = (Gate::shut(), channel(1), channel(1), channel(1));
            let ((report, reported), (v, mut rx)) = (channel(16), channel(1));
            let network = Runtime::builder().workers(workers).build().unwrap().spawn([
                Staller(gate.clone(), f, a),
                Forward(b, c),
                Reporter(d, report, e),
                OnlyNegative(reported, v),
            ]);
            assert_eq!(rx.recv(), Some(-1));
            gate.open();
            network.join().unwrap();
        });
    }
}

#[test]
fn a_cycle_with_branches_and_an_input_gives_every_token() {
    on(Setup::is_typical, |rig| assert!(rig.output(Sums).into_iter().eq((1..=LAPS).map(triangle))));
}

kahn! {
    process Dawdle(is_first: bool, in back: String, out next: String) {
        if is_first { next <- String::from("ball"); }
        for ball in back {
            let began = std::time::Instant::now();
            while began.elapsed().as_micros() < 10 {}
            next <- ball;
        }
    }

    /// The last process of a cycle. At the last lap, it waits inside its step for a process outside.
    process Asker(mut answers: Receiver<i64>, in u, out v) {
        for x in u {
            if x < 0 { assert_eq!(answers.recv(), Some(x)); }
            v <- x;
        }
    }
    process Leader(in back, out next, out aside) {
        for x in (0..LAPS).chain([-1]) { next <- x; aside <- x; let _ <- back; }
    }
}

/// Each trip would take 200 times as long as the cycle had run, if its hints piled up.
#[test]
fn a_cycle_of_heavy_tokens_starves_nobody() {
    in_time("a heavy cycle", || {
        let runtime = Runtime::builder().workers(1).build().unwrap();
        let ((a, b), (c, d)) = (channel(1), channel(1));
        let cycle = runtime.spawn([Dawdle(true, d, a), Dawdle(false, b, c)]);
        for _ in 0..20 {
            std::thread::sleep(crate::A_WHILE / 5);
            runtime.run(Count(1, unread())).unwrap();
        }
        cycle.cancel();
    });
}

#[test]
fn a_step_may_wait_for_what_its_cycle_has_sent_aside() {
    for is_same_runtime in [true, false] {
        in_time("a wait inside a cycle", move || {
            let [own, other] = [0, 0].map(|none| Runtime::builder().workers(none).build().unwrap());
            let ((a, b), (c, d)) = (channel(1), channel(1));
            let ((aside, u), (v, answers)) = (channel(16), channel(1));
            let outside = if is_same_runtime { &own } else { &other }.spawn(OnlyNegative(u, v));
            own.run([Leader(d, a, aside), Asker(answers, b, c)]).unwrap();
            outside.join().unwrap();
        });
    }
}
