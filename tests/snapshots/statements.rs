//! Every statement of the language, suspended at every point and resumed elsewhere.

use crate::harness::survives;
use kpn_runtime::kahn;
use kpn_runtime::processes::durable::{Duplicate, Join, Map};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

#[test]
fn figure_3_1_and_shadowing() {
    kahn! {
        #[durable]
        process Sums(int total, in u, out v) {
            int x;
            while (1) {
                x <- u;
                let x = x * 2;
                total := total + x;
                { let x = format!("{x}"); v <- total; v <- x.len() as i64; }
                v <- x;
                v <- u;
            }
        }
    }
    assert_eq!(survives(7, |u, v| Sums(100, u, v))[..8], [100, 1, 0, 1, 104, 1, 4, 3]);
}

#[test]
fn loops_over_ranges() {
    kahn! {
        #[durable]
        process Ranges(in _u, out v) {
            for n in 0..3 { v <- n; }
            for n in 254..=255_u8 { v <- n.into(); v <- -1; }
            for n in (0..3).rev() { v <- n; }
            for n in (i8::MIN..=-126).rev() { v <- n.into(); }
            for n in (1..11).step_by(4) { v <- n; }
            for n in (249..=255_u8).step_by(3) { v <- n.into(); }
            for letter in 'a'..='b' { v <- letter as i64; }
            for n in (0..i64::MAX).rev() { v <- n; if n % 2 == 1 { break; } }
            for n in 7.. { v <- n; if n == 8 { break; } }
            for n in (0..).step_by(3) { v <- n; if n > 4 { break; } }
            let mut rest = 1..=2;
            while let Some(n) = rest.next() { v <- n; }
        }
    }
    assert_eq!(survives(0, Ranges).len(), 30);
}

#[test]
fn loops_over_collections_and_adapters() {
    kahn! {
        #[durable]
        #[allow(deprecated, reason = "the values of the hash map are all the same")]
        process Collections(in _u, out v: String) {
            for word in ["a", "b", "c"].map(String::from) { v <- word; }
            for n in vec![1.5, f64::NAN] { v <- n.to_string(); }
            for (key, value) in BTreeMap::from([(1, 'x'), (2, 'y')]) { v <- format!("{key}{value}"); }
            for n in BTreeSet::from([3, 4]) { v <- n.to_string(); }
            for n in VecDeque::from([5, 6]) { v <- n.to_string(); }
            for (_, same) in HashMap::from([(1, 0), (2, 0)]) { v <- same.to_string(); }
            for (index, n) in vec![7, 8, 9].into_iter().rev().enumerate() { v <- format!("{index}{n}"); }
            for (a, b) in (0..).zip([10, 11]).skip(1).chain([(5, 5)]) { v <- format!("{a}{b}"); }
            for n in (0..9).rev().step_by(4) { v <- n.to_string(); }
        }
    }
    assert_eq!(
        survives(0, Collections).join(" "),
        "a b c 1.5 NaN 1x 2y 3 4 5 6 0 0 09 18 27 111 55 8 4 0"
    );
}

#[test]
fn windows_and_chunks() {
    kahn! {
        #[durable]
        process Slices(in u, out v: Vec<i64>) {
            for w in u.windows(3) { v <- w.to_vec(); if w[0] == 2 { break; } }
            for (i, w) in u.windows(2).step_by(3).enumerate() {
                for (j, x) in w.iter().rev().enumerate() { v <- vec![i as i64, j as i64, *x]; }
                if i == 2 { break; }
            }
            for (i, x) in u.enumerate() { v <- vec![x]; if i == 1 { break; } }
            for c in u.chunks(3).overlap(1) { for x in c { v <- vec![*x]; } v <- c.to_vec(); }
        }
    }
    assert_eq!(survives(24, Slices).last().unwrap(), &[21, 22, 23]);
}

