//! Sessions by user from a folder of event logs, in a job that survives a kill.
//!
//! Nothing here saves or loads anything. The pipeline knows how far it has read and written, and
//! which sessions are open.

use clap::Parser;
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use kpn_runtime::{DurablePipeline, Late, Runtime, TimeWindow, files};
use serde::{Deserialize, Serialize};
use std::error::Error;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

/// Groups events into sessions by user. Kill it at any time and run it again: it goes on from
/// OUTPUT.snapshot, and the output comes out the same.
#[derive(Parser)]
#[command(name = "etl")]
struct Options {
    /// A folder of CSV files, plain or .gz, with the columns `user` and `time` (in seconds)
    input: PathBuf,
    /// The CSV file to write, which is compressed if it is named .gz
    output: PathBuf,
    /// Seconds without an event that end a session
    #[arg(long, default_value_t = 1800, value_parser = clap::value_parser!(i64).range(1..))]
    gap: i64,
    /// Seconds by which an event may be behind those before it
    #[arg(long, default_value_t = 3600, value_parser = clap::value_parser!(i64).range(0..))]
    lateness: i64,
    /// Milliseconds between snapshots
    #[arg(long, default_value_t = 1000)]
    every: u64,
    /// Worker threads [default: one for each core]
    #[arg(long)]
    workers: Option<NonZeroUsize>,
}

#[derive(Serialize, Deserialize)]
struct Event {
    user: String,
    time: i64,
}

#[derive(Serialize)]
struct Session {
    user: String,
    first: i64,
    last: i64,
    events: u64,
}

const BAR_STEPS: u64 = 1000;

fn run(options: Options) -> Result<(), Box<dyn Error>> {
    let Options { input, output, gap, lateness, every, workers } = options;
    let runtime = match workers {
        Some(workers) => Runtime::builder().workers(workers.get()).build()?,
        None => Runtime::new(),
    };
    let style = ProgressStyle::with_template("{bar:30} {msg}")?;
    let bar = ProgressBar::new(BAR_STEPS).with_style(style);
    let too_late = |Late(event): Late<Event>| {
        let Event { user, time } = event;
        format!("the event of {user:?} at {time} is over {lateness} s late; raise --lateness")
    };

    let mut events = 0;
    let result = DurablePipeline::new(files::read_csv::<Event>(&input))
        .sort_by_time(lateness, |event| event.time)
        .try_map(|event| event.map_err(too_late))
        .window_by_key(
            TimeWindow::session(gap),
            |event| event.time,
            |event| event.user.clone(),
            || 0,
            |count, _| *count += 1,
        )
        .map(|(user, span, events)| Session {
            user,
            first: span.start,
            last: span.end - gap,
            events,
        })
        .progress(Duration::from_millis(100), |progress| {
            events = progress.items;
            bar.set_message(progress.to_string());
            bar.set_position((progress.fraction.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
        })
        .on(&runtime)
        // The paths, the gap and the lateness are checked anyway. The other options may change.
        .job("etl")
        .run_durable(
            output.with_added_extension("snapshot"),
            Duration::from_millis(every),
            files::write_csv(&output),
        );
    bar.finish_and_clear();
    result?;
    eprintln!("{} events; their sessions are in {}", HumanCount(events), output.display());
    Ok(())
}

fn main() -> ExitCode {
    let Err(error) = run(Options::parse()) else { return ExitCode::SUCCESS };
    eprintln!("etl: {error}");
    ExitCode::FAILURE
}
