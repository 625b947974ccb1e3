//! Checkpoints and replays are invisible until a worker is really stuck, and honest then.

#[path = "../common/mod.rs"]
mod common;

mod chaos;
mod once;
mod patience;
mod property;
mod release;
mod stalls;

use kpn_runtime::{Error, Network, Process, Receiver, Runtime, Sender, channel};
use std::ops::Range;
use std::time::Duration;

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// Starts `stage` on these numbers.
fn start<T: Send + 'static>(
    runtime: &Runtime,
    numbers: Range<i64>,
    stage: impl FnOnce(Receiver<i64>, Sender<T>) -> Process,
) -> (Network, Receiver<T>) {
    let ((input, u), (v, output)) = (channel(8), channel(8));
    (runtime.spawn([kpn_runtime::processes::pure::Source(numbers, input), stage(u, v)]), output)
}

/// All that `stage` sends, and the network's result.
fn outcome<T: Send + 'static>(
    runtime: &Runtime,
    numbers: Range<i64>,
    stage: impl FnOnce(Receiver<i64>, Sender<T>) -> Process,
) -> (Vec<T>, Result<(), Error>) {
    let (network, output) = start(runtime, numbers, stage);
    (Vec::from_iter(output), network.join())
}

/// The takeovers of the processes with this name, and how many of them were unchecked.
fn takeovers(network: &Network, name: &str) -> (u64, u64) {
    let rows = network.stats().processes.into_iter().filter(|row| row.name == name);
    rows.fold((0, 0), |sum, row| (sum.0 + row.takeovers, sum.1 + row.unchecked_takeovers))
}