#[test]
fn bursts_batches_and_bundles() {
    kahn! {
        #[durable]
        #[batched]
        process Deal(in u, out vs: [int]) {
            for x in u { vs[x as usize % vs.len()] <- ..(0..x % 3).map(|n| n + x); }
        }
        #[durable]
        process Add(in us: [int], out v) {
            loop {
                let mut sum = 0;
                for lane in 0..us.len() { let x <- us[lane]; sum += x; }
                v <- sum;
            }
        }
        #[durable]
        process Whole(in u, out v) {
            reconfigure {
                channel dealt[2][1];
                channel joined[1];
                channel copies[3][1];
                Deal(u, dealt);
                Join(dealt, joined);
                Duplicate(joined, copies);
                Add(copies, v);
            }
        }
    }
    assert_eq!(survives(30, Whole).len(), 30);
}

#[derive(Clone, PartialEq, Debug, Serialize, Deserialize)]
struct Odd {
    nested: Option<Option<()>>,
    wide: i128,
    any: serde_json::Value,
}

#[test]
fn generics_patterns_and_odd_values() {
    kahn! {
        #[durable]
        process Repeat<T, const N: usize>((first, times): (T, usize), #[rebuilt] int extra, _guard: String, in u, out v: T) {
            for _ in u {
                for _ in 0..times * N + extra as usize { v <- first.clone(); }
            }
        }
    }
    let odd = || Odd { nested: Some(None), wide: i128::MIN, any: serde_json::json!({"a": [null]}) };
    let output = survives(2, move |u, v| Repeat::<_, 2>((odd(), 1), 1, "kept".into(), u, v));
    assert_eq!(output, vec![odd(); 6]);
}

#[test]
fn reconfigure_wherever_it_may_stand() {
    /// It cannot be saved, and is made after the last channel statement.
    #[derive(Clone)]
    struct Plan(i64);
    kahn! {
        #[durable]
        process Stage(int depth, in u, out v) {
            if depth == 0 {
                for x in u { if x < 12 { v <- x; } else { reconfigure { Stage(-1, u, v); } } }
                return;
            }
            let x <- u else { reconfigure { Map(|x| x, u, v); } };
            v <- x;
            let plan = Plan(x + depth);
            let add = move |y: i64| y + plan.0;
            match depth {
                ..0 => reconfigure { Map(add, u, v); },
                _ => reconfigure { channel c[1]; Stage(depth - 1, u, c); Map(add, c, v); },
            }
        }
    }
    assert_eq!(survives(20, |u, v| Stage(4, u, v)).len(), 19);
    assert_eq!(survives(2, |u, v| Stage(4, u, v)), [0, 5]);
}

#[test]
fn reconfigure_straight_after_each_kind_of_receive() {
    kahn! {
        #[durable]
        process Tail(int from, out v) { for i in from..from + 9 { v <- i; } }

        #[durable]
        process After(int kind, in u, out v) {
            if kind == 0 {
                let first <- u;
                reconfigure { Map(move |x| x + first + 1, u, v); }
            } else if kind == 1 {
                let mut last = 0;
                for _ in 0..2 { last <- u; }
                last <- u;
                reconfigure { Tail(last, v); }
            } else if kind == 2 {
                let _ <- u;
                let second <- u else { reconfigure { Tail(7, v); } };
                reconfigure { Tail(second, v); }
            } else if kind == 3 {
                for x in u { reconfigure { Tail(x + 3, v); } }
            } else if kind == 4 {
                for pair in u.windows(2) { let x = pair[1]; reconfigure { Tail(x + 3, v); } }
            } else {
                loop {
                    let x <- u else { reconfigure { Tail(5, v); } };
                    if x == 3 { reconfigure { Tail(6, v); } }
                }
            }
        }
    }
    assert_eq!(survives(10, |u, v| After(0, u, v)), Vec::from_iter(2..11));
    for (kind, inputs, from) in
        [(1, 3, 2), (2, 1, 7), (2, 2, 1), (3, 1, 3), (4, 2, 4), (5, 2, 5), (5, 4, 6)]
    {
        assert_eq!(survives(inputs, move |u, v| After(kind, u, v)), Vec::from_iter(from..from + 9));
    }
}
