//! A long simulation that survives a kill: heat spreading through a pipe as a torch moves round it.
//!
//! The pipe's wall is cut into strips, each a process, which swap their edges at every step. Nothing
//! here saves or loads anything. `#[durable]` and `spawn_durable` see to that.

use clap::Parser;
use common::cli::{self, Result, Workers, note, within};
use common::progress::Progress;
use kpn_runtime::processes::durable::WriteLines;
use kpn_runtime::{Runtime, channel, kahn};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

/// Simulates a torch that circles a pipe, and logs the mean and the highest temperature at each step.
/// Kill it at any time and run it again: it goes on from LOG.snapshot, and the log comes out the same.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    /// The file to write, with a line for each step
    log: PathBuf,
    /// Cells along the pipe, and round it
    #[arg(long, value_name = "N", default_value_t = 512, value_parser = within::<usize>(STRIPS..=8192))]
    size: usize,
    /// Steps of time
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = within::<u64>(0..=1 << 40))]
    steps: u64,
    /// Seconds between snapshots
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = within::<f64>(0.0..=86_400.0))]
    every: f64,
    #[command(flatten)]
    workers: Workers,
}

const STRIPS: usize = 8;
/// The share of a difference in temperature that flows in one step. Over a quarter is unstable.
const DIFFUSION: f64 = 0.2;
const TORCH: f64 = 500.0;
const STEPS_AT_EACH_ROW: u64 = 16;

type Row = Vec<f64>;

kahn! {
    #[durable]
    process Pipe(size: usize, steps: u64, log: PathBuf, out done: ()) {
        reconfigure {
            channel up[STRIPS][1];
            channel down[STRIPS][1];
            channel readings[STRIPS][64];
            channel lines[64];
            for i in 0..STRIPS {
                let (rows, next) = (i * size / STRIPS..(i + 1) * size / STRIPS, (i + 1) % STRIPS);
                Strip(rows, size, steps, down[i], up[next], up[i], down[next], readings[i]);
            }
            Report(size, steps, readings, lines, done);
            WriteLines(log, lines);
        }
    }

    /// Sends the sum and the highest of its temperatures at each step.
    #[durable]
    process Strip(
        rows: std::ops::Range<usize>, size: usize, steps: u64,
        in above: Row, in below: Row, out up: Row, out down: Row, out readings: (f64, f64),
    ) {
        let mut cells = vec![vec![0.0; size]; rows.len()];
        for step in 0..steps {
            let torch = (step / STEPS_AT_EACH_ROW % size as u64) as usize;
            if rows.contains(&torch) { cells[torch - rows.start][size / 2] += TORCH; }
            up <- cells[0].clone();
            down <- cells[rows.len() - 1].clone();
            let top <- above;
            let bottom <- below;
            readings <- diffuse(&mut cells, top, &bottom);
        }
    }

    #[durable]
    process Report(size: usize, steps: u64, in readings: [(f64, f64)], out lines: String, out done: ()) {
        for step in 1..=steps {
            let (mut sum, mut highest) = (0.0, 0.0_f64);
            for strip in 0..readings.len() {
                let (own_sum, own_highest) <- readings[strip];
                (sum, highest) = (sum + own_sum, highest.max(own_highest));
            }
            lines <- format!("{step} {:.9} {highest:.9}", sum / (size * size) as f64);
            done <- ();
        }
    }
}

/// One step, in place. The two ends of the pipe stay at 0.
fn diffuse(cells: &mut [Row], mut above: Row, bottom: &Row) -> (f64, f64) {
    let (mut sum, mut highest) = (0.0, 0.0_f64);
    for index in 0..cells.len() {
        let (row, below) = (&cells[index], cells.get(index + 1).unwrap_or(bottom));
        for ((cell, line), below) in above[1..].iter_mut().zip(row.windows(3)).zip(&below[1..]) {
            *cell = line[1] + DIFFUSION * (*cell + below + line[0] + line[2] - 4.0 * line[1]);
            (sum, highest) = (sum + *cell, highest.max(*cell));
        }
        std::mem::swap(&mut cells[index], &mut above);
    }
    (sum, highest)
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(Args { log, size, steps, every, workers }: Args) -> Result {
    let (done, mut steps_done) = channel(1024);
    let job = Pipe(size, steps, log.clone(), done);
    let snapshot = log.with_added_extension("snapshot");
    // The job is named, so that a later run may have other `--workers` or `--every`. The arguments of
    // `Pipe` must stay the same in any case.
    let runtime = Runtime::builder().workers(workers.count()).job("heat").build()?;
    let network = runtime.spawn_durable(snapshot, Duration::from_secs_f64(every), job)?;

    if steps_done.position() > 0 {
        note(format_args!("going on from step {}", steps_done.position()));
    }
    let progress = Progress::count("steps", Some(steps));
    while steps_done.recv().is_some() {
        progress.set_position(steps_done.position());
    }
    Ok(network.join()?)
}
