//! Why a network failed.
//!
//! [`Error`] is what the user gets. The rest of this module sees to it that a stream which a
//! failure has cut short is not taken for a whole one:
//!
//! - [`Failing`]: a `Sender` that is dropped because of a failure fails its stream, where it would
//!   otherwise end it.
//! - `hidden_failure`: code that draws from a user's iterator learns that a `Receiver` inside it
//!   has met a failure.
//! - `unreported`: a failure that the program never asks for is printed.

pub(crate) mod hidden_failure;
mod unreported;

use crate::inspect::picture::Picture;
use crate::memory::{Contained, Payload, TakeOnce};
use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
pub(crate) use unreported::Unreported;

type ErrorSource = Arc<dyn std::error::Error + Send + Sync>;

/// What `?` makes of an error inside a process.
pub struct Failure(pub(crate) ErrorSource);

impl<E> From<E> for Failure
where
    Box<dyn std::error::Error + Send + Sync>: From<E>,
{
    /// Also records the error as the thread's cause of failure. The process's variables are dropped
    /// next, before its network can be told, and a `Sender` among them must fail its stream.
    #[cold]
    fn from(error: E) -> Self {
        let source = ErrorSource::from(Box::from(error));
        let _ = CAUSE.try_with(|cause| cause.set(Some(Cause::Source(source.clone()))));
        Failure(source)
    }
}

/// Why the calling thread is dropping things.
#[derive(Clone)]
enum Cause {
    /// A process is returning this error through `?`.
    Source(ErrorSource),
    /// They belonged to a network that failed with this error.
    Error(Error),
    /// The thread is unwinding from a panic that has nothing to do with the network for which it
    /// now works.
    Unrelated,
}

thread_local! {
    static CAUSE: Cell<Option<Cause>> = const { Cell::new(None) };
}

/// Sets the thread's cause of failure, and puts the earlier one back when it is dropped.
///
/// A `Sender` that is dropped with the rest of a failed network must fail its stream. `drop` takes
/// no argument that could say so, so the sender asks its thread, as one asks
/// `std::thread::panicking`.
pub(crate) struct Failing(Option<Cause>);

impl Failing {
    /// Says that what the thread drops from now on belonged to a network that failed with `error`.
    pub(crate) fn with(error: Error) -> Self {
        Failing(CAUSE.try_with(|cause| cause.replace(Some(Cause::Error(error)))).ok().flatten())
    }

    /// The opposite: the thread works for a network that has not failed, whatever it did before.
    #[inline]
    pub(crate) fn none() -> Self {
        let own = std::thread::panicking().then_some(Cause::Unrelated);
        Failing(CAUSE.try_with(|cause| cause.replace(own)).ok().flatten())
    }

    /// Forgets a cause that `?` has recorded, once the process's step is over. Any other cause
    /// stays.
    pub(crate) fn clear() {
        let mut current = Failing(CAUSE.try_with(Cell::take).ok().flatten());
        let recorded = current.0.take_if(|cause| matches!(cause, Cause::Source(_)));
        drop(Contained::new(recorded));
    }

    /// The error with which a `Sender` that is dropped now must fail its stream. `None` if the
    /// stream simply ends.
    pub(crate) fn cause() -> Option<Error> {
        // A `Cell` cannot be read in place, so this takes the cause, and puts it back on return.
        let current = Failing(CAUSE.try_with(Cell::take).ok().flatten());
        Some(match current.0.clone() {
            Some(Cause::Error(error)) => error,
            Some(Cause::Source(source)) => Error::failed_with(
                "a process failed while it held the sending end of a channel",
                source,
            ),
            None if std::thread::panicking() => Error::new(
                ErrorKind::Panic,
                "a thread panicked while it held the sending end of a channel",
            ),
            Some(Cause::Unrelated) | None => return None,
        })
    }
}

impl Drop for Failing {
    fn drop(&mut self) {
        let _ = CAUSE.try_with(|cause| {
            let ended = cause.replace(self.0.take());
            // It may hold a user's error, whose drop may panic.
            drop(Contained::new(ended));
        });
    }
}

/// The payload with which the runtime unwinds a process, where a call has no way to return an
/// error.
#[cfg(feature = "cluster")]
pub(crate) struct Miswired(pub(crate) Error);

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Processes wait to read from each other in a cycle.
    Deadlock,
    /// A process panicked, or a thread that held a [`Sender`](crate::Sender) did.
    Panic,
    /// A process met an `Err` with `?`, or the system refused a thread or a file.
    /// [`source`](std::error::Error::source) is that error.
    Failed,
    /// [`Network::cancel`](crate::Network::cancel) was called.
    Cancelled,
    /// The network's channels and processes outgrew the
    /// [memory limit](crate::Builder::memory_limit).
    MemoryLimit,
    /// A reconfiguration or an [`add`](crate::Network::add) described an impossible network.
    Wiring,
    /// A `#[pure]` process was replayed, and did not do what it had done before: it is not
    /// [pure](crate#purity) after all.
    Diverged,
    /// A snapshot could not be taken, saved, loaded or resumed.
    Snapshot,
    /// Another machine of a cluster died, fell silent, or could not be reached.
    Disconnected,
}

