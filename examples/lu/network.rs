//! LU with partial pivoting as a Kahn network (Lê 2016, section 4.3.3.2).
//!
//! Each tile has a process for its updates. Pivoting cuts across tiles, so each column has one
//! too, which lends the tiles out and takes them back in between. Lending moves a tile's handle,
//! never its numbers, and makes the borrower its only owner.

use super::kernels::{self, Factors};
use crate::matrix::problem::Timed;
use crate::matrix::tiles::{Tiling, subtract_product};
use faer::Mat;
use kpn_runtime::{Error, Runtime, Sender, channel, kahn};
use std::sync::Arc;

/// A factorised column of tiles, from the diagonal down.
type Panel = Arc<Factors>;

/// A tile on loan, with the panel on its left and the finished tile of U above it.
type Loan = (Mat<f64>, Panel, Arc<Mat<f64>>);

/// A finished column of tiles, and the permutation of its panel.
type Finished = (Vec<Mat<f64>>, Vec<usize>);

kahn! {
    /// Updates a tile of row `i`, once for each panel that reaches it.
    #[exclusive]
    process Tile(i: usize, in loans: Loan, out back: Mat<f64>) {
        for k in 0..i {
            let (mut tile, panel, above) <- loans;
            subtract_product(&mut tile, panel.tile(i - k), Mat::as_ref(&above));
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
            kernels::permute(&mut tiles, &panel.rows);
            let mut top = tiles.remove(0);
            kernels::solve(&mut top, &panel);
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

        let panel = kernels::factorise_panel(&mut tiles);
        let rows = panel.rows.clone();
        own <- Arc::new(panel);

        // Later panels move the rows of L under the diagonal tile: all in one pass, at the end.
        let mut later = Vec::from_iter(0..rows.len() - tiles[0].nrows());
        for panel in panels { kernels::compose(&mut later, &panel.rows); }
        kernels::permute(&mut tiles[1..], &later);
        let column = upper.into_iter().map(Arc::unwrap_or_clone).chain(tiles).collect();
        result <- (column, rows);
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
    let cut = |j| (0..tiling.count()).map(|i| tiling.cut(matrix, i, j)).collect();
    let columns: Vec<_> = (0..tiling.count()).map(cut).collect();
    let finished = Timed::run(|| {
        let (senders, results): (Vec<Sender<_>>, Vec<_>) =
            columns.iter().map(|_| channel(1)).unzip();
        runtime.run(Lu(columns, senders))?;
        Ok(results.into_iter().flatten().collect())
    })?;
    Ok(finished.map(|columns| paste(columns, tiling)))
}

fn paste(columns: Vec<Finished>, tiling: Tiling) -> Factors {
    let mut packed = Mat::zeros(tiling.order, tiling.order);
    let mut rows = Vec::from_iter(0..tiling.order);
    for (j, (tiles, moved)) in columns.iter().enumerate() {
        kernels::compose(&mut rows, moved);
        for (i, tile) in tiles.iter().enumerate() {
            tiling.paste(&mut packed, i, j, tile);
        }
    }
    Factors { packed, rows }
}
