//! The Cholesky and LU examples beside faer's parallel routines.
//!
//! `cargo bench --bench factorise -- [N [WORKERS [ROUNDS]]]`, by default 4000, 2 and 9. The
//! contenders take turns, so that a drift in the machine's speed touches them alike.

#[path = "../../examples/cholesky"]
mod cholesky {
    pub mod kernels;
    pub mod network;
    pub mod tasks;
}
#[path = "../../examples/lu"]
mod lu {
    pub mod kernels;
    pub mod network;
}
#[path = "../../examples/matrix/mod.rs"]
mod matrix;

use kpn_runtime::Runtime;
use matrix::problem::{Timed, check_residual};
use matrix::tiles::Tiling;
use std::error::Error;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn Error>>;
type Contender<'a, T> = (&'a str, &'a dyn Fn() -> Result<Timed<T>>);

fn main() -> Result<()> {
    let (flags, numbers): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|arg| arg.starts_with("--"));
    // `cargo test --benches` does not pass the flag, and wants only to see it run.
    let mut settings = if flags.iter().any(|f| f == "--bench") { [4000, 2, 9] } else { [99, 2, 1] };
    for (setting, number) in settings.iter_mut().zip(numbers) {
        *setting = number.parse().ok().filter(|&n| n > 0).ok_or("expected N, WORKERS, ROUNDS")?;
    }
    let [order, workers, rounds] = settings;
    let runtime = Runtime::builder().workers(workers).build()?;
    let tiling = Tiling::new(order, workers);
    println!("N = {order}, tiles of {}, {workers} workers, medians of {rounds}", tiling.side);
    println!("{:18}{:>9}{:>9}{:>12}{:>14}", "", "ms", "GFLOP/s", "times faer", "with copying");

    let a = cholesky::kernels::positive_definite(order);
    race(
        [
            ("Cholesky, faer", &|| Ok(cholesky::kernels::by_faer(&a, workers)?)),
            ("Cholesky, network", &|| Ok(cholesky::network::factorise(&runtime, &a, tiling)?)),
            ("Cholesky, tasks", &|| Ok(cholesky::tasks::factorise(&runtime, &a, tiling)?)),
        ],
        |factor| Ok(check_residual(cholesky::kernels::residual(&a, factor), order)?),
        cholesky::kernels::operations(order),
        rounds,
    )?;

    let a = lu::kernels::general(order);
    race(
        [
            ("LU, faer", &|| Ok(lu::kernels::by_faer(&a, workers)?)),
            ("LU, network", &|| Ok(lu::network::factorise(&runtime, &a, tiling)?)),
        ],
        |factors| {
            lu::kernels::check_pivots(factors)?;
            Ok(check_residual(lu::kernels::residual(&a, factors), order)?)
        },
        lu::kernels::operations(order),
        rounds,
    )
}

/// Checks each contender in a round that also warms it up, then prints its speed over the
/// first one's, as the median of the rounds' ratios: for the factorisation alone, and from one
/// untouched dense matrix to another.
fn race<T, const N: usize>(
    contenders: [Contender<T>; N],
    check: impl Fn(&T) -> Result<f64>,
    operations: f64,
    rounds: usize,
) -> Result<()> {
    for (_, factorise) in contenders {
        check(&factorise()?.factors)?;
    }
    let mut times = [(); N].map(|()| [Vec::new(), Vec::new()]);
    for _ in 0..rounds {
        for ((_, factorise), [alone, whole]) in contenders.iter().zip(&mut times) {
            let start = Instant::now();
            let timed = factorise()?;
            whole.push(start.elapsed().as_secs_f64());
            alone.push(timed.time.as_secs_f64());
        }
    }
    let median = |mut all: Vec<f64>| *all.select_nth_unstable_by(rounds / 2, f64::total_cmp).1;
    for ((name, _), own) in contenders.iter().zip(&times) {
        let ratios = |i: usize| times[0][i].iter().zip(&own[i]).map(|(faer, own)| faer / own);
        let [alone, whole] = [0, 1].map(|i| median(ratios(i).collect()));
        let seconds = median(own[0].clone());
        let (ms, speed) = (seconds * 1e3, operations / seconds / 1e9);
        println!("{name:18}{ms:9.1}{speed:9.1}{alone:12.2}{whole:14.2}");
    }
    Ok(())
}