/// Why a network failed. The text names the processes, channels and source lines involved.
///
/// `Debug` prints the same text, so that it reads well from `main` and from `unwrap`.
#[derive(Clone)]
pub struct Error(Arc<Details>);

struct Details {
    kind: ErrorKind,
    text: String,
    source: Contained<Option<ErrorSource>>,
    /// The payload of a panic, until somebody takes it.
    panic: Contained<TakeOnce<Payload>>,
    /// For a deadlock, the network as it stood.
    picture: Option<Picture>,
    holders: unreported::Holders,
}

impl Error {
    pub(crate) fn with(
        kind: ErrorKind,
        text: String,
        source: Option<ErrorSource>,
        panic: Option<Payload>,
    ) -> Self {
        let source = Contained::new(source);
        let panic = Contained::new(TakeOnce::new(panic));
        Error(Arc::new(Details {
            kind,
            text,
            source,
            panic,
            picture: None,
            holders: Default::default(),
        }))
    }

    pub(crate) fn new(kind: ErrorKind, text: impl Into<String>) -> Self {
        Error::with(kind, text.into(), None, None)
    }

    /// `what` says who failed; the source's own text follows.
    pub(crate) fn failed(what: impl fmt::Display, source: std::io::Error) -> Self {
        Error::failed_with(what, Arc::new(source))
    }

    pub(crate) fn failed_with(what: impl fmt::Display, source: ErrorSource) -> Self {
        let mut text = what.to_string();
        // The source's `Display` is the user's code, and may panic.
        crate::memory::contain(|| text += &format!(": {source}"));
        Error::with(ErrorKind::Failed, text, Some(source), None)
    }

    pub(crate) fn panicked(who: impl fmt::Display, payload: Payload) -> Self {
        #[cfg(feature = "cluster")]
        if let Some(Miswired(error)) = payload.downcast_ref() {
            return Error::new(error.kind(), format!("{who} failed: {error}"));
        }
        let literal = payload.downcast_ref::<&str>().copied();
        let text = match literal.or_else(|| payload.downcast_ref::<String>().map(String::as_str)) {
            Some(message) => format!("{who} panicked: {message}"),
            None => format!("{who} panicked"),
        };
        Error::with(ErrorKind::Panic, text, None, Some(payload))
    }

    /// The same failure, said to have happened within `what`.
    pub(crate) fn within(&self, what: &str) -> Self {
        self.reworded(format!("{what} failed: {self}"))
    }

    /// The same failure, with another text. The new error takes this one's place: it gets the
    /// panic's payload, and this one is no longer printed as unreported.
    pub(crate) fn reworded(&self, text: String) -> Self {
        self.mark_reported();
        let error = Error::with(self.kind(), text, self.0.source.clone(), self.take_panic());
        match self.picture() {
            Some(picture) => error.with_picture(picture),
            None => error,
        }
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is_same(&self, other: &Error) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Attaches a picture. It does nothing if the error has been cloned already.
    pub(crate) fn with_picture(mut self, picture: Picture) -> Self {
        if let Some(details) = Arc::get_mut(&mut self.0) {
            details.picture = Some(picture);
        }
        self
    }

    /// For a [`Deadlock`](ErrorKind::Deadlock): the network as it stood, with the cycle marked.
    pub fn picture(&self) -> Option<Picture> {
        self.0.picture.clone()
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The payload of a process's panic, fit for [`std::panic::resume_unwind`]. Clones of an error
    /// share one payload, which only the first call gets.
    ///
    /// ```
    /// use kpn_runtime::{Runtime, kahn};
    ///
    /// kahn! {
    ///     process Check(int n) { assert!(n > 0, "not positive"); }
    /// }
    ///
    /// let payload = Runtime::new().run(Check(0)).unwrap_err().take_panic().unwrap();
    /// assert_eq!(payload.downcast_ref(), Some(&"not positive"));
    /// ```
    pub fn take_panic(&self) -> Option<Box<dyn Any + Send>> {
        self.0.panic.take()
    }
}

// An error never changes, but for its payload being taken whole.
impl std::panic::UnwindSafe for Error {}
impl std::panic::RefUnwindSafe for Error {}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.text)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}
