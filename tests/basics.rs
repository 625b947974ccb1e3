//! The classic programs, typed tokens, the host's ends and a frozen worker.

mod common;

use common::*;
use kpn_runtime::{channel, kahn};

kahn! {
    // The example of Kahn's "The semantics of a simple language for parallel programming" (1974).
    process Interleave(in u, in v, out w) {
        int i; int first;
        first := 1;
        while (1) {
            if (first) { i <- u; } else { i <- v; }
            w <- i;
            first := 1 - first;
        }
    }
    process Alternate(in u, out v, out w) {
        while (1) { v <- u; w <- u; }
    }
    process Prefix(int initial, in u, out v) {
        v <- initial;
        while (1) { v <- u; }
    }
    process Kahn(out printed) {
        reconfigure {
            channel x[1]; channel seen[1]; channel y[1]; channel z[1]; channel t1[1]; channel t2[1];
            Interleave(y, z, x);
            Fork(x, seen, printed);
            Alternate(seen, t1, t2);
            Prefix(0, t1, y);
            Prefix(1, t2, z);
        }
    }

    // After Figure 3.18 of the thesis: a half-read block must not hold up its writer.
    process Ask(in answers, out questions, out total) {
        int i; int x; int sum;
        while (i < 15) { questions <- i; i := i + 1; }
        while (i) { x <- answers; sum := sum + x; i := i - 1; }
        total <- sum;
    }
    process Answer(in questions, out answers, out total) {
        int i; int x; int sum;
        while (i < 5) { x <- questions; sum := sum + x; i := i + 1; }
        i := 0;
        while (i < 15) { answers <- i * 100; i := i + 1; }
        while (i - 5) { x <- questions; sum := sum + x; i := i - 1; }
        total <- sum;
    }
    process Exchange(out totals) {
        reconfigure {
            channel questions[10]; channel answers[10]; channel asked[1]; channel answered[1];
            Ask(answers, questions, asked);
            Answer(questions, answers, answered);
            Interleave(asked, answered, totals);
        }
    }

    process Filter(int p, in u, out v) {
        for x in u { if x % p != 0 { v <- x; } }
    }
    process Sift(in u, out primes) {
        let p <- u;
        primes <- p;
        reconfigure { channel c[16]; Filter(p, u, c); Sift(c, primes); }
    }
    process FromTwo(int below, out v) { v <- ..(2..below); }

    process Shout(in lines: String, out words: String) {
        for line in lines { words <- ..line.split(' ').map(str::to_uppercase); }
        words <- String::from("END");
    }

    #[pure]
    process RunningSum(gate: Gate, in u, out v) {
        int sum;
        for x in u {
            if x == 20_000 { gate.pass(); }
            sum := sum + x;
            v <- sum;
        }
    }
}

#[test]
fn kahns_example_alternates_for_as_long_as_it_is_read() {
    everywhere(|rig| {
        let (out, printed) = channel(1);
        let network = rig.spawn(Kahn(out));
        assert!(printed.into_iter().take(1000).eq((0..1000).map(|i| i % 2)));
        network.join().unwrap();
    });
}

#[test]
fn feedback_at_the_declared_capacity() {
    everywhere(|rig| assert_eq!(rig.output(Exchange), [10_500, 105]));
}

#[test]
fn the_sieve_finds_the_primes_by_reconfiguration() {
    everywhere(|rig| {
        let (sieve, primes) = piped(16, |v| FromTwo(3000, v), Sift);
        let network = rig.spawn(sieve);
        assert!(primes.into_iter().eq((2..3000).filter(|n| (2..*n).all(|d| n % d != 0))));
        network.join().unwrap();
    });
}

#[test]
fn heap_tokens_come_back_while_the_input_is_open() {
    everywhere(|rig| {
        let (mut lines, shout, mut words) = between(1, Shout);
        let network = rig.spawn(shout);
        lines.send("one two".into()).unwrap();
        assert_eq!(words.iter().take(2).collect::<Vec<_>>(), ["ONE", "TWO"]);
        drop(lines);
        assert_eq!(words.iter().collect::<Vec<_>>(), ["END"]);
        network.join().unwrap();
    });
}

#[test]
fn a_worker_frozen_for_ever_changes_nothing() {
    on(Setup::may_replay, |rig| {
        let gate = Gate::holding(1);
        let (both, sums) = piped(64, |v| Count(50_000, v), |u, v| RunningSum(gate.clone(), u, v));
        let network = rig.spawn(both);
        assert!(sums.into_iter().eq((1..=50_000).map(triangle)));
        network.join().unwrap();
        assert!(gate.arrivals() >= 2);
    });
}
