//! Cholesky as a task graph: the sequential tiled algorithm, with a task for each step.

use super::kernels;
use crate::matrix::problem::Timed;
use crate::matrix::tiles::Tiling;
use faer::{Mat, Par};
use kpn_runtime::tasks::{Shared, TaskGraph};
use kpn_runtime::{Error, Runtime};

/// The Cholesky factor of `matrix`, in the lower triangle of the result.
pub fn factorise(
    runtime: &Runtime,
    matrix: &Mat<f64>,
    tiling: Tiling,
) -> Result<Timed<Mat<f64>>, Error> {
    let share = |row: Vec<_>| row.into_iter().map(Shared::new).collect();
    let mut rows: Vec<Vec<_>> = kernels::cut(matrix, tiling).into_iter().map(share).collect();
    let finished = Timed::run(|| {
        let mut graph = TaskGraph::new(runtime);
        for k in 0..rows.len() {
            eliminate(&mut graph, &mut rows, k, tiling.side)?;
        }
        graph.join()?;
        rows.into_iter().map(|row| row.into_iter().map(Shared::into_inner).collect()).collect()
    })?;
    Ok(finished.map(|rows| kernels::paste(rows, tiling)))
}

/// Submits the tasks that finish column `k` and update the columns on its right.
fn eliminate(
    graph: &mut TaskGraph,
    rows: &mut [Vec<Shared<Mat<f64>>>],
    k: usize,
    side: usize,
) -> Result<(), Error> {
    graph.submit_fallible(&mut rows[k][k], move |tile| {
        kernels::factorise(tile, k * side, Par::Seq)
    })?;
    for i in k + 1..rows.len() {
        let (above, rest) = rows.split_at_mut(i);
        let (left, right) = rest[0].split_at_mut(k + 1);
        graph.submit((&mut left[k], &above[k][k]), |(tile, top)| kernels::solve(tile, top))?;
        for (j, tile) in (k + 1..).zip(right) {
            if j < i {
                let tiles = (tile, &left[k], &above[j][k]);
                graph.submit(tiles, |(tile, a, b)| kernels::update(tile, a, b))?;
            } else {
                graph.submit((tile, &left[k]), |(tile, a)| kernels::update_diagonal(tile, a))?;
            }
        }
    }
    Ok(())
}
