//! The Cholesky and LU examples beside faer's parallel routines and, where they are installed,
//! OpenBLAS and gcc's OpenMP tasks.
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
#[path = "../native"]
mod native {
    pub mod openblas;
    pub mod openmp;
}
mod peers;

use kpn_runtime::Runtime;
use matrix::problem::{Timed, check_residual};
use matrix::tiles::Tiling;
use native::openblas::OpenBlas;
use native::openmp::OpenMp;
use std::error::Error;
use std::time::{Duration, Instant};

type Result<T> = std::result::Result<T, Box<dyn Error>>;
type Contender<'a, T> = (&'a str, Box<dyn Fn() -> Result<Timed<T>> + 'a>);

const FAER: &str = "faer";
const OPENBLAS: &str = "OpenBLAS";
const OPENMP: &str = "OpenMP tasks";

/// The threads of OpenBLAS and OpenMP spin for a while after their work, on the next one's cores.
const REST: Duration = Duration::from_millis(100);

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
    let (openblas, openmp) = (OpenBlas::find(workers), OpenMp::find(workers));

    let a = &cholesky::kernels::positive_definite(order);
    let mut contenders: Vec<Contender<_>> = vec![
        ("network", Box::new(|| Ok(cholesky::network::factorise(&runtime, a, tiling)?))),
        ("tasks", Box::new(|| Ok(cholesky::tasks::factorise(&runtime, a, tiling)?))),
        (FAER, Box::new(|| Ok(cholesky::kernels::by_faer(a, workers)?))),
    ];
    if let Some(openblas) = &openblas {
        contenders.push((OPENBLAS, Box::new(|| peers::cholesky_by_openblas(openblas, a))));
    }
    if let Some(openmp) = &openmp {
        contenders.push((OPENMP, Box::new(|| peers::cholesky_by_openmp(openmp, a, tiling))));
    }
    let check = |factor: &_| Ok(check_residual(cholesky::kernels::residual(a, factor), order)?);
    let times = race(&contenders, check, rounds)?;
    print_table("Cholesky", &times, cholesky::kernels::operations(order));

    let a = &lu::kernels::general(order);
    let mut contenders: Vec<Contender<_>> = vec![
        ("network", Box::new(|| Ok(lu::network::factorise(&runtime, a, tiling)?))),
        (FAER, Box::new(|| Ok(lu::kernels::by_faer(a, workers)?))),
    ];
    if let Some(openblas) = &openblas {
        contenders.push((OPENBLAS, Box::new(|| peers::lu_by_openblas(openblas, a))));
    }
    let check = |factors: &_| {
        lu::kernels::check_pivots(factors)?;
        Ok(check_residual(lu::kernels::residual(a, factors), order)?)
    };
    let times = race(&contenders, check, rounds)?;
    print_table("LU", &times, lu::kernels::operations(order));
    Ok(())
}

/// A contender's seconds in each round.
struct Times<'a> {
    name: &'a str,
    /// For the factorisation alone.
    alone: Vec<f64>,
    /// From one untouched dense matrix to another.
    with_copying: Vec<f64>,
}

/// Checks each contender in a round that also warms it up, and then times them in turn.
fn race<'a, T>(
    contenders: &[Contender<'a, T>],
    check: impl Fn(&T) -> Result<f64>,
    rounds: usize,
) -> Result<Vec<Times<'a>>> {
    let mut all = Vec::new();
    for (name, factorise) in contenders {
        check(&factorise()?.factors)?;
        all.push(Times { name, alone: Vec::new(), with_copying: Vec::new() });
    }
    for _ in 0..rounds {
        for ((_, factorise), times) in contenders.iter().zip(&mut all) {
            std::thread::sleep(REST);
            let start = Instant::now();
            let timed = factorise()?;
            times.with_copying.push(start.elapsed().as_secs_f64());
            times.alone.push(timed.time.as_secs_f64());
        }
    }
    Ok(all)
}

/// Prints each contender's time over each peer's, as the median of the rounds' ratios.
fn print_table(title: &str, all: &[Times], operations: f64) {
    let peers = Vec::from_iter(all.iter().filter(|it| [FAER, OPENBLAS, OPENMP].contains(&it.name)));
    println!("\n{title:32}time over each peer's (and with copying)");
    print!("{:14}{:>9}{:>9}", "", "ms", "GFLOP/s");
    peers.iter().for_each(|peer| print!("{:>14}", peer.name));
    println!();
    let ratio = |own: &[f64], peer: &[f64]| median(own.iter().zip(peer).map(|(a, b)| a / b));
    for own in all {
        let seconds = median(own.alone.iter().copied());
        print!("{:14}{:9.1}{:9.1}", own.name, seconds * 1e3, operations / seconds / 1e9);
        for peer in &peers {
            let alone = ratio(&own.alone, &peer.alone);
            let with_copying = ratio(&own.with_copying, &peer.with_copying);
            print!("{alone:7.2} ({with_copying:.2})");
        }
        println!();
    }
}

fn median(numbers: impl Iterator<Item = f64>) -> f64 {
    let mut numbers = Vec::from_iter(numbers);
    let middle = numbers.len() / 2;
    *numbers.select_nth_unstable_by(middle, f64::total_cmp).1
}
