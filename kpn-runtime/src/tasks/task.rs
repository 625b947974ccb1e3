//! The processes of a task graph.
//!
//! A shared value travels from each user to the next on a channel that says two things. Its one
//! token is the value, which may then be read. Its end means that all earlier users are done: the
//! token is then the only reference, and the value may be written.
//!
//! A writer takes that channel and hands on a new one. A reader leaves that to a [`Lend`] process,
//! so that later readers wait neither for it nor for its other dependencies.
//!
//! Once the token has reached the host, a reader is simply given a reference, and leaves a
//! [`Signal`] behind. Whoever next takes the value waits for those signals too.

use crate::process::Place;
use crate::{Network, Process, Receiver, Sender, channel, kahn};
use std::any::Any;
use std::error::Error;
use std::sync::Arc;

pub type Value = Arc<dyn Any + Send + Sync>;
pub type TaskError = Box<dyn Error + Send + Sync>;

/// A task's code. It gets the values that it reads, and those that it writes.
pub type TaskCode = Box<dyn FnOnce(&[Value], &mut [Value]) -> Result<(), TaskError> + Send>;

/// A stream without tokens, whose end is the message.
pub type Signal = Receiver<Value>;

/// What the earlier users of a value leave to the next.
pub struct Earlier {
    pub value: Receiver<Value>,
    /// One for each reader that was given a reference, and may still have it when `value` ends.
    pub signals: Vec<Signal>,
}

const LOST: &str = "a shared value was lost when an earlier task graph failed";

kahn! {
    /// Waits for its values, runs the code, and sends on the values that it has written.
    #[exclusive]
    #[drain]
    process Task(
        code: TaskCode,
        given: Vec<Option<Value>>,
        in reads: [Value],
        in writes: [Value],
        in signals: [Value],
        out written: [Value],
        #[allow(unused_variables)] out done: [Value],
    ) {
        let (mut shared, mut lane) = (Vec::with_capacity(given.len()), 0);
        for value in given {
            if let Some(value) = value {
                shared.push(value);
                continue;
            }
            let value <- reads[lane] else { return Err(LOST)?; };
            shared.push(value);
            lane += 1;
        }
        for lane in 0..signals.len() { for _ in signals[lane] {} }
        let mut owned = Vec::with_capacity(writes.len());
        for lane in 0..writes.len() {
            let value <- writes[lane] else { return Err(LOST)?; };
            for _ in writes[lane] {}
            owned.push(value);
        }
        code(&shared, &mut owned)?;
        drop(shared);
        for (lane, value) in owned.into_iter().enumerate() { written[lane] <- value; }
    }

    /// Gives a value both to a reader and to the next user, whose stream it keeps open until the reader
    /// and all earlier users are done.
    #[exclusive]
    #[drain]
    process Lend(in earlier: Value, in signals: [Value], out lent: Value, out later: Value) {
        let value <- earlier;
        lent <- value.clone();
        later <- value;
        for _ in earlier {}
        for lane in 0..signals.len() { for _ in signals[lane] {} }
    }

    /// Ends `done` when all the signals have ended.
    #[exclusive]
    #[drain]
    process Await(in signals: [Value], #[allow(unused_variables)] out done: Value) {
        for lane in 0..signals.len() { for _ in signals[lane] {} }
    }
}

/// The error to give the user. A network that has failed refuses further tasks, and the user wants to
/// hear of the failure and not of that `symptom`.
pub fn cause(network: &Network, symptom: crate::Error) -> crate::Error {
    network.shared.error().inspect(crate::Error::mark_reported).unwrap_or(symptom)
}

/// The channels of a task that is being submitted.
pub struct Wires {
    pub(super) network: Arc<Network>,
    helpers: Vec<Process>,
    /// For each read, its value, unless that comes on the next of `reads`.
    given: Vec<Option<Value>>,
    reads: Vec<Receiver<Value>>,
    writes: Vec<Receiver<Value>>,
    signals: Vec<Signal>,
    written: Vec<Sender<Value>>,
    done: Vec<Sender<Value>>,
}

impl Wires {
    pub(super) fn new(network: Arc<Network>) -> Wires {
        let (helpers, given, reads, writes, signals, written, done) = Default::default();
        Wires { network, helpers, given, reads, writes, signals, written, done }
    }

    /// Makes the task a reader of a value that is still to come; returns the next user's channel.
    pub(super) fn read(&mut self, mut earlier: Earlier) -> Receiver<Value> {
        let ((lent, borrowed), (later, next)) = (channel(1), channel(1));
        earlier.signals.push(self.signal());
        self.helpers.push(Lend(earlier.value, earlier.signals, lent, later));
        self.given.push(None);
        self.reads.push(borrowed);
        next
    }

    /// Makes the task a reader of `value`, which it has let go of when the signal ends.
    pub(super) fn read_given(&mut self, value: Value) -> Signal {
        self.given.push(Some(value));
        self.signal()
    }

    /// Makes the task the writer of a value; returns the next user's channel.
    pub(super) fn write(&mut self, earlier: Earlier) -> Receiver<Value> {
        let (later, next) = channel(1);
        self.writes.push(earlier.value);
        self.signals.extend(earlier.signals);
        self.written.push(later);
        next
    }

    /// A stream that ends when all of `signals` have.
    pub(super) fn merge(&mut self, signals: Vec<Signal>) -> Signal {
        let (done, signal) = channel(1);
        self.helpers.push(Await(signals, done));
        signal
    }

    /// A stream that ends with the task.
    pub(super) fn signal(&mut self) -> Signal {
        let (done, signal) = channel(1);
        self.done.push(done);
        signal
    }

    /// The task and its helpers, which all go by the place where the task was submitted.
    pub(super) fn into_processes(self, code: TaskCode, place: Place) -> Vec<Process> {
        let Wires { helpers: mut processes, given, reads, writes, signals, written, done, .. } =
            self;
        processes.push(Task(code, given, reads, writes, signals, written, done));
        processes.iter_mut().for_each(|process| process.place = Some(place));
        processes
    }
}
