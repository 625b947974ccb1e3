//! A `#[pure]` process that is not pure may fail its network under replays, and does no other harm.

use crate::common::*;
use kpn_runtime::{ErrorKind, channel, kahn};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Gives a new number on every call, so that no replay repeats the run before it.
#[derive(Clone, Default)]
struct Dice(Arc<AtomicU64>);

impl Dice {
    fn roll(&self, sides: u64) -> u64 {
        fastrand::Rng::with_seed(self.0.fetch_add(1, Relaxed)).u64(..sides)
    }
}

/// A token that owns memory and can tell whether it is whole.
type Checked = (Counted, Vec<i64>);

fn checked(ledger: &Ledger, value: u64) -> Checked {
    (ledger.token(value as i64), vec![value as i64; value as usize])
}

fn is_whole((token, copies): &Checked) -> bool {
    *copies == vec![token.value; token.value as usize]
}

kahn! {
    #[pure]
    process Babble(dice: Dice, ledger: Ledger, out v: Checked) {
        for _ in 0..300 { v <- ..(0..dice.roll(5)).map(|_| checked(&ledger, dice.roll(9))); }
    }
    /// Reads, writes, ends and reconfigures by chance.
    #[pure]
    process Erratic(dice: Dice, ledger: Ledger, in u: Checked, out v: Checked) {
        let mut kept = Vec::new();
        loop {
            match dice.roll(1000) {
                0 => { return; }
                1..5 => { reconfigure { Erratic(dice, ledger, u, v); } }
                5..8 => {
                    reconfigure { channel c[2]; Erratic(dice, ledger, u, c); Move(c, v); }
                }
                8..500 => {
                    let token <- u;
                    assert!(is_whole(&token));
                    kept.push(token);
                }
                _ => { v <- kept.pop().unwrap_or_else(|| checked(&ledger, 3)); }
            }
        }
    }
    #[exclusive]
    process Move(in u: Checked, out v: Checked) { loop { v <- u; } }
    #[pure]
    process Numbered(dice: Dice, out v) { for _ in 0..2000 { v <- dice.0.fetch_add(1, Relaxed) as i64; } }
}

#[test]
fn replays_that_differ_corrupt_and_leak_no_token() {
    let mut checked = 0;
    for seed in 0..40 {
        checked += in_time(&format!("chaos({seed})"), move || {
            let rig = Setup::chaos(seed, seed as usize % 4).build();
            let (dice, ledger) = (Dice::default(), Ledger::default());
            dice.0.store(seed << 32, Relaxed);
            let erratic = |u, v| Erratic(dice.clone(), ledger.clone(), u, v);
            let ([source, first], middle) =
                piped(4, |v| Babble(dice.clone(), ledger.clone(), v), erratic);
            let (out, rx) = channel(3);
            let network = rig.spawn([source, first, erratic(middle, out)]);
            let count = rx.into_iter().inspect(|token| assert!(is_whole(token))).count();
            if let Err(error) = network.join() {
                assert_eq!(error.kind(), ErrorKind::Diverged, "{error}");
            }
            ledger.assert_settles();
            count
        });
    }
    assert!(checked >= 40, "only {checked} tokens came");
}

#[test]
fn chaos_exposes_a_process_that_is_not_pure() {
    for workers in [0, 1, 2] {
        in_time(&format!("chaos/{workers}"), move || {
            let rig = Setup::chaos(7, workers).build();
            let (numbers, result) = rig.outcome(|v| Numbered(Dice::default(), v));
            assert_fails(result, ErrorKind::Diverged, &["`Numbered`", "`v`"]);
            assert!(numbers.len() < 2000);
        });
    }
}
