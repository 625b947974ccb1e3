//! The tiled Cholesky factorisation, as a Kahn network and as a task graph.

#[path = "../matrix/command.rs"]
mod command;
mod kernels;
#[path = "../matrix/mod.rs"]
mod matrix;
mod network;
mod tasks;

use clap::Parser;
use command::{Problem, ProblemArgs};
use common::cli::{self, Result, note};
use faer::Mat;
use kernels::residual;
use std::process::ExitCode;

/// Factorises a symmetric positive definite N x N matrix into L times its transpose: with a Kahn
/// network, with a task graph, and with faer's parallel routine. Prints each one's speed and residual.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
}

/// The relative asymmetry that passes for rounding. That of a computed inverse grows with the
/// condition number, and reaches about a tenth of this at 10¹².
const ASYMMETRY_LIMIT: f64 = 1e-4;

fn main() -> ExitCode {
    cli::main(run)
}

fn run(Args { problem: args }: Args) -> Result {
    let mut problem = Problem::new(&args, kernels::positive_definite)?;
    symmetrise(&mut problem.matrix)?;
    let Problem { ref matrix, tiling, workers } = problem;
    let runtime = args.workers.runtime()?;
    let operations = kernels::operations(tiling.order);
    problem.introduce()?;
    let by_network = || Ok(network::factorise(&runtime, matrix, tiling)?);
    problem.report("network", operations, by_network, residual)?;
    let by_tasks = || Ok(tasks::factorise(&runtime, matrix, tiling)?);
    problem.report("tasks", operations, by_tasks, residual)?;
    problem.report("faer", operations, || Ok(kernels::by_faer(matrix, workers)?), residual)
}

/// Replaces each pair of mirrored entries by its mean, unless they differ by more than rounding.
/// The factorisation reads only one triangle, and would not notice a difference.
fn symmetrise(matrix: &mut Mat<f64>) -> Result {
    let mut worst = 0f64;
    for (i, j) in (0..matrix.nrows()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let (lower, upper) = (matrix[(i, j)], matrix[(j, i)]);
        if lower == upper {
            continue;
        }
        // In a positive definite matrix the two diagonal entries bound this one. Measuring against
        // them keeps large entries elsewhere from hiding a real difference between small ones.
        let bound = matrix[(i, i)].abs().sqrt() * matrix[(j, j)].abs().sqrt();
        let asymmetry = (lower - upper).abs() / bound.max(lower.abs());
        if asymmetry > ASYMMETRY_LIMIT {
            let (i, j) = (i + 1, j + 1);
            let entries = format!("({i}, {j}) is {lower:?}, but ({j}, {i}) is {upper:?}");
            let advice = "if that is rounding, average it with its transpose";
            return Err(format!("the matrix is not symmetric: {entries}; {advice}").into());
        }
        worst = worst.max(asymmetry);
        let mean = lower.midpoint(upper);
        (matrix[(i, j)], matrix[(j, i)]) = (mean, mean);
    }
    if worst > 0.0 {
        note(format!(
            "the matrix is symmetric only to {worst:.1e}; using its mean with its transpose"
        ));
    }
    Ok(())
}
