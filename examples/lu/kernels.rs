//! The sequential steps of a tiled LU factorisation with partial pivoting, and faer's whole one.
//!
//! Tiles are stored transposed. A row is then contiguous, and swapping two touches little memory.

use crate::matrix::problem::{Timed, entry};
use crate::matrix::tiles::{Tiling, subtract_product};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::triangular::BlockStructure::{
    Rectangular, TriangularUpper, UnitTriangularLower,
};
use faer::linalg::matmul::triangular::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::perm::{swap_cols, swap_cols_idx};
use faer::{Accum, Mat, Par};

/// P A = L U, for a square matrix A or a tall panel.
pub struct Factors {
    /// U, and under it L without its diagonal of ones.
    pub packed: Mat<f64>,
    /// Row `i` of P A is row `rows[i]` of A.
    pub rows: Vec<usize>,
}

impl Factors {
    /// Factorises `packed` in place.
    pub fn of(mut packed: Mat<f64>, par: Par) -> Factors {
        let (height, width) = packed.shape();
        let (mut rows, mut inverse) = (vec![0; height], vec![0; height]);
        let scratch = lu_in_place_scratch::<usize, f64>(height, width, par, Default::default());
        let mut scratch = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut scratch);
        lu_in_place(packed.as_mut(), &mut rows, &mut inverse, par, stack, Default::default());
        Factors { packed, rows }
    }
}

/// A factorised column of tiles, from the diagonal down.
#[derive(Clone)]
pub struct Panel {
    pub tiles: Vec<Mat<f64>>,
    /// For each `i` in turn, row `i` changed places with row `swaps[i]`.
    pub swaps: Vec<usize>,
}

/// The tiles of `matrix`, column by column.
pub fn cut(matrix: &Mat<f64>, tiling: Tiling) -> Vec<Vec<Mat<f64>>> {
    let tile = |i, j| matrix.get(tiling.span(i), tiling.span(j)).transpose().to_owned();
    (0..tiling.count()).map(|j| (0..tiling.count()).map(|i| tile(i, j)).collect()).collect()
}

/// Puts finished columns of tiles together, each with the swaps of its panel.
pub fn paste(columns: Vec<(Vec<Mat<f64>>, Vec<usize>)>, tiling: Tiling) -> Factors {
    let mut packed = Mat::zeros(tiling.order, tiling.order);
    let mut rows = Vec::from_iter(0..tiling.order);
    for (j, (tiles, swaps)) in columns.into_iter().enumerate() {
        for (i, other) in swaps.into_iter().enumerate() {
            rows[tiling.span(j).start..].swap(i, other);
        }
        for (i, tile) in tiles.into_iter().enumerate() {
            packed.get_mut(tiling.span(i), tiling.span(j)).copy_from(tile.transpose());
        }
    }
    Factors { packed, rows }
}

/// `getf2`: factorises a column of tiles, whose pivots may come from any of them.
pub fn factorise_panel(mut tiles: Vec<Mat<f64>>) -> Panel {
    let (width, side) = tiles[0].shape();
    let mut whole = Mat::zeros(tiles.iter().map(Mat::ncols).sum(), width);
    for (i, tile) in tiles.iter().enumerate() {
        whole.as_mut().subrows_mut(i * side, tile.ncols()).copy_from(tile.transpose());
    }
    let Factors { packed, rows } = Factors::of(whole, Par::Seq);
    for (i, tile) in tiles.iter_mut().enumerate() {
        tile.copy_from(packed.subrows(i * side, tile.ncols()).transpose());
    }
    let mut swaps = Vec::with_capacity(width);
    for &(mut row) in &rows[..width] {
        // Follow the row through the swaps that have pushed it down.
        while let Some(&lower) = swaps.get(row) {
            row = lower;
        }
        swaps.push(row);
    }
    Panel { tiles, swaps }
}

/// `laswp`: makes a panel's swaps in the tiles that are level with it.
pub fn swap_rows(tiles: &mut [Mat<f64>], swaps: &[usize]) {
    let [top, below @ ..] = tiles else { return };
    let side = top.ncols();
    for (i, &other) in swaps.iter().enumerate() {
        match other / side {
            0 => swap_cols_idx(top.as_mut(), i, other),
            tile => swap_cols(top.col_mut(i), below[tile - 1].col_mut(other % side)),
        }
    }
}

/// `trsm`: finishes a tile of U, given the diagonal tile on its left.
pub fn solve(tile: &mut Mat<f64>, diagonal: &Mat<f64>) {
    let tile = tile.as_mut().transpose_mut();
    solve_unit_lower_triangular_in_place(diagonal.transpose(), tile, Par::Seq);
}

/// `gemm`: updates a tile with the tile of L on its left and the tile of U above it.
pub fn update(tile: &mut Mat<f64>, left: &Mat<f64>, above: &Mat<f64>) {
    subtract_product(tile, above.as_ref(), left.as_ref());
}

/// Refuses a factorisation in which rounding alone could have made a pivot.
pub fn check_pivots(factors: &Factors) -> Result<(), String> {
    let order = factors.rows.len();
    let sound = |j: usize| {
        let column = factors.packed.col(j);
        column[j].abs() > order as f64 * f64::EPSILON * column.get(..j).norm_max()
    };
    match (0..order).find(|&j| !sound(j)) {
        Some(j) => Err(format!("the matrix is singular: column {} has no pivot", j + 1)),
        None => Ok(()),
    }
}

/// A matrix of pseudo-random entries between -1 and 1, the same on every run.
pub fn general(order: usize) -> Mat<f64> {
    Mat::from_fn(order, order, entry)
}

/// faer's own parallel factorisation.
pub fn by_faer(matrix: &Mat<f64>, threads: usize) -> Result<Timed<Factors>, String> {
    let copy = matrix.clone();
    Timed::run(|| Ok(Factors::of(copy, Par::rayon(threads))))
}

/// The floating-point operations in a factorisation.
pub fn operations(order: usize) -> f64 {
    2.0 * (order as f64).powi(3) / 3.0
}

/// ‖P A - L U‖ / ‖A‖ in the Frobenius norm.
pub fn residual(matrix: &Mat<f64>, Factors { packed, rows }: &Factors) -> f64 {
    let mut rest = Mat::from_fn(rows.len(), rows.len(), |i, j| matrix[(rows[i], j)]);
    let (lower, upper, par) = (UnitTriangularLower, TriangularUpper, Par::rayon(0));
    matmul(&mut rest, Rectangular, Accum::Add, packed, lower, packed, upper, -1.0, par);
    rest.norm_l2() / matrix.norm_l2()
}
