//! Runs a file of samples through StreamIt's filter bank.

mod bank;

use clap::Parser;
use common::cli;
use common::samples::{Filter, FilterArgs};
use std::process::ExitCode;

/// Runs INPUT through StreamIt's filter bank (8 bands, 128 taps), with a process for each filter.
/// The start of the output is checked against plain loops.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    #[command(flatten)]
    filter: FilterArgs,
}

const BANK: Filter = Filter { network: bank::FilterBank, plain_loops: bank::plain_loops };

fn main() -> ExitCode {
    cli::main(|args: Args| BANK.run(&args.filter))
}
