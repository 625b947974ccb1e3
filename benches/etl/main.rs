//! Durable pipelines over files, and windows of time, on two workers. `../pipelines/race.rs` has the
//! method and the settings.
//!
//! | Workload | Target |
//! |---|---|
//! | totals | 0.9 of the time of csv with rayon, 1.05 of the job that saves nothing, and under 30 MB |
//! | tumbling, sessions | no slower than a plain loop |
//! | pause | under 100 ms for a million keys |
//! | bytewax | none; it runs if `KPN_BYTEWAX` names a Python that has Bytewax 0.21 |

#[path = "../../tests/common/heap.rs"]
mod heap;
mod pause;
#[path = "../pipelines/race.rs"]
mod race;
mod totals;
mod windows;

use kpn_runtime::Runtime;
use std::sync::LazyLock;

const THREADS: usize = 2;

static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Runtime::builder().workers(THREADS).build().unwrap());

/// A number that looks random.
fn scatter(number: u64) -> u64 {
    let mixed = number.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 16
}

fn main() {
    // First, since the table ends by counting every allocation.
    if !cfg!(debug_assertions) && race::is_selected("pause") {
        pause::report();
    }
    race::report(|| totals::workloads().into_iter().chain(windows::workloads()).collect(), 5);
}
