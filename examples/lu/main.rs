//! The tiled LU factorisation with partial pivoting, as a Kahn network.

#[path = "../matrix/command.rs"]
mod command;
#[path = "../common/mod.rs"]
mod common;
mod kernels;
#[path = "../matrix/mod.rs"]
mod matrix;
mod network;

use command::Problem;
use common::cli::{self, Args, Result};
use kernels::residual;
use std::process::ExitCode;

const HELP: &str = "\
Factorises an N x N matrix A into P A = L U, with partial pivoting: with a Kahn network, and with
faer's parallel routine. Prints each one's speed and residual.

Usage: lu N [OPTIONS]

Options:
  --input FILE   The matrix, as raw little-endian f64, row by row [default: a random one]
  --tile SIDE    The side of a tile [default: chosen from N and the workers]";

fn main() -> ExitCode {
    cli::main(HELP, command::OPTIONS, run)
}

fn run(args: &Args) -> Result {
    let problem = Problem::parse(args, kernels::general)?;
    let Problem { ref matrix, tiling, workers } = problem;
    let runtime = args.runtime()?;
    let operations = kernels::operations(tiling.order);
    problem.introduce()?;
    let by_network = || {
        let timed = network::factorise(&runtime, matrix, tiling)?;
        kernels::check_pivots(&timed.factors)?;
        Ok(timed)
    };
    problem.report("network", operations, by_network, residual)?;
    problem.report("faer", operations, || Ok(kernels::by_faer(matrix, workers)?), residual)
}
