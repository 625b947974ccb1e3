//! The factorisations by the peers that may not be installed.

use crate::Result;
use crate::cholesky::kernels;
use crate::lu::kernels::Factors;
use crate::matrix::problem::Timed;
use crate::matrix::tiles::Tiling;
use crate::native::openblas::OpenBlas;
use crate::native::openmp::OpenMp;
use faer::{Mat, Par};
use std::sync::RwLock;

pub fn cholesky_by_openblas(blas: &OpenBlas, matrix: &Mat<f64>) -> Result<Timed<Mat<f64>>> {
    let mut copy = matrix.clone();
    Ok(Timed::run(|| blas.cholesky(&mut copy).map(|()| copy))?)
}

pub fn lu_by_openblas(blas: &OpenBlas, matrix: &Mat<f64>) -> Result<Timed<Factors>> {
    let mut packed = matrix.clone();
    Ok(Timed::run(|| blas.lu(&mut packed).map(|rows| Factors { packed, rows }))?)
}

/// The tiles and kernels are those of the task graph, so that only the scheduler differs.
pub fn cholesky_by_openmp(
    openmp: &OpenMp,
    matrix: &Mat<f64>,
    tiling: Tiling,
) -> Result<Timed<Mat<f64>>> {
    // No task ever waits for a lock: one that is taken would show a wrong `depend` clause.
    let lock = |row: Vec<_>| Vec::from_iter(row.into_iter().map(RwLock::new));
    let rows = Vec::from_iter(kernels::cut(matrix, tiling).into_iter().map(lock));
    let finished = Timed::run(|| -> Result<_> {
        openmp.cholesky(rows.len(), &|i, j, k| {
            let tile = &mut *rows[i][j].try_write().unwrap();
            let finished = |row: usize| rows[row][k].try_read().unwrap();
            match (i == j, j == k) {
                (true, true) => kernels::factorise(tile, k * tiling.side, Par::Seq).unwrap(),
                (false, true) => kernels::solve(tile, &finished(k)),
                (true, false) => kernels::update_diagonal(tile, &finished(i)),
                (false, false) => kernels::update(tile, &finished(i), &finished(j)),
            }
        });
        let unlock = |row: Vec<RwLock<_>>| row.into_iter().map(|it| it.into_inner().unwrap());
        Ok(rows.into_iter().map(|row| unlock(row).collect()).collect())
    })?;
    Ok(finished.map(|rows: Vec<Vec<Mat<f64>>>| kernels::paste(rows, tiling)))
}
