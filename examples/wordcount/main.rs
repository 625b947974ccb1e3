//! Counts words with a blocking reader, a farm of counters, and a process that keeps the one large table.

mod pieces;
mod words;

use clap::Parser;
use common::cli::{self, Result, Workers, in_file};
use common::input::{self, Watched, open_watched};
use kpn_runtime::processes::Farm;
use kpn_runtime::{channel, kahn};
use pieces::{Pieces, Totals};
use std::cmp::Reverse;
use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;
use words::{Counts, add, count_words};

/// Counts the lines and words of a text, and lists the most frequent words. White space separates
/// words; the list ignores case and the punctuation around a word.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    /// UTF-8, or UTF-16 with a byte-order mark; - is standard input
    #[arg(default_value = "-")]
    file: PathBuf,
    /// How many words to list
    #[arg(long, value_name = "N", default_value_t = 10)]
    top: usize,
    #[command(flatten)]
    workers: Workers,
}

kahn! {
    #[exclusive]
    process WordCount(
        name: PathBuf, text: Pieces<Watched>, lanes: usize, out totals: Totals, out counts: Counts
    ) {
        reconfigure {
            channel pieces[4];
            channel partial[4];
            Read(name, text, pieces, totals);
            Farm(lanes, |piece: String| count_words(&piece), pieces, partial);
            Gather(partial, counts);
        }
    }

    #[blocking]
    process Read(name: PathBuf, mut text: Pieces<Watched>, out pieces: String, out totals: Totals) {
        while let Some(piece) = text.next_piece().map_err(in_file(&name))? { pieces <- piece; }
        totals <- text.totals;
    }

    process Gather(in partial: Counts, out whole: Counts) {
        let mut counts = Counts::new();
        for part in partial {
            for (word, &count) in part.iter() { add(&mut counts, word, count); }
        }
        whole <- counts;
    }
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(Args { file, top, workers }: Args) -> Result {
    let (source, progress) = open_watched(&file)?;
    let (name, text) = (input::name(&file).to_owned(), Pieces::new(source));
    let (to_totals, mut totals) = channel(1);
    let (to_counts, mut counts) = channel(1);
    workers.runtime()?.run(WordCount(name, text, workers.count(), to_totals, to_counts))?;
    drop(progress);
    let (totals, counts) = totals.recv().zip(counts.recv()).ok_or("the network gave no result")?;
    if counts.values().sum::<u64>() != totals.words {
        return Err("the reader and the counters disagree".into());
    }

    let mut out = BufWriter::new(stdout());
    writeln!(out, "{} lines, {} words, {} distinct", totals.lines(), totals.words, counts.len())?;
    let mut ranking: Vec<_> = counts.iter().map(|(word, count)| (Reverse(count), word)).collect();
    ranking.sort_unstable();
    for (Reverse(count), word) in ranking.into_iter().take(top) {
        writeln!(out, "{count:8} {word}")?;
    }
    Ok(out.flush()?)
}
