//! Hamming's numbers from a feedback loop whose channels all start with room for one token.
//!
//! The loop has to remember ever more numbers that wait to be multiplied, so no fixed capacity is
//! enough. The runtime grows a channel whenever the loop would otherwise be stuck on it.

use clap::Parser;
use common::cli::{self, Result, Workers, within};
use common::progress::Progress;
use kpn_runtime::processes::{Delay, Duplicate, Merge, Take};
use kpn_runtime::{channel, kahn};
use std::io::{BufWriter, Write, stdout};
use std::process::ExitCode;

/// Prints the first numbers that have no prime factor but 2, 3 and 5, and checks them against a plain
/// loop. Every channel has capacity 1, and grows as the feedback loop needs.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    /// How many numbers to print
    #[arg(default_value_t = 20, value_parser = within::<usize>(0..=MOST))]
    count: usize,
    #[command(flatten)]
    workers: Workers,
}

const FACTORS: [u128; 3] = [2, 3, 5];

/// The largest count. Soon after it, the numbers no longer fit in 128 bits.
const MOST: usize = 100_000;

kahn! {
    /// The loop never ends by itself. It is stopped when `Take` has had enough.
    process Hamming(count: usize, out first: u128) {
        reconfigure {
            channel numbers[1]: u128;
            channel copies[4][1];
            channel multiples[3][1];
            channel two_ways[1];
            channel three_ways[1];
            channel distinct[1];
            Delay(1, distinct, numbers);
            Duplicate(numbers, copies);
            for (i, factor) in FACTORS.into_iter().enumerate() {
                Scale(factor, copies[i], multiples[i]);
            }
            Merge(multiples[0], multiples[1], two_ways);
            Merge(two_ways, multiples[2], three_ways);
            Distinct(three_ways, distinct);
            Take(count, copies[3], first);
        }
    }

    /// Ends where the products no longer fit.
    process Scale(factor: u128, in u: u128, out v: u128) {
        for x in u {
            let Some(product) = x.checked_mul(factor) else { return; };
            v <- product;
        }
    }

    process Distinct(in u: u128, out v: u128) {
        let mut last = 0;
        for x in u {
            if x != last { v <- x; }
            last = x;
        }
    }
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(args: Args) -> Result {
    let count = args.count;
    let (first, numbers) = channel(1);
    let network = args.workers.runtime()?.spawn(Hamming(count, first));
    let progress = Progress::count("numbers", Some(count as u64));
    let numbers: Vec<u128> = progress.wrap_iter(numbers.into_iter()).collect();
    network.join()?;
    drop(progress);

    if numbers != plain_loop(count) {
        return Err("the network and the plain loop disagree".into());
    }
    let mut out = BufWriter::new(stdout());
    numbers.iter().try_for_each(|number| writeln!(out, "{number}"))?;
    Ok(out.flush()?)
}

fn plain_loop(count: usize) -> Vec<u128> {
    let mut waiting = std::collections::BTreeSet::from([1u128]);
    let smallest = std::iter::from_fn(|| {
        let number = waiting.pop_first()?;
        waiting.extend(FACTORS.iter().filter_map(|&factor| number.checked_mul(factor)));
        Some(number)
    });
    smallest.take(count).collect()
}
