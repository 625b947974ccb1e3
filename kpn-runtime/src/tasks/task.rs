//! The processes of a task graph.
//!
//! A shared value travels from each user to the next on a channel that says two things. Its one
//! token is the value, which may then be read. Its end means that all earlier users are done: the
//! token is then the only reference, and the value may be written.
//!
//! A writer takes that channel and hands on a new one. A reader leaves that to a [`Lend`] process,
//! so that later readers wait neither for it nor for its other dependencies.

use crate::process::Place;
use crate::{Network, Process, Receiver, Sender, channel, kahn};
use std::any::Any;
use std::error::Error;
use std::sync::Arc;

pub type Value = Arc<dyn Any + Send + Sync>;
pub type TaskError = Box<dyn Error + Send + Sync>;

/// A task's code. It gets the values that it reads, and those that it writes.
pub type Job = Box<dyn FnOnce(&[Value], &mut [Value]) -> Result<(), TaskError> + Send>;

/// A stream without tokens, whose end is the message.
pub type Signal = Receiver<()>;

const LOST: &str = "a shared value was lost when an earlier task graph failed";

kahn! {
    #[exclusive]
    #[drain]
    process Task(job: Job, in reads: [Value], in writes: [Value], out written: [Value], #[allow(unused_variables)] out done: [()]) {
        let mut shared = Vec::with_capacity(reads.len());
        for lane in 0..reads.len() {
            let value <- reads[lane] else { return Err(LOST)?; };
            shared.push(value);
        }
        let mut owned = Vec::with_capacity(writes.len());
        for lane in 0..writes.len() {
            let value <- writes[lane] else { return Err(LOST)?; };
            for _ in writes[lane] {}
            owned.push(value);
        }
        job(&shared, &mut owned)?;
        drop(shared);
        for (lane, value) in owned.into_iter().enumerate() { written[lane] <- value; }
    }

    #[exclusive]
    #[drain]
    process Lend(in earlier: Value, in returned: (), out lent: Value, out later: Value) {
        let value <- earlier;
        lent <- value.clone();
        later <- value;
        for _ in earlier {}
        for _ in returned {}
    }
}

/// The failure of `network`, rather than its refusal to take a task after that.
pub fn cause(network: &Network, symptom: crate::Error) -> crate::Error {
    network.shared.error().unwrap_or(symptom)
}

/// The channels of a task that is being submitted.
pub struct Wires {
    pub(super) network: Arc<Network>,
    lenders: Vec<Process>,
    reads: Vec<Receiver<Value>>,
    writes: Vec<Receiver<Value>>,
    written: Vec<Sender<Value>>,
    done: Vec<Sender<()>>,
}

impl Wires {
    pub(super) fn new(network: Arc<Network>) -> Wires {
        let (lenders, reads, writes, written, done) = Default::default();
        Wires { network, lenders, reads, writes, written, done }
    }

    /// Makes the task a reader of the value on `earlier`; returns the next user's channel.
    pub(super) fn read(&mut self, earlier: Receiver<Value>) -> Receiver<Value> {
        let ((lent, borrowed), (later, next)) = (channel(1), channel(1));
        let returned = self.signal();
        self.lenders.push(Lend(earlier, returned, lent, later));
        self.reads.push(borrowed);
        next
    }

    /// Makes the task the writer of the value on `earlier`; returns the next user's channel.
    pub(super) fn write(&mut self, earlier: Receiver<Value>) -> Receiver<Value> {
        let (later, next) = channel(1);
        self.writes.push(earlier);
        self.written.push(later);
        next
    }

    /// A stream that ends with the task.
    pub(super) fn signal(&mut self) -> Signal {
        let (done, signal) = channel(1);
        self.done.push(done);
        signal
    }

    /// The task and its lenders, which all go by the place where the task was submitted.
    pub(super) fn into_processes(self, job: Job, place: Place) -> Vec<Process> {
        let mut processes = self.lenders;
        processes.push(Task(job, self.reads, self.writes, self.written, self.done));
        processes.iter_mut().for_each(|process| process.place = Some(place));
        processes
    }
}
