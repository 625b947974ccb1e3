//! The command line and the report of `cholesky` and `lu`.

use crate::matrix::problem::{Timed, check_residual};
use crate::matrix::tiles::Tiling;
use common::cli::{Result, Workers, within};
use common::input::{Input, read_up_to};
use common::progress::Progress;
use faer::Mat;
use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

/// The arguments that describe a [`Problem`].
#[derive(clap::Args)]
pub struct ProblemArgs {
    /// The number of rows, and of columns
    #[arg(value_name = "N", value_parser = within::<usize>(1..=1_000_000))]
    order: usize,
    /// The matrix, as raw little-endian f64, row by row [default: a random one]
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// The side of a tile [default: chosen from N and the workers]
    #[arg(long, value_name = "SIDE", value_parser = within::<usize>(1..=1_000_000))]
    tile: Option<usize>,
    #[command(flatten)]
    pub workers: Workers,
}

/// Finer tilings than this need millions of processes.
const MOST_TILES_A_SIDE: usize = 512;

/// A matrix, and how to go about it.
pub struct Problem {
    pub matrix: Mat<f64>,
    pub tiling: Tiling,
    pub workers: usize,
}

impl Problem {
    /// Reads the matrix that `args` name, or makes one with `generate`.
    pub fn new(args: &ProblemArgs, generate: fn(usize) -> Mat<f64>) -> Result<Problem> {
        let (order, workers) = (args.order, args.workers.count());
        let mut tiling = Tiling::new(order, workers);
        if let Some(side) = args.tile {
            let least = order.div_ceil(MOST_TILES_A_SIDE);
            if side < least {
                return Err(format!("--tile must be at least {least} for N = {order}").into());
            }
            tiling.side = side;
        }
        // The matrix, its tiles, its factors and their product are alive at once.
        if Vec::<[f64; 4]>::new().try_reserve_exact(order.saturating_mul(order)).is_err() {
            let gigabytes = 32e-9 * (order as f64).powi(2);
            return Err(format!("N = {order} needs {gigabytes:.0} GB of memory").into());
        }
        let matrix = match &args.input {
            Some(path) => read(path, order).map_err(|e| format!("{}: {e}", path.display()))?,
            None => generate(order),
        };
        Ok(Problem { matrix, tiling, workers })
    }

    /// Runs one contender, checks its factors, and prints its line of the report.
    pub fn report<T>(
        &self,
        name: &str,
        operations: f64,
        factorise: impl FnOnce() -> Result<Timed<T>>,
        residual: impl FnOnce(&Mat<f64>, &T) -> f64,
    ) -> Result {
        let progress = Progress::clock(name);
        let Timed { factors, time } = factorise()?;
        let residual = check_residual(residual(&self.matrix, &factors), self.tiling.order)
            .map_err(|bad| format!("{name}: {bad}"))?;
        drop(progress);
        let seconds = time.as_secs_f64();
        let speed = operations / seconds / 1e9;
        let figures = format!("{seconds:8.3} s {speed:8.1} GFLOP/s   residual {residual:.1e}");
        Ok(writeln!(stdout(), "{name:8}{figures}")?)
    }

    /// Prints the first line of the report.
    pub fn introduce(&self) -> Result {
        let Tiling { order, side } = self.tiling;
        let side = side.min(order);
        Ok(writeln!(stdout(), "N = {order}, tiles of {side}, workers: {}", self.workers)?)
    }
}

/// Reads raw little-endian `f64` values, row by row.
fn read(path: &Path, order: usize) -> Result<Mat<f64>> {
    let expected = 8 * (order as u64).pow(2);
    let bytes = read_up_to(Input::open(path)?, expected + 1)?;
    if bytes.starts_with(b"\x93NUMPY") {
        return Err("this is a .npy file, not raw f64 values; write it with ndarray.tofile".into());
    }
    if bytes.len() as u64 != expected {
        let found = if bytes.len() as u64 > expected { "more" } else { "fewer" };
        let shape = format!("{order} x {order} raw little-endian f64 values");
        return Err(format!("{shape} take {expected} bytes, but the file has {found}").into());
    }
    let values: Vec<f64> = bytes.as_chunks().0.iter().map(|b| f64::from_le_bytes(*b)).collect();
    if let Some(at) = values.iter().position(|x| !x.is_finite()) {
        let (row, column) = (at / order + 1, at % order + 1);
        return Err(format!("row {row}, column {column} is {}", values[at]).into());
    }
    Ok(Mat::from_fn(order, order, |i, j| values[i * order + j]))
}
