//! The thread that carries events from each thread's ring to the trace files.

use super::chrome::{TraceFile, Track};
use super::events::EventReader;
use crate::inspect::metrics::policy::{DRAIN_PERIOD, MOST_FILE_BYTES};
use crate::memory::AtomicStack;
use crate::scheduler::{Mailbox, Service, service};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::Thread;
use std::time::Duration;

const TRACE_WRITER: Service<Message> = service!("kpn trace", serve, Message);

/// One runtime's trace. It ends when only the trace writer has it.
#[derive(Default)]
pub(super) struct Trace {
    pub(super) new_threads: AtomicStack<(Thread, EventReader)>,
}

pub(super) struct Destination {
    pub(super) path: PathBuf,
    /// Whether the file stays open for the program's later runtimes.
    pub(super) is_shared: bool,
}

enum Message {
    Begin(Destination, Arc<Trace>, Sender<io::Result<()>>),
    /// The box is dropped when the files are up to date.
    Flush(Box<dyn Send>),
}

pub(super) fn begin(destination: Destination) -> io::Result<Arc<Trace>> {
    let (trace, (reply, outcome)) = (Arc::<Trace>::default(), mpsc::channel());
    TRACE_WRITER.send(Message::Begin(destination, trace.clone(), reply))?;
    outcome.recv().map_err(io::Error::other)?.map(|()| trace)
}

/// Asks for the files to be brought up to date, and drops `on_drop` when they are.
pub(super) fn flush(on_drop: Box<dyn Send>) {
    let _ = TRACE_WRITER.send(Message::Flush(on_drop));
}

pub(super) fn flush_and_wait(timeout: Duration) {
    let (done, wait) = mpsc::channel::<io::Result<()>>();
    flush(Box::new(done));
    let _ = wait.recv_timeout(timeout);
}

/// Without this, a program that never joins loses its last `DRAIN_PERIOD`.
fn flush_at_exit() {
    #[cfg(target_os = "linux")]
    {
        extern "C" fn last_flush() {
            flush_and_wait(crate::inspect::metrics::policy::EXIT_FLUSH_TIMEOUT);
        }
        // SAFETY: the function may run at any time, and on any thread.
        unsafe { libc::atexit(last_flush) };
    }
}

/// One runtime's rings.
struct EventSource {
    trace: Arc<Trace>,
    runtime: u32,
    readers: Vec<(Track, EventReader)>,
}

/// A file, and the runtimes that write to it.
struct OpenTrace {
    destination: Destination,
    /// `None` after a write has failed.
    file: Option<TraceFile>,
    sources: Vec<EventSource>,
}

fn serve(messages: &mut Mailbox<Message>) {
    flush_at_exit();
    let mut open_traces = Vec::<OpenTrace>::new();
    loop {
        let is_idle = open_traces.iter().all(|open| open.sources.is_empty());
        let on_drop =
            match messages.recv_timeout(if is_idle { Duration::MAX } else { DRAIN_PERIOD }) {
                Ok(Message::Begin(destination, trace, reply)) => {
                    let _ = reply.send(admit(&mut open_traces, destination, trace));
                    None
                }
                Ok(Message::Flush(on_drop)) => Some(on_drop),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return,
            };
        open_traces.iter_mut().for_each(|open| open.advance(on_drop.is_some()));
        open_traces.retain(|open| open.destination.is_shared || !open.sources.is_empty());
    }
}

/// Adds a runtime to the shared file at its path, or else starts that file afresh.
fn admit(
    open_traces: &mut Vec<OpenTrace>,
    mut destination: Destination,
    trace: Arc<Trace>,
) -> io::Result<()> {
    destination.path = std::path::absolute(&destination.path)?;
    let earlier = open_traces.iter().position(|open| open.destination.path == destination.path);
    let mut open = match earlier.map(|index| open_traces.swap_remove(index)) {
        Some(open) if open.destination.is_shared && open.file.is_some() => open,
        _ => {
            let file = Some(TraceFile::create(&destination.path, MOST_FILE_BYTES)?);
            OpenTrace { destination, file, sources: Vec::new() }
        }
    };
    let runtime = open.file.as_mut().map_or(0, TraceFile::add_runtime);
    open.sources.push(EventSource { trace, runtime, readers: Vec::new() });
    open_traces.push(open);
    Ok(())
}

impl OpenTrace {
    /// Empties the rings, forgets those whose threads have left, and saves the file.
    fn advance(&mut self, is_flush: bool) {
        let Some(file) = &mut self.file else { return };
        self.sources.retain_mut(|EventSource { trace, runtime, readers }| {
            // Asked before the rings are emptied, so that no last event is missed.
            let is_over = Arc::strong_count(trace) == 1;
            trace.new_threads.drain(|(thread, reader)| {
                readers.push((file.add_thread(*runtime, thread.name().unwrap_or("host")), reader));
            });
            readers.retain_mut(|(track, reader)| {
                let is_over = reader.is_over();
                let dropped = reader.drain(|event, at, length| file.add(track, event, at, length));
                file.add_dropped(track, dropped);
                !is_over
            });
            !is_over
        });
        if (is_flush || file.has_news())
            && let Err(error) = file.save()
        {
            // No call is waiting for this, and the networks are none the worse.
            let path = self.destination.path.display();
            let _ = writeln!(io::stderr(), "kpn: the trace in `{path}` stops here: {error}");
            (self.file, self.sources) = (None, Vec::new());
        }
    }
}
