//! LU with partial pivoting as a Kahn network (Lê 2016, section 4.3.3.2).
//!
//! Each tile has a process for its updates. Pivoting cuts across tiles, so each column has one
//! too, which lends the tiles out and takes them back in between. Lending moves a tile's handle,
//! never its numbers, and makes the borrower its only owner.

use super::kernels::{self, Factors};
use crate::matrix::problem::Timed;
use crate::matrix::tiles::Tiling;
use faer::Mat;
use kpn_runtime::{Error, Runtime, Sender, channel, kahn};
use std::sync::Arc;

type Panel = Arc<kernels::Panel>;

/// A tile on loan, with the panel on its left and the finished tile of U above it.
type Loan = (Mat<f64>, Panel, Arc<Mat<f64>>);

/// A finished column of tiles, and the swaps of its panel.
type Finished = (Vec<Mat<f64>>, Vec<usize>);

kahn! {
    /// Updates a tile of row `i`, once for each panel that reaches it.
    #[exclusive]
    process Tile(i: usize, in loans: Loan, out back: Mat<f64>) {
        for k in 0..i {
            let (mut tile, panel, above) <- loans;
            kernels::update(&mut tile, &panel.tiles[i - k], &above);
            drop((panel, above));
            back <- tile;
        }
    }

    /// The steps that span the tiles of column `j`. Lane `i` leads to the tile in row `i + 1`.
    #[exclusive]
    process Pivot(
        j: usize, mut tiles: Vec<Mat<f64>>, in panels: Panel, in back: [Mat<f64>],
        out loans: [Loan], out own: Panel, out result: Finished
    ) {
        let mut upper = Vec::new();
        for k in 0..j {
            let panel <- panels;
            kernels::swap_rows(&mut tiles, &panel.swaps);
            let mut top = tiles.remove(0);
            kernels::solve(&mut top, &panel.tiles[0]);
            let top = Arc::new(top);
            for (lane, tile) in (k..).zip(tiles.drain(..)) {
                loans[lane] <- (tile, panel.clone(), top.clone());
            }
            for lane in k..back.len() {
                let tile <- back[lane];
                tiles.push(tile);
            }
            upper.push(top);
        }

        let panel = Arc::new(kernels::factorise_panel(tiles));
        own <- panel.clone();

        // Later panels move the rows of L too. Once the last has come, no column reads this one.
        let mut later = Vec::new();
        for panel in panels { later.push(panel.swaps.clone()); }
        let kernels::Panel { mut tiles, swaps } = Arc::unwrap_or_clone(panel);
        for (top, swaps) in (1..).zip(later) { kernels::swap_rows(&mut tiles[top..], &swaps); }
        result <- (upper.into_iter().map(Arc::unwrap_or_clone).chain(tiles).collect(), swaps);
    }

    #[exclusive]
    process Column(
        j: usize, tiles: Vec<Mat<f64>>, in panels: Panel, out own: Panel, out result: Finished
    ) {
        let lanes = if j == 0 { 0 } else { tiles.len() - 1 };
        reconfigure {
            channel loans[lanes][1];
            channel back[lanes][1];
            for lane in 0..lanes { Tile(lane + 1, loans[lane], back[lane]); }
            Pivot(j, tiles, panels, back, loans, own, result);
        }
    }

    /// Shows the panel of each column, from left to right, to all the others.
    #[exclusive]
    process Broadcast(in own: [Panel], out panels: [Panel]) {
        for k in 0..own.len() {
            let panel <- own[k];
            for j in (0..panels.len()).filter(move |&j| j != k) { panels[j] <- panel.clone(); }
        }
    }

    #[exclusive]
    process Lu(columns: Vec<Vec<Mat<f64>>>, out results: [Finished]) {
        let count = columns.len();
        reconfigure {
            channel own[count][1];
            channel panels[count][count];
            for (j, tiles) in columns.into_iter().enumerate() {
                Column(j, tiles, panels[j], own[j], results[j]);
            }
            Broadcast(own, panels);
        }
    }
}

/// The factors of `matrix`. They mean nothing unless [`kernels::check_pivots`] passes them.
pub fn factorise(
    runtime: &Runtime,
    matrix: &Mat<f64>,
    tiling: Tiling,
) -> Result<Timed<Factors>, Error> {
    let columns = kernels::cut(matrix, tiling);
    let finished = Timed::run(|| {
        let (senders, results): (Vec<Sender<_>>, Vec<_>) =
            columns.iter().map(|_| channel(1)).unzip();
        runtime.run(Lu(columns, senders))?;
        Ok(results.into_iter().flatten().collect())
    })?;
    Ok(finished.map(|columns| kernels::paste(columns, tiling)))
}
