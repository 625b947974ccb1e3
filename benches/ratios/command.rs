//! The command line: which workloads and contenders run, and where the results go.

use crate::suite::Workload;
use crate::{chart, race, tables};
use std::path::Path;
use std::process::ExitCode;

const USAGE: &str = "\
usage: cargo bench --bench ratios [-- [FILTER]... [--rounds N] [--svg FILE] [--list]]
       cargo bench -p kpn-peers [-- ...], which adds timely and rustradio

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

fn select(mut workloads: Vec<Workload>, filters: &[String]) -> Result<Vec<Workload>, String> {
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

fn run(workloads: Vec<Workload>) -> Result<(), String> {
    let options = options()?;
    let workloads = select(workloads, &options.filters)?;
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
            let mut folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
            let root = folders.find(|it| it.join("Cargo.lock").exists()).ok_or("no workspace")?;
            let file = root.join(&path);
            std::fs::write(file, chart::svg(&results)).map_err(|e| format!("{path}: {e}"))?;
        }
    }
    Ok(())
}

pub fn main(workloads: Vec<Workload>) -> ExitCode {
    if cfg!(debug_assertions) {
        println!("ratios: unoptimised times mean nothing; use `cargo bench --bench ratios`");
    } else if let Err(message) = run(workloads) {
        eprintln!("{message}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
