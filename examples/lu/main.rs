//! The tiled LU factorisation with partial pivoting, as a Kahn network.

#[path = "../matrix/command.rs"]
mod command;
mod kernels;
#[path = "../matrix/mod.rs"]
mod matrix;
mod network;

use clap::Parser;
use command::{Problem, ProblemArgs};
use common::cli::{self, Result};
use kernels::residual;
use std::process::ExitCode;

/// Factorises an N x N matrix A into P A = L U, with partial pivoting: with a Kahn network, and with
/// faer's parallel routine. Prints each one's speed and residual.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(Args { problem: args }: Args) -> Result {
    let problem = Problem::new(&args, kernels::general)?;
    let Problem { ref matrix, tiling, workers } = problem;
    let runtime = args.workers.runtime()?;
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
