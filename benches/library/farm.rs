//! `Farm` on one worker and on two, with 100 µs of arithmetic an item.

use crate::{CAPACITY, mix, race, runtime, seconds};
use kpn_runtime::kahn;
use kpn_runtime::processes::{Farm, Fold, Source};
use std::hint::black_box;

kahn! {
    process Farmed(items: u64, steps: u64, lanes: usize, out sum: u64) {
        reconfigure {
            channel jobs[CAPACITY];
            channel results[CAPACITY];
            Source(0..items, jobs);
            Farm(lanes, move |x| churn(x, steps), jobs, results);
            Fold(0, u64::wrapping_add, results, sum);
        }
    }
}

#[inline(never)]
fn churn(x: u64, steps: u64) -> u64 {
    (0..steps).fold(x, |x, _| mix(x ^ (x >> 29)))
}

fn steps_in(duration: f64) -> u64 {
    const TRIAL: u64 = 100_000;
    let trials = (0..20).map(|x| seconds(|| _ = black_box(churn(x, black_box(TRIAL)))));
    (duration * TRIAL as f64 / trials.fold(f64::INFINITY, f64::min)) as u64
}

pub fn run(items: u64) {
    let steps = steps_in(100e-6);
    let expected = (0..items).map(|x| churn(x, steps)).fold(0, u64::wrapping_add);
    for lanes in [2, 8] {
        let network = |sum| vec![Farmed(items, steps, lanes, sum)];
        let (time, speed_up) = race([(&runtime(1), &network), (&runtime(2), &network)], expected);
        let each = time / items as f64 * 1e6;
        println!("Farm of {lanes}, {each:.0} µs an item: two workers are {speed_up:.2} times one");
    }
}
