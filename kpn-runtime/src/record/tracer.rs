//! A runtime's way to its trace, if it has one.

use super::lane::{self, Event, Logger, Subject};
use super::scribe::{self, Destination, Trace};
use super::stopwatch;
use crate::Error;
use crate::sync::clock::{self, Nanos};
use crate::sync::warn;
use std::cell::RefCell;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak, mpsc};

/// The events that a thread can hold for the scribe, at 32 bytes each.
const WORKER_EVENTS: usize = 1 << 15;
const OTHER_EVENTS: usize = 1 << 12;

thread_local! {
    static LOGGERS: RefCell<Vec<(Weak<Trace>, Logger)>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone, Default)]
pub(crate) struct Tracer(Option<Arc<Trace>>);

impl Tracer {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        Tracer::begin(Destination { path: path.to_owned(), is_shared: false })
    }

    /// Traces to the file that `KPN_TRACE` names, if it is set. The program has not asked for that,
    /// and so must not fail for it.
    pub(crate) fn from_environment() -> Self {
        static HAS_WARNED: AtomicBool = AtomicBool::new(false);
        let Some(path) = std::env::var_os("KPN_TRACE").filter(|path| !path.is_empty()) else {
            return Tracer(None);
        };
        Tracer::begin(Destination { path: path.into(), is_shared: true }).unwrap_or_else(|error| {
            if !HAS_WARNED.swap(true, Relaxed) {
                warn(format_args!("{error}; going on without it"));
            }
            Tracer(None)
        })
    }

    fn begin(destination: Destination) -> Result<Self, Error> {
        let whence = if destination.is_shared { ", which KPN_TRACE names" } else { "" };
        let what = format!("cannot write the trace to `{}`{whence}", destination.path.display());
        let trace = scribe::begin(destination).map_err(|error| Error::failed(what, error))?;
        Ok(Tracer(Some(trace)))
    }

    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.0.is_some()
    }

    #[inline]
    pub(super) fn log(&self, event: Event, start: Nanos, length: Nanos) {
        if let Some(trace) = &self.0 {
            log(trace, event, start, length);
        }
    }

    #[inline]
    pub(crate) fn note_steal(&self) {
        if self.is_on() {
            self.log(Event::Steal, clock::now(), 0);
        }
    }

    pub(crate) fn note_takeover(&self, subject: Subject, now: Nanos) {
        self.log(Event::Takeover(subject), now, 0);
    }

    /// Waits until the file has all that has been logged.
    pub(crate) fn flush(&self) {
        if self.is_on() {
            let (done, wait) = mpsc::channel::<()>();
            scribe::flush(Box::new(done));
            let _ = wait.recv();
        }
    }

    /// Drops `receipt` when the file has all that has been logged.
    #[cfg(feature = "futures")]
    pub(crate) fn flush_then_drop(&self, receipt: impl Send + 'static) {
        if self.is_on() {
            scribe::flush(Box::new(receipt));
        }
    }
}

#[inline(never)]
fn log(trace: &Arc<Trace>, event: Event, start: Nanos, length: Nanos) {
    let _ = LOGGERS.try_with(|loggers| {
        let loggers = &mut *loggers.borrow_mut();
        let own = loggers.iter().position(|(owner, _)| owner.as_ptr() == Arc::as_ptr(trace));
        let own = own.unwrap_or_else(|| {
            loggers.retain(|(_, logger)| !logger.is_unread());
            let (logger, lane) =
                lane::lane(if stopwatch::is_worker() { WORKER_EVENTS } else { OTHER_EVENTS });
            trace.newcomers.push((std::thread::current(), lane));
            loggers.push((Arc::downgrade(trace), logger));
            loggers.len() - 1
        });
        loggers[own].1.log(event, start, length);
    });
}
