//! Runs a file of samples through StreamIt's filter bank.

mod bank;
#[path = "../common/mod.rs"]
mod common;

use common::cli;
use common::samples::Filter;
use std::process::ExitCode;

const HELP: &str = "\
Runs INPUT through StreamIt's filter bank (8 bands, 128 taps), with a process for each filter.
Both files are raw little-endian f32, and - stands for standard input or output. The start of the
output is checked against plain loops.

Usage: filterbank INPUT OUTPUT [OPTIONS]

Options:";

const BANK: Filter = Filter { network: bank::FilterBank, plain_loops: bank::plain_loops };

fn main() -> ExitCode {
    cli::main(HELP, &[], |args| BANK.run(args))
}
