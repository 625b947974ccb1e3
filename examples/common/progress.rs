//! Progress on standard error, for work that takes long enough to need it.

use std::io::{IsTerminal, Write, stderr};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Reports until it is dropped: on one line of a terminal, or else a line at a time.
pub struct Progress {
    done: Arc<AtomicU64>,
    reporter: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// Shows the time spent on `what`.
    pub fn clock(what: &str) -> Progress {
        let what = what.to_owned();
        Progress::start(move |_| what.clone())
    }

    /// Shows how many `units` are done, and of how many if that is known.
    pub fn count(units: &'static str, total: Option<u64>) -> Progress {
        Progress::start(move |done| match total {
            Some(total) => format!("{done} of {total} {units}, {}%", 100 * done / total.max(1)),
            None => format!("{done} {units}"),
        })
    }

    pub fn set(&self, done: u64) {
        self.done.store(done, Relaxed);
    }

    fn start(describe: impl Fn(u64) -> String + Send + 'static) -> Progress {
        let done = Arc::new(AtomicU64::new(0));
        let (stop, stopped) = mpsc::channel();
        let seen = done.clone();
        let reporter = thread::spawn(move || report(&stopped, || describe(seen.load(Relaxed))));
        Progress { done, reporter: Some((stop, reporter)) }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, reporter)) = self.reporter.take() {
            drop(stop);
            let _ = reporter.join();
        }
    }
}

fn report(stopped: &mpsc::Receiver<()>, describe: impl Fn() -> String) {
    let (period, erase, end) =
        if stderr().is_terminal() { (1, "\r\x1b[K", "") } else { (3, "", "\n") };
    let start = Instant::now();
    let mut shown = false;
    while stopped.recv_timeout(Duration::from_secs(period)) == Err(RecvTimeoutError::Timeout) {
        let _ = write!(stderr(), "{erase}{} ({} s){end}", describe(), start.elapsed().as_secs());
        shown = true;
    }
    if shown {
        let _ = write!(stderr(), "{erase}");
    }
}
