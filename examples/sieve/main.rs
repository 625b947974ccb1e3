//! The sieve of Eratosthenes as a network that grows: each prime found adds a filter.

mod args;

use args::Args;
use kpn_runtime::processes::Source;
use kpn_runtime::{Runtime, channel, kahn};
use std::error::Error;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::time::Instant;

const CAPACITY: usize = 64;
/// A long run says how far it is, each time that it has found this many primes.
const REPORT_EVERY: usize = 10_000;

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
    let outcome = match Args::parse() {
        Ok(Some(args)) => run(args),
        Ok(None) => writeln!(io::stdout(), "{}", args::HELP).map_err(Into::into),
        Err(error) => {
            eprintln!("error: {error}\n\nFor more information, try '--help'.");
            return ExitCode::from(2);
        }
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    // The reader has had all that it wants, as in `sieve --list | head`.
    if error.downcast_ref::<io::Error>().is_some_and(|it| it.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("sieve: {error}");
    ExitCode::FAILURE
}

fn run(Args { limit, list, workers }: Args) -> Result<(), Box<dyn Error>> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let workers = workers.map_or(cores, |count| count as usize);
    let runtime = Runtime::builder().workers(workers).build()?;

    let start = Instant::now();
    let (numbers, candidates) = channel(CAPACITY);
    let (found, results) = channel(CAPACITY);
    let network = runtime.spawn([Source(2..limit, numbers), Sift(candidates, found)]);
    let mut primes = Vec::new();
    for prime in results {
        primes.push(prime);
        if primes.len() % REPORT_EVERY == 0 {
            let _ = writeln!(io::stderr(), "at {prime} of {limit}");
        }
    }
    network.join()?;
    let seconds = start.elapsed().as_secs_f64();

    if primes != sieve_in_an_array(limit) {
        return Err("the network and the array disagree".into());
    }
    let mut out = BufWriter::new(io::stdout());
    if list {
        primes.iter().try_for_each(|prime| writeln!(out, "{prime}"))?;
    } else {
        let largest = primes.last().map_or(String::new(), |p| format!(", the largest {p}"));
        writeln!(out, "{} primes below {limit}{largest}", primes.len())?;
        writeln!(out, "a process for each, {seconds:.3} s, workers: {workers}")?;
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
