//! Under chaos, a `#[pure]` process that is not pure fails its network, or else gives the right answer.

use crate::common::*;
use crate::outcome;
use kpn_runtime::processes::pure::{FlatMap, Map, Source};
use kpn_runtime::{ErrorKind, Process, Receiver, Sender, kahn};
use std::collections::HashSet;

#[derive(Clone, Hash)]
struct Member(u32);

#[derive(Clone, Hash)]
struct Hashed(i64);

fn members(size: i64, x: i64) -> Vec<i64> {
    Vec::from_iter(HashSet::<i64>::from_iter(size * x..size * x + size))
}

kahn! {
    #[pure]
    process Plain(int size, in u, out v) { for x in u { for it in members(size, x) { v <- it; } } }
    #[pure]
    process Burst(int size, in u, out v) { for x in u { v <- ..members(size, x); } }
    #[pure]
    process Wrapping(int size, in u, out v: Member) {
        for x in u { for it in members(size, x) { v <- Member(it as u32); } }
    }
    #[pure]
    process Declared(int size, in u, out v) {
        reconfigure {
            channel c[4]: Hashed;
            FlatMap(move |x| Vec::from_iter(members(size, x).into_iter().map(Hashed)), u, c);
            Map(|it: Hashed| it.0, c, v);
        }
    }
    #[pure]
    process Named(int size, in u, out v) {
        reconfigure { channel c[4]; Wrapping(size, u, c); Map(|it: Member| it.0 as i64, c, v); }
    }
    #[pure]
    process Sorted(int size, in u, out v) {
        for x in u {
            let mut all = members(size, x);
            all.sort();
            for it in all { v <- it; }
        }
    }
}

type Stage = fn(i64, Receiver<i64>, Sender<i64>) -> Process;

#[test]
fn the_members_of_a_set_are_never_spliced_from_two_runs() {
    in_time("chaos", || {
        for (kind, stage) in ([Plain, Burst, Declared, Named] as [Stage; 4]).iter().enumerate() {
            let mut failures = 0;
            // Sets of two, and few of them, are the likeliest to agree by chance.
            for (seed, (size, count)) in (0..120).zip([(2, 3), (2, 8), (16, 200)].iter().cycle()) {
                let rig = Setup::chaos(seed, seed as usize % 4).build();
                let (mut all, result) = outcome(&rig, 0..*count, |u, v| stage(*size, u, v));
                all.sort();
                if result.is_ok() {
                    assert!(*count < 200, "seed {seed} showed nothing in stage {kind}");
                    assert_eq!(all, Vec::from_iter(0..size * count), "seed {seed}, stage {kind}");
                } else {
                    assert_fails(result, ErrorKind::Diverged, &["not pure"]);
                    failures += 1;
                }
            }
            assert!(failures > 40);
        }
    });
}

#[test]
fn sorting_them_makes_the_process_pure() {
    in_time("chaos", || {
        for seed in 0..20 {
            let (all, result) =
                outcome(&Setup::chaos(seed, 2).build(), 0..200, |u, v| Sorted(16, u, v));
            result.unwrap();
            assert!(all.into_iter().eq(0..3200));
        }
    });
}

#[derive(Clone)]
struct Unhashable(i64);

impl std::hash::Hash for Unhashable {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {
        std::panic::resume_unwind(Box::new("not to be hashed"));
    }
}

#[test]
fn a_hash_that_panics_fails_nothing() {
    kahn! {
        #[pure]
        process Wrapped(out v: Unhashable) { reconfigure { Source((0..500).map(Unhashable), v); } }
    }
    everywhere(|rig| assert!(rig.output(Wrapped).into_iter().map(|it| it.0).eq(0..500)));
}
