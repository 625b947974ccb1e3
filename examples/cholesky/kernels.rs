//! The sequential steps of a tiled Cholesky factorisation, and faer's whole one.
//!
//! Tiles under the diagonal are stored transposed. Each product then reads both its operands along
//! their columns, which makes it a fifth faster.

use crate::matrix::problem::{Timed, entry};
use crate::matrix::tiles::{Tiling, subtract_product};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::BlockStructure::{
    Rectangular, TriangularLower, TriangularUpper,
};
use faer::linalg::matmul::triangular::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Mat, Par};
use std::borrow::Borrow;

/// The tiles on and under the diagonal of a symmetric matrix, row by row.
pub fn cut(matrix: &Mat<f64>, tiling: Tiling) -> Vec<Vec<Mat<f64>>> {
    let tile = |i, j| matrix.get(tiling.span(j), tiling.span(i)).to_owned();
    (0..tiling.count()).map(|i| (0..=i).map(|j| tile(i, j)).collect()).collect()
}

/// Puts such tiles together, as the lower triangle of a matrix.
pub fn paste(rows: Vec<Vec<impl Borrow<Mat<f64>>>>, tiling: Tiling) -> Mat<f64> {
    let mut matrix = Mat::zeros(tiling.order, tiling.order);
    for (i, row) in rows.iter().enumerate() {
        for (j, tile) in row.iter().enumerate() {
            let tile = tile.borrow().as_ref();
            let upright = if i == j { tile } else { tile.transpose() };
            matrix.get_mut(tiling.span(i), tiling.span(j)).copy_from(upright);
        }
    }
    matrix
}

/// `potf2`: factorises a diagonal tile, which starts at row `first` of the matrix.
pub fn factorise(tile: &mut Mat<f64>, first: usize, par: Par) -> Result<(), String> {
    let scratch = cholesky_in_place_scratch::<f64>(tile.nrows(), par, Default::default());
    let mut scratch = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut scratch);
    match cholesky_in_place(tile.as_mut(), Default::default(), par, stack, Default::default()) {
        Ok(_) => Ok(()),
        Err(LltError::NonPositivePivot { index }) => Err(format!(
            "the matrix is not positive definite: pivot {} is not positive",
            first + index + 1
        )),
    }
}

/// `trsm`: finishes a tile, given the factorised diagonal tile above it.
pub fn solve(tile: &mut Mat<f64>, diagonal: &Mat<f64>) {
    solve_lower_triangular_in_place(diagonal.as_ref(), tile.as_mut(), Par::Seq);
}

/// `syrk`: updates a diagonal tile with a finished tile of its row.
pub fn update_diagonal(tile: &mut Mat<f64>, left: &Mat<f64>) {
    let (full, upright) = (Rectangular, left.transpose());
    matmul(tile, TriangularLower, Accum::Add, upright, full, left, full, -1.0, Par::Seq);
}

/// `gemm`: updates tile (i, j) with the finished tiles (i, k) and (j, k).
pub fn update(tile: &mut Mat<f64>, left: &Mat<f64>, above: &Mat<f64>) {
    subtract_product(tile, above.transpose(), left.as_ref());
}

/// A symmetric matrix whose diagonal dominates, which makes it positive definite.
pub fn positive_definite(order: usize) -> Mat<f64> {
    let diagonal = |i, j| if i == j { order as f64 + 1.0 } else { 0.0 };
    Mat::from_fn(order, order, |i, j| entry(i.max(j), i.min(j)) + diagonal(i, j))
}

/// faer's own parallel factorisation.
pub fn by_faer(matrix: &Mat<f64>, threads: usize) -> Result<Timed<Mat<f64>>, String> {
    let mut copy = matrix.clone();
    Timed::run(|| factorise(&mut copy, 0, Par::rayon(threads)).map(|()| copy))
}

/// The floating-point operations in a factorisation.
pub fn operations(order: usize) -> f64 {
    (order as f64).powi(3) / 3.0
}

/// ‖A - L Lᵀ‖ / ‖A‖ in the Frobenius norm, where L is the lower triangle of `factor`.
pub fn residual(matrix: &Mat<f64>, factor: &Mat<f64>) -> f64 {
    let mut rest = matrix.clone();
    let (lower, upper, par) = (TriangularLower, TriangularUpper, Par::rayon(0));
    matmul(&mut rest, Rectangular, Accum::Add, factor, lower, factor.transpose(), upper, -1.0, par);
    rest.norm_l2() / matrix.norm_l2()
}
