//! A TCP service on tokio that books payments.
//!
//! ```text
//! connections -> inlet -> map_async -> Batches -> Record -> Ledger
//!                `------ timing enters here ----'          deterministic
//! ```
//!
//! Which payment comes first, and where a batch ends, differ from run to run. All that follows depends
//! only on the batches, so a recording of those repeats a run exactly.

mod books;
mod payments;
mod server;

use books::{Batches, Ledger, Record};
use clap::Parser;
use kpn_runtime::{Pipeline, Runtime, channel, inlet};
use payments::{Entry, Payment};
use std::error::Error;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use tokio::net::TcpListener;

type Failure = Box<dyn Error + Send + Sync>;

/// The look-ups that may be under way at once.
const LOOK_UPS: usize = 32;
/// A connection is made to wait when this many payments have yet to be looked up.
const BACKLOG: usize = 256;

/// Books payments, and prints the ledger in batches until Ctrl-C.
///
/// A client sends lines such as `alice 250 USD`, with an amount in cents that may be negative, in EUR,
/// GBP or USD. Each is answered with `ok`, or with the reason why not. Accounts are kept in euro
/// cents, and cannot be overdrawn.
#[derive(Parser)]
#[command(name = "ledger")]
struct Options {
    /// Where to listen. The service does not ask who its clients are
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7878")]
    listen: SocketAddr,
    /// Write a batch when it has this many entries
    #[arg(long, value_name = "N", default_value = "100")]
    batch: NonZeroUsize,
    /// Or this many milliseconds after its first
    #[arg(long, value_name = "MS", default_value = "200")]
    wait: u32,
    /// Keep what enters the ledger in this new file
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Print the ledger of a recording, and do not listen
    #[arg(long, value_name = "FILE", conflicts_with_all = ["listen", "record"])]
    replay: Option<PathBuf>,
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N")]
    workers: Option<NonZeroUsize>,
}

fn main() -> ExitCode {
    let Err(error) = run(&Options::parse()) else { return ExitCode::SUCCESS };
    // A network's error also names the process, which is of no use to whoever runs the service.
    let cause = error.downcast_ref::<kpn_runtime::Error>().and_then(Error::source);
    eprintln!("ledger: {}", cause.unwrap_or(&*error));
    ExitCode::FAILURE
}

fn run(options: &Options) -> Result<(), Failure> {
    let runtime = match options.workers {
        Some(count) => Runtime::builder().workers(count.get()).build()?,
        None => Runtime::new(),
    };
    match &options.replay {
        Some(path) => replay(&runtime, path),
        None => tokio::runtime::Runtime::new()?.block_on(serve(&runtime, options)),
    }
}

async fn serve(runtime: &Runtime, options: &Options) -> Result<(), Failure> {
    let address = options.listen;
    let listener = TcpListener::bind(address).await.map_err(|it| format!("{address}: {it}"))?;
    let create = |path: &Path| File::create_new(path).map_err(|it| in_file(path, it));
    let recording = options.record.as_deref().map(create).transpose()?;

    let ((payments, incoming), tokio) =
        (inlet::<Payment>(BACKLOG), tokio::runtime::Handle::current());
    let (entries, _) = Pipeline::new(incoming)
        .on(runtime)
        .map_async(LOOK_UPS, move |payment| tokio.spawn(payment.into_entry()))
        .try_map(|joined| joined)
        .spawn();
    let (size, wait) = (options.batch.get(), Duration::from_millis(options.wait.into()));
    let ((batched, to_record), (recorded, to_book)) = (channel(4), channel(4));
    let network = runtime.spawn([
        Batches(size, wait, entries, batched),
        Record(recording, to_record, recorded),
        Ledger(to_book),
    ]);

    let listening = server::listen_until_interrupted(listener, payments);
    // The network ends after the inlet has been closed and has drained, or as soon as it fails.
    let drained = async { network.await.map_err(Failure::from) };
    tokio::try_join!(listening, drained).map(drop)
}

fn replay(runtime: &Runtime, path: &Path) -> Result<(), Failure> {
    let file = File::open(path).map_err(|error| in_file(path, error))?;
    let path = path.to_owned();
    let parse = move |(index, line): (usize, io::Result<String>)| {
        let batch = line.and_then(|line| Ok(serde_json::from_str::<Vec<Entry>>(&line)?));
        batch.map_err(|error| in_file(&path, format_args!("batch {}: {error}", index + 1)))
    };
    let lines = BufReader::new(file).lines().enumerate();
    let (batches, _) = Pipeline::new(lines).on(runtime).try_map(parse).spawn();
    Ok(runtime.run(Ledger(batches))?)
}

fn in_file(path: &Path, error: impl std::fmt::Display) -> String {
    format!("{}: {error}", path.display())
}
