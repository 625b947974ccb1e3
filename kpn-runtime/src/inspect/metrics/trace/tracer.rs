//! The handle through which a runtime's threads log events, if it has a trace.

use super::events::{self, Event, EventWriter, Subject};
use super::writer::{self, Destination, Trace};
use crate::Error;
use crate::inspect::metrics::policy::{OTHER_EVENTS, WORKER_EVENTS};
use crate::inspect::metrics::role;
use crate::sync::clock::{self, Nanos};
use crate::sync::warn;
use std::cell::RefCell;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

thread_local! {
    /// This thread's ring for each trace that it has logged to. A host may use several runtimes.
    static EVENT_WRITERS: RefCell<Vec<(Weak<Trace>, EventWriter)>> = const { RefCell::new(Vec::new()) };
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
        let trace = writer::begin(destination).map_err(|error| Error::failed(what, error))?;
        Ok(Tracer(Some(trace)))
    }

    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.0.is_some()
    }

    #[inline]
    pub(crate) fn log(&self, event: Event, start: Nanos, length: Nanos) {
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

    /// Logs a stretch of work that is not a process's slice.
    #[inline]
    pub(crate) fn note_run(&self, subject: Subject, start: Nanos, length: Nanos) {
        self.log(Event::Run(subject), start, length);
    }

    pub(crate) fn note_takeover(&self, subject: Subject, now: Nanos) {
        self.log(Event::Takeover(subject), now, 0);
    }

    /// Waits until the file has all that has been logged.
    pub(crate) fn flush(&self) {
        if self.is_on() {
            writer::flush_and_wait(Duration::MAX);
        }
    }

    /// Drops `on_drop` when the file has all that has been logged.
    #[cfg(feature = "futures")]
    pub(crate) fn flush_then_drop(&self, on_drop: impl Send + 'static) {
        if self.is_on() {
            writer::flush(Box::new(on_drop));
        }
    }
}

/// A thread's first event for a trace makes its ring, and hands the other end to the trace writer.
#[inline(never)]
fn log(trace: &Arc<Trace>, event: Event, start: Nanos, length: Nanos) {
    let _ = EVENT_WRITERS.try_with(|event_writers| {
        let event_writers = &mut *event_writers.borrow_mut();
        let own = event_writers.iter().position(|(owner, _)| owner.as_ptr() == Arc::as_ptr(trace));
        let own = own.unwrap_or_else(|| {
            event_writers.retain(|(_, event_writer)| !event_writer.is_unread());
            let (event_writer, event_reader) =
                events::ring(if role::is_worker() { WORKER_EVENTS } else { OTHER_EVENTS });
            trace.new_threads.push((std::thread::current(), event_reader));
            event_writers.push((Arc::downgrade(trace), event_writer));
            event_writers.len() - 1
        });
        event_writers[own].1.log(event, start, length);
    });
}
