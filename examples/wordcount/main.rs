//! Counts words with a blocking reader, a farm of counters, and a process that keeps the one large table.

#[path = "../common/mod.rs"]
mod common;
mod text;
mod words;

use common::cli::{self, Args, Result, in_file};
use common::progress::Progress;
use kpn_runtime::processes::Farm;
use kpn_runtime::{channel, kahn};
use std::cmp::Reverse;
use std::fs::File;
use std::io::{BufWriter, IsTerminal, Write, stdin, stdout};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use text::{Text, Totals};
use words::{Counts, add, count_words};

const HELP: &str = "\
Counts the lines and words of FILE, or of standard input, and lists the most frequent words.
The text is UTF-8 or UTF-16. White space separates words; the list ignores case and the punctuation
around a word.

Usage: wordcount [FILE] [OPTIONS]

Options:
  --top N        How many words to list [default: 10]";

struct Input {
    name: PathBuf,
    text: Text,
    progress: Option<Progress>,
}

kahn! {
    #[exclusive]
    process WordCount(input: Input, lanes: usize, out totals: Totals, out counts: Counts) {
        reconfigure {
            channel pieces[4];
            channel partial[4];
            Read(input, pieces, totals);
            Farm(lanes, |piece: String| count_words(&piece), pieces, partial);
            Gather(partial, counts);
        }
    }

    #[blocking]
    process Read(mut input: Input, out pieces: String, out totals: Totals) {
        while let Some(piece) = input.text.next_piece().map_err(in_file(&input.name))? {
            if let Some(progress) = &input.progress { progress.set(input.text.bytes_read); }
            pieces <- piece;
        }
        totals <- input.text.totals;
    }

    process Gather(in partial: Counts, out whole: Counts) {
        let mut counts = Counts::new();
        for part in partial {
            for (word, &count) in part.iter() { add(&mut counts, word, count); }
        }
        whole <- counts;
    }
}

impl Input {
    fn file(path: &Path) -> std::io::Result<Input> {
        let file = File::open(path)?;
        let length = Some(file.metadata()?.len()).filter(|&length| length > 0);
        let progress = Some(Progress::count("bytes", length));
        Ok(Input { name: path.to_owned(), text: Text::new(Box::new(file)), progress })
    }

    fn standard() -> Input {
        let progress = (!stdin().is_terminal()).then(|| Progress::count("bytes", None));
        Input { name: "standard input".into(), text: Text::new(Box::new(stdin())), progress }
    }
}

fn main() -> ExitCode {
    cli::main(HELP, &["top="], run)
}

fn run(args: &Args) -> Result {
    let top = args.option("top").map_or(Ok(10), |top| top.number(0..=1_000_000_000))?;
    let path = args.optional_operand("FILE")?.map(|file| file.path()).filter(|&path| path != "-");
    let input = match path {
        Some(path) => Input::file(path).map_err(in_file(path))?,
        None => Input::standard(),
    };

    let ((to_totals, mut totals), (to_counts, mut counts)) = (channel(1), channel(1));
    args.runtime()?.run(WordCount(input, args.workers()?, to_totals, to_counts))?;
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
