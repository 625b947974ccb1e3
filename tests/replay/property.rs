//! Random processes that stall. Unless one is falsely marked `#[pure]`, its outputs are those of a
//! single run; and a false mark is often found.
//!
//! Each run draws its own key for every input token, and the key decides how many tokens follow, on
//! which outputs, and what is in them. A stream that is spliced from two runs has a group of tokens
//! with two keys, or with a wrong length.

use crate::common::*;
use crate::ms;
use kpn_runtime::{ErrorKind, Process, Receiver, Sender, channel};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The input token, the key, and the token's place in its group.
type Part = (i64, u64, u64);

#[derive(Clone)]
struct Habits {
    draws: Arc<AtomicU64>,
    /// One input token in this many gets a key that is not a function of it; with 0, none does.
    impure_every: i64,
    /// One draw in this many is followed by a pause, in the midst of the group.
    pause_every: u64,
}

impl Habits {
    fn key(&self, x: i64) -> (u64, bool) {
        let draw = self.draws.fetch_add(1, Relaxed);
        let is_impure = x.checked_rem(self.impure_every) == Some(0);
        let key = fastrand::Rng::with_seed(if is_impure { draw } else { x as u64 }).u64(..);
        (key, draw.is_multiple_of(self.pause_every))
    }
}

/// The output of each token in the group with this key.
fn lanes(key: u64, width: usize) -> impl Iterator<Item = usize> + Clone {
    (0..1 + key % 7).map(move |place| (key >> (8 + 4 * place)) as usize % width)
}

every_kind! {
    process groups(habits: Habits, in u, out vs: [Part]) {
        for x in u {
            let (key, pauses) = habits.key(x);
            for (place, lane) in lanes(key, vs.len()).enumerate() {
                vs[lane] <- (x, key, place as u64);
                if pauses && place == 0 { std::thread::sleep(ms(4)); }
            }
        }
    }
}

every_kind! {
    process pass(in u: Part, out v: Part) { for part in u { v <- part; } }
}

/// Returns whether the network succeeded.
fn check(seed: u64, is_marked: bool) -> bool {
    let mut random = fastrand::Rng::with_seed(seed);
    let (width, count) = (random.usize(1..4), random.i64(1..60));
    let habits = Habits {
        draws: Arc::new(AtomicU64::new(seed << 20)),
        impure_every: [0, 1, 5, 40][random.usize(..4)],
        pause_every: random.u64(15..60),
    };
    let (is_pure, workers) = (habits.impure_every == 0, random.usize(2..4));
    let setup = Setup { chaos: random.bool().then_some(seed), ..Setup::chaos(0, workers) };
    let (numbers, u) = channel(random.usize(1..20));
    let (mut processes, mut senders, mut outputs) = (vec![Count(count, numbers)], vec![], vec![]);
    for _ in 0..width {
        let ((sender, parts), (v, output)) = (channel(random.usize(1..20)), channel(usize::MAX));
        type Pass = fn(Receiver<Part>, Sender<Part>) -> Process;
        let readers: [Pass; 3] = kinds!(pass);
        processes.push(readers[random.usize(..3)](parts, v));
        senders.push(sender);
        outputs.push(output);
    }
    let kind = if is_marked { 0 } else { random.usize(1..3) };
    processes.push(kinds!(groups)[kind](habits, u, senders));
    let is_falsely_marked = is_marked && !is_pure;
    if let Err(error) = setup.build().run(processes) {
        assert!(is_falsely_marked && error.kind() == ErrorKind::Diverged, "seed {seed}: {error}");
        return false;
    } else if is_falsely_marked {
        return true;
    }
    let streams = outputs.into_iter().map(Vec::from_iter).collect::<Vec<_>>();
    let mut expected = vec![Vec::new(); width];
    for x in 0..count {
        let key = streams.iter().flatten().find(|part| part.0 == x).expect("a group is missing").1;
        lanes(key, width).zip(0..).for_each(|(lane, place)| expected[lane].push((x, key, place)));
    }
    assert_eq!(streams, expected, "seed {seed}");
    true
}

/// How many networks succeed, and of how many.
fn successes(is_marked: bool) -> (u64, u64) {
    let seeds = std::env::var("KPN_SEEDS").map_or(300, |count| count.parse().unwrap());
    let succeeds = |&seed: &u64| in_time("groups", move || check(seed, is_marked));
    ((0..seeds).filter(succeeds).count() as u64, seeds)
}

#[test]
fn a_process_that_runs_once_has_the_streams_of_one_run() {
    let (successes, seeds) = successes(false);
    assert_eq!(successes, seeds);
}

#[test]
fn so_has_a_pure_one_and_a_false_mark_is_often_found() {
    let (successes, seeds) = successes(true);
    assert!((seeds / 4..seeds * 9 / 10).contains(&successes), "{successes} of {seeds} succeeded");
}
