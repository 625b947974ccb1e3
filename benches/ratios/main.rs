//! Runs the contenders of each workload in alternation, and prints their times and the targets.

mod chart;
mod command;
#[path = "../../tests/common/heap.rs"]
mod heap;
mod race;
#[path = "../suite/mod.rs"]
mod suite;
mod tables;

fn main() -> std::process::ExitCode {
    command::main(suite::workloads())
}
