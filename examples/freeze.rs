//! One pipeline on kpn and on tokio, with a worker thread frozen for ever in each.

use clap::Parser;
use common::cli::{self, Result, Workers, within};
use kpn_runtime::{Runtime, channel, kahn};
use std::io::{Write, stdout};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

/// Sends numbers through a pipeline of 8 stages, first on kpn and then on tokio. Half-way, the thread
/// that runs the middle stage freezes for ever, as if the system never scheduled it again. Prints what
/// each runtime delivers. There are at least 2 workers, and kpn is given a patience of 1 ms in place of
/// its usual second.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    /// How many numbers to send
    #[arg(default_value_t = 1_000_000, value_parser = within::<i64>(1..=1_000_000_000))]
    tokens: i64,
    #[command(flatten)]
    workers: Workers,
}

const STAGES: i64 = 8;
const CAPACITY: usize = 1024;

/// After this much silence, the output is taken to have stopped for good.
const SILENCE: Duration = Duration::from_secs(2);

/// Freezes the first thread that brings it a certain token.
struct Trap {
    token: i64,
    sprung: AtomicBool,
}

/// The work of one stage on the token with this number.
fn work(stage: i64, (number, value): Token, trap: &Trap) -> Token {
    if stage == STAGES / 2 && number == trap.token && !trap.sprung.swap(true, SeqCst) {
        loop {
            thread::park();
        }
    }
    (number, value.wrapping_mul(2 * stage + 3).wrapping_add(stage) >> 1)
}

/// A number, and the value computed from it so far.
type Token = (i64, i64);

// Only a pure process can be taken from a frozen worker. `work` gives the same result however often
// it is called, which the macro cannot see, so the processes say so.
kahn! {
    #[pure]
    process Count(int tokens, out v: Token) {
        for n in 0..tokens { v <- (n, n); }
    }
    #[pure]
    process Stage(int stage, trap: Arc<Trap>, in u: Token, out v: Token) {
        for token in u { v <- work(stage, token, &trap); }
    }
    #[pure]
    process Pipeline(int tokens, trap: Arc<Trap>, out v: Token) {
        reconfigure {
            channel links[STAGES][CAPACITY];
            Count(tokens, links[0]);
            for stage in 0..STAGES - 1 { Stage(stage, trap.clone(), links[stage], links[stage + 1]); }
            Stage(STAGES - 1, trap, links[STAGES - 1], v);
        }
    }
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(args: Args) -> Result {
    let (tokens, workers) = (args.tokens, args.workers.count().max(2));
    let trap = || Arc::new(Trap { token: tokens / 2, sprung: AtomicBool::new(false) });
    writeln!(stdout(), "{workers} workers; one freezes for ever at token {}", tokens / 2)?;

    let (out, mut results) = channel(CAPACITY);
    let _network = Runtime::builder()
        .workers(workers)
        .patience(Duration::from_millis(1))
        .build()?
        .spawn(Pipeline(tokens, trap(), out));
    report("kpn", tokens, || results.recv_timeout(SILENCE).ok())?;

    let pool = tokio::runtime::Builder::new_multi_thread().worker_threads(workers).build()?;
    let results = pool.block_on(on_tokio(tokens, trap()));
    let reported = report("tokio", tokens, || results.recv_timeout(SILENCE).ok());
    // Dropping the pool would wait for its frozen thread.
    pool.shutdown_background();
    reported
}

/// Starts the same pipeline with a task for each process.
async fn on_tokio(tokens: i64, trap: Arc<Trap>) -> mpsc::Receiver<Token> {
    let (out, mut last) = tokio::sync::mpsc::channel(CAPACITY);
    tokio::spawn(async move {
        for n in 0..tokens {
            out.send((n, n)).await.ok()?;
        }
        Some(())
    });
    for stage in 0..STAGES {
        let (out, next) = tokio::sync::mpsc::channel(CAPACITY);
        let (mut input, trap) = (std::mem::replace(&mut last, next), trap.clone());
        tokio::spawn(async move {
            while let Some(token) = input.recv().await {
                out.send(work(stage, token, &trap)).await.ok()?;
            }
            Some(())
        });
    }
    let (out, results) = mpsc::sync_channel(CAPACITY);
    thread::spawn(move || {
        std::iter::from_fn(|| last.blocking_recv()).try_for_each(|t| out.send(t))
    });
    results
}

/// Reads and checks tokens until they end or stop coming, and prints one line.
fn report(name: &str, tokens: i64, mut next: impl FnMut() -> Option<Token>) -> Result {
    let harmless = Trap { token: -1, sprung: AtomicBool::new(true) };
    let (mut delivered, mut latest, mut longest) = (0, Instant::now(), Duration::ZERO);
    while let Some(token) = next() {
        if token != (0..STAGES).fold((delivered, delivered), |t, stage| work(stage, t, &harmless)) {
            return Err(format!("{name} delivered a wrong token at {delivered}").into());
        }
        delivered += 1;
        let now = Instant::now();
        longest = longest.max(now - std::mem::replace(&mut latest, now));
    }
    let ending = match delivered == tokens {
        true => format!("the longest pause was {:.1} ms", 1e3 * longest.as_secs_f64()),
        false => format!("then nothing for {} s", SILENCE.as_secs()),
    };
    Ok(writeln!(stdout(), "{name:>5}: {delivered} of {tokens} tokens, all correct; {ending}")?)
}
