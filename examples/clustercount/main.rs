//! Counts words by key on any number of machines.
//!
//! Machine 0 reads the text, and deals it out in pieces. Every machine counts its pieces, and sends
//! each word's count to the machine that owns that word. The owners' rankings meet on machine 0.

mod launch;
#[path = "../wordcount/pieces.rs"]
#[expect(dead_code, reason = "lines are not counted here")]
mod pieces;
#[path = "../wordcount/words.rs"]
mod words;

use clap::Parser;
use common::cli::{self, Result, Workers, in_file, within};
use kpn_runtime::cluster::Cluster;
use kpn_runtime::{Runtime, channel, kahn};
use pieces::Pieces;
use std::cmp::Reverse;
use std::fs::File;
use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;
use words::{Counts, add, count_words};

/// Lists the most frequent words of FILE, which machine 0 reads. Either give --machines, or start it on
/// each machine with KPN_HOSTS, KPN_MACHINE and KPN_SECRET set, and with the same FILE and --top.
/// `openssl rand -hex 32` makes a secret.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    /// UTF-8, or UTF-16 with a byte-order mark
    file: PathBuf,
    /// Start N machines on this computer
    #[arg(long, value_name = "N", value_parser = within::<usize>(1..=32))]
    machines: Option<usize>,
    /// How many words to list
    #[arg(long, value_name = "N", default_value_t = 10)]
    top: usize,
    #[command(flatten)]
    workers: Workers,
}

type Tally = Vec<(String, u64)>;
/// The number of words, the number of distinct ones, and the most frequent.
type Ranking = (u64, usize, Tally);

kahn! {
    #[blocking]
    process Deal(path: PathBuf, out pieces: [String]) {
        let mut text = Pieces::new(File::open(&path).map_err(in_file(&path))?);
        for turn in (0..pieces.len()).cycle() {
            let Some(piece) = text.next_piece().map_err(in_file(&path))? else { return };
            pieces[turn] <- piece;
        }
    }

    /// Sends every owner a tally for every piece, even an empty one. An owner can then read its
    /// inputs in turn, and never waits for a tally that will not come.
    #[exclusive]
    process Split(in pieces: String, out owners: [Tally]) {
        for piece in pieces {
            let mut tallies = vec![Tally::new(); owners.len()];
            for (word, count) in count_words(&piece) {
                tallies[owner(&word, owners.len())].push((word, count));
            }
            for (owner, tally) in tallies.into_iter().enumerate() { owners[owner] <- tally; }
        }
    }

    /// Reads its inputs in the order in which the pieces were dealt. So when one input has ended,
    /// the others have nothing left either.
    #[exclusive]
    process Own(top: usize, in tallies: [Tally], out ranking: Ranking) {
        let mut counts = Counts::new();
        for turn in (0..tallies.len()).cycle() {
            let tally <- tallies[turn] else { break };
            for (word, count) in tally { add(&mut counts, &word, count); }
        }
        ranking <- (counts.values().sum(), counts.len(), most_frequent(top, Vec::from_iter(counts)));
    }

    #[exclusive]
    process Merge(top: usize, in parts: [Ranking], out whole: Ranking) {
        let (mut words, mut distinct, mut leaders) = Ranking::default();
        for owner in 0..parts.len() {
            let part <- parts[owner];
            (words, distinct) = (words + part.0, distinct + part.1);
            leaders.extend(part.2);
        }
        whole <- (words, distinct, most_frequent(top, leaders));
    }
}

/// FNV-1a. All machines must agree, so this cannot be the random hash of a `HashMap`.
fn owner(word: &str, machines: usize) -> usize {
    let mix = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    word.bytes().fold(0x811c_9dc5, mix) as usize % machines
}

fn most_frequent(top: usize, mut tally: Tally) -> Tally {
    tally
        .sort_unstable_by(|one, other| (Reverse(one.1), &one.0).cmp(&(Reverse(other.1), &other.0)));
    tally.truncate(top);
    tally
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(Args { file, machines, top, workers }: Args) -> Result {
    // Machines must agree on what decides the result. Each may have its own number of workers.
    let job = format!("the top {top} words of {}", file.display());
    let runtime = Runtime::builder().workers(workers.count()).job(job).build()?;
    let (mut cluster, _others) = match machines {
        Some(count) => launch::locally(count)?,
        None => (Cluster::from_env()?, launch::Others::default()),
    };

    let machines = 0..cluster.machines();
    let (mut dealt, mut rankings) = (Vec::new(), Vec::new());
    let mut tallies = Vec::from_iter(machines.clone().map(|_| Vec::new()));
    for machine in machines {
        let (sender, pieces) = cluster.channel(4);
        let (owners, receivers): (_, Vec<_>) = tallies.iter().map(|_| cluster.channel(4)).unzip();
        cluster.place(machine, Split(pieces, owners));
        dealt.push(sender);
        tallies.iter_mut().zip(receivers).for_each(|(inputs, receiver)| inputs.push(receiver));
    }
    for (machine, inputs) in tallies.into_iter().enumerate() {
        let (sender, receiver) = cluster.channel(1);
        cluster.place(machine, Own(top, inputs, sender));
        rankings.push(receiver);
    }
    let (sender, mut result) = channel(1);
    cluster.place(0, [Deal(file, dealt), Merge(top, rankings, sender)]);
    cluster.run(&runtime)?;

    // On the other machines, this stream is empty.
    let Some((words, distinct, leaders)) = result.recv() else { return Ok(()) };
    let mut out = BufWriter::new(stdout());
    writeln!(out, "{words} words, {distinct} distinct")?;
    leaders.iter().try_for_each(|(word, count)| writeln!(out, "{count:8} {word}"))?;
    Ok(out.flush()?)
}
