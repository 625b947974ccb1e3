//! The tiled Cholesky factorisation, as a Kahn network and as a task graph.

#[path = "../matrix/command.rs"]
mod command;
#[path = "../common/mod.rs"]
mod common;
mod kernels;
#[path = "../matrix/mod.rs"]
mod matrix;
mod network;
mod tasks;

use command::Problem;
use common::cli::{self, Args, Result};
use faer::Mat;
use kernels::residual;
use std::process::ExitCode;

const HELP: &str = "\
Factorises a symmetric positive definite N x N matrix into L times its transpose: with a Kahn
network, with a task graph, and with faer's parallel routine. Prints each one's speed and residual.

Usage: cholesky N [OPTIONS]

Options:
  --input FILE   The matrix, as raw little-endian f64, row by row [default: a random one]
  --tile SIDE    The side of a tile [default: chosen from N and the workers]";

fn main() -> ExitCode {
    cli::main(HELP, command::OPTIONS, run)
}

fn run(args: &Args) -> Result {
    let problem = Problem::parse(args, kernels::positive_definite)?;
    let Problem { ref matrix, tiling, workers } = problem;
    check_symmetry(matrix)?;
    let runtime = args.runtime()?;
    let operations = kernels::operations(tiling.order);
    problem.introduce()?;
    let by_network = || Ok(network::factorise(&runtime, matrix, tiling)?);
    problem.report("network", operations, by_network, residual)?;
    let by_tasks = || Ok(tasks::factorise(&runtime, matrix, tiling)?);
    problem.report("tasks", operations, by_tasks, residual)?;
    problem.report("faer", operations, || Ok(kernels::by_faer(matrix, workers)?), residual)
}

/// The factorisation reads only the lower triangle, and would not notice.
fn check_symmetry(matrix: &Mat<f64>) -> Result {
    let rounding = 4.0 * f64::EPSILON * matrix.norm_max();
    let mut under = (0..matrix.nrows()).flat_map(|i| (0..i).map(move |j| (i, j)));
    match under.find(|&(i, j)| (matrix[(i, j)] - matrix[(j, i)]).abs() > rounding) {
        Some((i, j)) => {
            let (i, j) = (i + 1, j + 1);
            Err(format!("the matrix is not symmetric: ({i}, {j}) differs from ({j}, {i})").into())
        }
        None => Ok(()),
    }
}
