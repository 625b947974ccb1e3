//! Stops workers at arbitrary instructions, from outside. The output must go on meanwhile,
//! unchanged, and the heap must keep within its bound.
#![cfg(target_os = "linux")]

mod bound;
mod stop;

use bound::{LOG, Meter, Shape};
use kpn_freezing::{Case, Dice, Stage, Token, programs, wait_until, workers};
use kpn_runtime::{Process, Receiver, Sender, channel, kahn};

const WORKERS: usize = 3;
const STOPS: u64 = if cfg!(kpn_sanitize) { 75 } else { 300 };
/// The tokens behind each sum that the host gets.
const BATCH: i64 = 256;

trait Load: Clone + Send + Sync + 'static {
    fn new(value: i64) -> Self;
    fn get(&self) -> i64;
}

/// Owns nothing.
type Flat = [i64; 128];

impl Load for Flat {
    fn new(value: i64) -> Self {
        [value; 128]
    }

    fn get(&self) -> i64 {
        assert_eq!(self[0], self[127]);
        self[0]
    }
}

type Owning = (Token, Box<Flat>);

impl Load for Owning {
    fn new(value: i64) -> Self {
        (Token::new(value), Box::new(Flat::new(value)))
    }

    fn get(&self) -> i64 {
        assert_eq!(self.0.get(), self.1.get());
        self.0.get()
    }
}

kahn! {
    #[pure]
    process Count<T: Load>(out v: T) {
        for i in 0.. { v <- T::new(i); }
    }
    #[pure]
    process Check<T: Load>(in u: T, out v: T) {
        let (mut meter, mut next) = (Meter::default(), 0);
        for x in u {
            meter.count();
            assert_eq!(x.get(), next);
            next += 1;
            v <- x;
        }
    }
    #[pure]
    process Sum<T: Load>(in u: T, out v) {
        let mut meter = Meter::default();
        loop {
            let mut sum = 0;
            for _ in 0..BATCH { let x <- u; meter.count(); sum += x.get(); }
            v <- sum;
        }
    }
    #[pure]
    process Pipeline<T: Load>(token: std::marker::PhantomData<T>, out v) {
        let _ = token;
        reconfigure {
            channel cs[3][16]: T;
            Count(cs[0]); Check(cs[0], cs[1]); Check(cs[1], cs[2]); Sum(cs[2], v);
        }
    }

    #[pure]
    process Emit(batch: [Owning; 8], out v: Owning) {
        v <- ..batch;
    }
    #[pure]
    process Hop(in u: Owning, out v: Owning) {
        let mut batch = Vec::with_capacity(8);
        for _ in 0..8 { let x <- u; batch.push(x); }
        reconfigure { channel c[16]; Emit(batch.try_into().unwrap(), c); Land(c, u, v); }
    }
    #[pure]
    process Land(in c: Owning, in u: Owning, out v: Owning) {
        for x in c { v <- x; }
        reconfigure { Hop(u, v); }
    }
    #[pure]
    process Hopping(out v) {
        reconfigure { channel cs[2][16]; Count(cs[0]); Hop(cs[0], cs[1]); Sum(cs[1], v); }
    }
}

struct Sums(Receiver<i64>, i64);

impl Sums {
    fn check(&mut self, tokens: usize) {
        for _ in 0..tokens.div_ceil(BATCH as usize) {
            let expected = (self.1..self.1 + BATCH).sum();
            assert_eq!(self.0.recv(), Some(expected), "{:?}", self.0.error());
            self.1 += BATCH;
        }
    }
}

/// Otherwise no stop met a worker inside a process, and the test has shown nothing.
fn assert_taken_over(network: &kpn_runtime::Network) {
    let rows = network.stats().processes;
    assert!(rows.iter().all(|row| row.kind == "pure"));
    assert!(rows.iter().any(|row| row.takeovers > 0));
}

fn endure(name: &str, program: impl FnOnce(Sender<i64>) -> Process, shape: Shape) {
    let (case, dice) = (Case::begin(name), Dice::new(0));
    Meter::reset_all();
    let (peak, stage) = (stop::measure_heap(), Stage::new(WORKERS, None));
    // No room to speak of, so that the network runs while the host reads.
    let (v, output) = channel(2);
    let (network, mut sums) = (stage.spawn(program(v)), Sums(output, 0));
    wait_until(|| workers().len() == WORKERS);
    let mut workers = workers();
    let bound = || shape.bound(WORKERS + 1, WORKERS - 1);
    // More than the network holds, so every process must have run.
    let flush = 4 * BATCH as usize + shape.channels * shape.room;
    sums.check(8 * flush);
    for round in 0..STOPS {
        case.renew();
        workers.rotate_left(dice.roll(WORKERS as u64) as usize);
        sums.check(BATCH as usize);
        stop::while_stopped(&workers[..1 + round as usize % (WORKERS - 1)], || {
            // Now and then for so long that keeping what passes would break the bound.
            let is_long = round % 75 == 1;
            sums.check(flush + if is_long { 3 * bound() / shape.token } else { 0 });
        });
        assert!(peak() <= bound(), "{} bytes, and the bound is {}", peak(), bound());
    }
    assert_taken_over(&network);
    let log = Meter::longest_log();
    println!("{name}: {} tokens, a log of {log}, {} bytes within {}", sums.1, peak(), bound());
    assert!(log <= LOG, "a log of {log} tokens");
    drop(sums);
    network.join().unwrap();
    drop((network, stage));
    case.end();
}

#[test]
fn a_pipeline_of_flat_tokens() {
    let shape = Shape { processes: 4, channels: 4, state: 2048, room: 32, token: 1024 };
    endure("flat", |v| Pipeline::<Flat>(Default::default(), v), shape);
}

#[test]
fn a_pipeline_of_owning_tokens() {
    let shape = Shape { processes: 4, channels: 4, state: 2048, room: 16, token: 1048 };
    endure("owning", |v| Pipeline::<Owning>(Default::default(), v), shape);
}

#[test]
fn a_network_that_keeps_reconfiguring() {
    let shape = Shape { processes: 5, channels: 4, state: 9 * 1048, room: 16, token: 1048 };
    endure("reconfiguring", Hopping, shape);
}

/// A signal can stop a worker inside a run, between writing tokens and publishing them.
#[test]
fn a_network_of_runs() {
    let (case, stage) = (Case::begin("runs"), Stage::new(WORKERS, None));
    let (v, mut output) = channel(256);
    let (network, mut numbers) = (stage.spawn(programs::Runs(i64::MAX, v)), 0..);
    let mut check = |count| {
        let expected = numbers.by_ref().take(count).map(|i| 24 * i + 12);
        assert!(output.iter().take(count).eq(expected), "{:?}", output.error());
    };
    wait_until(|| workers().len() == WORKERS);
    let mut workers = workers();
    for round in 0..STOPS as usize {
        case.renew();
        workers.rotate_left(1);
        check(1000 + round);
        // More than the network holds, so every process must have run.
        stop::while_stopped(&workers[1..], || check(4000));
    }
    assert_taken_over(&network);
    drop(output);
    network.join().unwrap();
    drop((network, stage));
    case.end();
}
