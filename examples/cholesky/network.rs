//! Cholesky as a Kahn network: a process per tile, aggregated by row (Lê 2016, section 4.3.3.1).
//!
//! Tile (i, j) needs the finished tiles of rows i and j, from left to right. Each row collects its
//! own in that order and broadcasts them, so two channels replace all of a tile's dependencies.
//! A tile belongs to its process while it changes, and is shared once it is finished.

use super::kernels;
use crate::matrix::problem::Timed;
use crate::matrix::tiles::Tiling;
use faer::{Mat, Par};
use kpn_runtime::{Error, Process, Receiver, Runtime, channel, kahn};
use std::sync::Arc;

type Finished = Arc<Mat<f64>>;

kahn! {
    /// A tile under the diagonal, in column `j`.
    #[exclusive]
    process Tile(
        j: usize, mut tile: Mat<f64>, in left: Finished, in above: Finished, out done: Finished
    ) {
        for _ in 0..j {
            let a <- left;
            let b <- above;
            kernels::update(&mut tile, &a, &b);
        }
        let diagonal <- above;
        kernels::solve(&mut tile, &diagonal);
        done <- Arc::new(tile);
    }

    /// The diagonal tile of row `i`.
    #[exclusive]
    process Diagonal(
        i: usize, side: usize, mut tile: Mat<f64>, in left: Finished, out done: Finished
    ) {
        for _ in 0..i {
            let a <- left;
            kernels::update_diagonal(&mut tile, &a);
        }
        kernels::factorise(&mut tile, i * side, Par::Seq)?;
        done <- Arc::new(tile);
    }

    /// Sends each finished tile of a row to the tiles on its right, and to the listeners.
    process Broadcast(in done: [Finished], out right: [Finished], out listeners: [Finished]) {
        for k in 0..done.len() {
            let tile <- done[k];
            for j in k + 1..right.len() { right[j] <- tile.clone(); }
            for lane in 0..listeners.len() { listeners[lane] <- tile.clone(); }
        }
    }

    /// A row of tiles. It hears each row above it; each row below it listens, as does the host.
    #[exclusive]
    process Row(side: usize, tiles: Vec<Mat<f64>>, in above: [Finished], out listeners: [Finished]) {
        let i = above.len();
        reconfigure {
            channel left[i + 1][i + 1];
            channel done[i + 1][1];
            for (j, tile) in tiles.into_iter().enumerate() {
                if j < i {
                    Tile(j, tile, left[j], above[j], done[j]);
                } else {
                    Diagonal(i, side, tile, left[i], done[i]);
                }
            }
            Broadcast(done, left, listeners);
        }
    }
}

/// A process for each row, and the streams of their finished tiles.
fn wire(rows: Vec<Vec<Mat<f64>>>, side: usize) -> (Vec<Process>, Vec<Receiver<Finished>>) {
    let count = rows.len();
    let mut heard: Vec<Vec<_>> = rows.iter().map(|_| Vec::new()).collect();
    let mut results = Vec::new();
    let mut processes = Vec::new();
    for (i, tiles) in rows.into_iter().enumerate() {
        let above = std::mem::take(&mut heard[i]);
        let mut listeners = Vec::new();
        for ends in heard[i + 1..].iter_mut().chain([&mut results]) {
            let (sender, receiver) = channel(count);
            listeners.push(sender);
            ends.push(receiver);
        }
        processes.push(Row(side, tiles, above, listeners));
    }
    (processes, results)
}

/// The Cholesky factor of `matrix`, in the lower triangle of the result.
pub fn factorise(
    runtime: &Runtime,
    matrix: &Mat<f64>,
    tiling: Tiling,
) -> Result<Timed<Mat<f64>>, Error> {
    let rows = kernels::cut(matrix, tiling);
    let finished = Timed::run(|| {
        let (processes, results) = wire(rows, tiling.side);
        runtime.run(processes)?;
        Ok(results.into_iter().map(Vec::from_iter).collect())
    })?;
    Ok(finished.map(|rows| kernels::paste(rows, tiling)))
}
