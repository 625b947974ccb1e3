//! A runtime's way to its trace, if it has one.

use super::lane::{self, Event, Logger, Subject};
use super::scribe::{self, Destination, Trace};
use super::stopwatch;
use crate::Error;
use crate::sync::clock::{self, Nanos};
use std::cell::RefCell;
use std::path::Path;
use std::sync::{Arc, Weak, mpsc};

/// The events that a thread can hold for the scribe, at 32 bytes each.
const WORKER_EVENTS: usize = 1 << 15;
const OTHER_EVENTS: usize = 1 << 12;

thread_local! {
    static LOGGERS: RefCell<Vec<(Weak<Trace>, Logger)>> = const { RefCell::new(Vec::new()) };
}

#[derive(Default)]
pub(crate) struct Tracer(Option<Arc<Trace>>);

impl Tracer {
    /// Traces to `chosen`, or else to the file that `KPN_TRACE` names, or else not at all.
    pub(crate) fn open(chosen: Option<&Path>) -> Result<Self, Error> {
        let named = || std::env::var_os("KPN_TRACE").filter(|path| !path.is_empty());
        let Some(path) = chosen.map(Path::to_owned).or_else(|| named().map(Into::into)) else {
            return Ok(Tracer(None));
        };
        let whence = if chosen.is_some() { "" } else { ", which KPN_TRACE names" };
        let what = format!("cannot write the trace to `{}`{whence}", path.display());
        let trace = scribe::begin(Destination { path, is_shared: chosen.is_none() });
        trace.map(|trace| Tracer(Some(trace))).map_err(|error| Error::failed(what, error.into()))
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
