//! The sieve of Eratosthenes as a network that grows: each prime found adds a filter.

mod common;

use common::cli::{self, Args, Result};
use common::progress::Progress;
use kpn_runtime::processes::Source;
use kpn_runtime::{channel, kahn};
use std::io::{BufWriter, Write, stdout};
use std::process::ExitCode;
use std::time::Instant;

const HELP: &str = "\
Finds the primes below LIMIT (50000 by default) with a pipeline that gains a process for each one,
and checks them against a sieve in an array.

Usage: sieve [LIMIT] [OPTIONS]

Options:
  --list         Print every prime, one a line, in place of the summary";

const CAPACITY: usize = 64;

kahn! {
    /// The first number to get this far is a prime. The process sends it, then makes way for a
    /// filter of its multiples and a new copy of itself.
    process Sift(in candidates: u32, out primes: u32) {
        let prime <- candidates;
        primes <- prime;
        reconfigure {
            channel rest[CAPACITY];
            DropMultiples(prime, candidates, rest);
            Sift(rest, primes);
        }
    }

    process DropMultiples(prime: u32, in u: u32, out v: u32) {
        for x in u { if x % prime != 0 { v <- x; } }
    }
}

fn main() -> ExitCode {
    cli::main(HELP, &["list"], run)
}

fn run(args: &Args) -> Result {
    let limit = args.optional_operand("LIMIT")?.map_or(Ok(50_000), |n| n.number(0..=5_000_000))?;
    let runtime = args.runtime()?;

    let start = Instant::now();
    let ((numbers, candidates), (found, primes)) = (channel(CAPACITY), channel(CAPACITY));
    let network = runtime.spawn([Source(2..limit, numbers), Sift(candidates, found)]);
    let progress = Progress::count("numbers", Some(limit.into()));
    let primes: Vec<u32> = primes.into_iter().inspect(|&p| progress.set(p.into())).collect();
    network.join()?;
    let seconds = start.elapsed().as_secs_f64();
    drop(progress);

    if primes != sieve_in_an_array(limit) {
        return Err("the network and the array disagree".into());
    }
    let mut out = BufWriter::new(stdout());
    if args.option("list").is_some() {
        primes.iter().try_for_each(|prime| writeln!(out, "{prime}"))?;
    } else {
        let largest = primes.last().map_or(String::new(), |p| format!(", the largest {p}"));
        writeln!(out, "{} primes below {limit}{largest}", primes.len())?;
        writeln!(out, "a process for each, {seconds:.3} s, workers: {}", args.workers()?)?;
    }
    Ok(out.flush()?)
}

fn sieve_in_an_array(limit: u32) -> Vec<u32> {
    let mut composite = vec![false; limit as usize];
    let mut primes = Vec::new();
    for n in 2..limit {
        if !composite[n as usize] {
            primes.push(n);
            composite.iter_mut().step_by(n as usize).for_each(|multiple| *multiple = true);
        }
    }
    primes
}
