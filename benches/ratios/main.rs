//! Runs the contenders of each workload in alternation, and prints their times and the targets.

mod chart;
#[path = "../../tests/common/heap.rs"]
mod heap;
mod race;
#[path = "../suite/mod.rs"]
mod suite;
mod tables;

use std::process::ExitCode;
use suite::Workload;

const USAGE: &str = "\
usage: cargo bench --bench ratios [-- [FILTER]... [--rounds N] [--svg FILE] [--list]]

A FILTER that is a workload's name selects that workload. Any other selects the contenders
whose label contains it: `kpn`, `lock-free/2`, `kanal`. `--list` shows all of both.
So `pipeline lock-free/1 --rounds 50` runs one contender alone, for a profiler.";

#[derive(Default)]
struct Options {
    filters: Vec<String>,
    rounds: Option<usize>,
    svg: Option<String>,
    list: bool,
    /// Set in the child process that weighs one contender.
    weigh: bool,
}

fn options() -> Result<Options, String> {
    let mut options = Options::default();
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--bench" => {}
            "--list" => options.list = true,
            race::WEIGH => options.weigh = true,
            "--svg" => options.svg = Some(arguments.next().ok_or("--svg needs a file name")?),
            "--rounds" => {
                let rounds = arguments.next().and_then(|n| n.parse().ok()).filter(|&n| n > 0);
                options.rounds = Some(rounds.ok_or("--rounds needs a positive number")?);
            }
            _ if argument.starts_with('-') => return Err(USAGE.into()),
            _ => options.filters.push(argument),
        }
    }
    Ok(options)
}

fn select(filters: &[String]) -> Result<Vec<Workload>, String> {
    let mut workloads = suite::workloads();
    let (names, labels): (Vec<_>, Vec<_>) =
        filters.iter().partition(|filter| workloads.iter().any(|w| w.name == *filter));
    workloads.retain(|w| names.is_empty() || names.iter().any(|name| w.name == *name));
    for workload in &mut workloads {
        let wanted = |label: String| labels.iter().any(|part| label.contains(*part));
        workload.contenders.retain(|contender| labels.is_empty() || wanted(contender.label()));
    }
    workloads.retain(|workload| !workload.contenders.is_empty());
    if workloads.is_empty() { Err("nothing matches; try --list".into()) } else { Ok(workloads) }
}

fn run() -> Result<(), String> {
    let options = options()?;
    let workloads = select(&options.filters)?;
    if options.list {
        for workload in &workloads {
            let labels: Vec<_> = workload.contenders.iter().map(|c| c.label()).collect();
            println!("{}: {}", workload.name, labels.join("; "));
        }
    } else if options.weigh {
        race::print_weight(&workloads[0].contenders[0]);
    } else {
        let rounds = options.rounds.unwrap_or(5);
        let results: Vec<_> = workloads.iter().map(|w| race::race(w, rounds)).collect();
        print!("{}\n{}", tables::times(&results), tables::targets(&results));
        if let Some(path) = options.svg {
            // Cargo runs a benchmark in its package's folder, but users name files from the root.
            let file = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(&path);
            std::fs::write(file, chart::svg(&results)).map_err(|e| format!("{path}: {e}"))?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    if cfg!(debug_assertions) {
        println!("ratios: unoptimised times mean nothing; use `cargo bench --bench ratios`");
    } else if let Err(message) = run() {
        eprintln!("{message}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
