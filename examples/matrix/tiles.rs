//! Cutting a matrix into square tiles, each with storage of its own.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use std::ops::Range;

/// Where the tiles of an `order` by `order` matrix lie. The last row and column may be narrower.
#[derive(Clone, Copy)]
pub struct Tiling {
    pub order: usize,
    pub side: usize,
}

impl Tiling {
    /// Tiles that are large enough for the kernels, yet many enough for the workers.
    pub fn new(order: usize, workers: usize) -> Tiling {
        // The matrix product works on panels of 48 rows with AVX-512, and of 12 with AVX2.
        const PANEL: usize = 48;
        let panels = order / (PANEL * (6 + 2 * workers));
        Tiling { order, side: PANEL * panels.clamp(1, 6) }
    }

    /// The number of tiles along one side.
    pub fn count(self) -> usize {
        self.order.div_ceil(self.side)
    }

    /// The rows (or columns) of the matrix that row (or column) `i` of tiles covers.
    pub fn span(self, i: usize) -> Range<usize> {
        i * self.side..self.order.min((i + 1) * self.side)
    }
}

/// `gemm`: subtracts `left * right` from `tile`.
pub fn subtract_product(tile: &mut Mat<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    matmul(tile, Accum::Add, left, right, -1.0, Par::Seq);
}
