//! Durable pipelines, and a job in memory that most of their tests cut short and run again.

#[cfg(feature = "files")]
mod on_files;
mod progress;
mod property;
mod refusals;
mod resuming;
mod stored;

use crate::common::until;
use kpn_runtime::processes::durable::{ResumableSink, ResumableSource};
use kpn_runtime::{DurablePipeline, Error};
use std::io;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

/// The numbers below `end`. It calls `before` with each, and fails if that does.
struct Numbers<F> {
    next: u64,
    end: u64,
    before: F,
}

fn numbers(end: u64) -> Numbers<fn(u64) -> io::Result<()>> {
    numbers_with(end, |_| Ok(()))
}

fn numbers_with<F: FnMut(u64) -> io::Result<()>>(end: u64, before: F) -> Numbers<F> {
    Numbers { next: 0, end, before }
}

impl<F: FnMut(u64) -> io::Result<()> + Send> ResumableSource for Numbers<F> {
    type Item = u64;
    type Position = u64;

    fn read(&mut self) -> io::Result<Option<u64>> {
        if self.next >= self.end {
            return Ok(None);
        }
        (self.before)(self.next)?;
        self.next += 1;
        Ok(Some(self.next - 1))
    }

    fn position(&mut self) -> io::Result<u64> {
        Ok(self.next)
    }

    fn seek(&mut self, next: u64) -> io::Result<()> {
        self.next = next;
        Ok(())
    }

    fn fraction(&self) -> Option<f64> {
        Some(self.next as f64 / self.end as f64)
    }
}

/// What lasts from one run of a job to the next: its snapshot, and its output.
struct Job<T> {
    folder: tempfile::TempDir,
    output: Mutex<Vec<T>>,
    /// The items that had been written at the latest snapshot, and when the latest run began.
    saved: AtomicUsize,
    resumed_at: AtomicUsize,
}

fn cut_off<T>() -> io::Result<T> {
    Err(io::Error::other("cut off"))
}

impl<T: Send> Job<T> {
    fn new() -> Self {
        let (output, saved, resumed_at) = Default::default();
        Job { folder: tempfile::tempdir().unwrap(), output, saved, resumed_at }
    }

    fn state(&self) -> PathBuf {
        self.folder.path().join("state")
    }

    fn sink(&self) -> Written<'_, T> {
        self.resumed_at.store(0, SeqCst);
        Written { job: self, length: 0, snapshots_left: usize::MAX, pause: Duration::ZERO }
    }

    /// Saves as often as it can.
    fn run_into(
        &self,
        pipeline: DurablePipeline<'_, T>,
        sink: Written<'_, T>,
    ) -> Result<(), Error> {
        pipeline.job("a test").run_durable(self.state(), Duration::ZERO, sink)
    }

    fn run(&self, pipeline: DurablePipeline<'_, T>) -> Result<(), Error> {
        self.run_into(pipeline, self.sink())
    }

    /// A source that blocks after that many numbers, and fails once `written` items have been saved.
    fn cut_source(&self, given: u64, written: usize) -> impl ResumableSource<Item = u64> {
        numbers_with(u64::MAX, move |number| {
            if number < given {
                return Ok(());
            }
            until(|| self.saved.load(SeqCst) >= written);
            cut_off()
        })
    }

    /// Runs a pipeline that is to be cut off.
    #[track_caller]
    fn cut(&self, pipeline: DurablePipeline<'_, T>) {
        let error = self.run(pipeline).unwrap_err();
        assert!(error.to_string().contains("cut off") && self.state().exists(), "{error}");
    }

    fn output(&self) -> Vec<T>
    where
        T: Clone,
    {
        self.output.lock().unwrap().clone()
    }
}

struct Written<'j, T> {
    job: &'j Job<T>,
    length: usize,
    /// It fails when it has been through this many.
    snapshots_left: usize,
    /// How long it takes over every eighth item.
    pause: Duration,
}

impl<T: Send> ResumableSink for Written<'_, T> {
    type Item = T;
    type Position = usize;

    fn write(&mut self, item: T) -> io::Result<()> {
        if self.length.is_multiple_of(8) {
            std::thread::sleep(self.pause);
        }
        let mut output = self.job.output.lock().unwrap();
        output.truncate(self.length);
        output.push(item);
        self.length += 1;
        Ok(())
    }

    fn position(&mut self) -> io::Result<usize> {
        self.snapshots_left = self.snapshots_left.checked_sub(1).map_or_else(cut_off, Ok)?;
        self.job.saved.store(self.length, SeqCst);
        Ok(self.length)
    }

    fn seek(&mut self, length: usize) -> io::Result<()> {
        self.job.resumed_at.store(length, SeqCst);
        self.job.output.lock().unwrap().truncate(length);
        self.length = length;
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.job.output.lock().unwrap().truncate(self.length);
        Ok(())
    }
}
