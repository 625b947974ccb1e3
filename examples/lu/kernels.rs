//! The sequential steps of a tiled LU factorisation with partial pivoting, and faer's whole one.

use crate::matrix::problem::{Timed, entry};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::triangular::BlockStructure::{
    Rectangular, TriangularUpper, UnitTriangularLower,
};
use faer::linalg::matmul::triangular::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Accum, Mat, MatRef, Par};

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

    /// The `i`th tile from the top of a panel that has tiles under its diagonal one.
    pub fn tile(&self, i: usize) -> MatRef<'_, f64> {
        let (height, side) = self.packed.shape();
        self.packed.get(i * side..height.min((i + 1) * side), ..)
    }
}

/// `getf2`: factorises a column of tiles, whose pivots may come from any of them.
pub fn factorise_panel(tiles: &mut [Mat<f64>]) -> Factors {
    let (side, width) = tiles[0].shape();
    let mut panel = Mat::zeros(tiles.iter().map(Mat::nrows).sum(), width);
    for (i, tile) in tiles.iter().enumerate() {
        panel.as_mut().subrows_mut(i * side, tile.nrows()).copy_from(tile);
    }
    let panel = Factors::of(panel, Par::Seq);
    for (i, tile) in tiles.iter_mut().enumerate() {
        tile.copy_from(panel.packed.subrows(i * side, tile.nrows()));
    }
    panel
}

/// `laswp`: brings row `rows[i]` of a column of tiles to row `i`.
pub fn permute(tiles: &mut [Mat<f64>], rows: &[usize]) {
    let Some((side, width)) = tiles.first().map(Mat::shape) else { return };
    let place = |row: usize| (row / side, row % side);
    let moved = rows.iter().enumerate().filter(|&(to, &from)| to != from);
    let (targets, sources): (Vec<_>, Vec<_>) =
        moved.map(|(to, &from)| (place(to), place(from))).unzip();
    let mut values = Vec::with_capacity(sources.len());
    for j in 0..width {
        let mut column: Vec<_> = tiles.iter_mut().map(|tile| tile.col_as_slice_mut(j)).collect();
        values.extend(sources.iter().map(|&(tile, row)| column[tile][row]));
        for (&(tile, row), value) in targets.iter().zip(values.drain(..)) {
            column[tile][row] = value;
        }
    }
}

/// Follows the permutation `rows` with `next`, which moves only the last rows.
pub fn compose(rows: &mut [usize], next: &[usize]) {
    let first = rows.len() - next.len();
    let moved: Vec<usize> = next.iter().map(|&from| rows[first + from]).collect();
    rows[first..].copy_from_slice(&moved);
}

/// `trsm`: finishes a tile of U, given the panel whose top is level with it.
pub fn solve(tile: &mut Mat<f64>, panel: &Factors) {
    solve_unit_lower_triangular_in_place(panel.tile(0), tile.as_mut(), Par::Seq);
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
