//! Submitting tasks, and holding the submitter back.

use super::access::{Access, Borrowed, Shape, Values};
use super::policy::MOST_UNFINISHED;
use super::task::{Signal, TaskCode, TaskError, Wires, cause};
use crate::{Error, Network, Process, Runtime};
use std::any::Any;
use std::collections::VecDeque;
use std::fmt;
use std::panic::{self, AssertUnwindSafe, Location};
use std::sync::Arc;

/// A growing graph of tasks. Each starts as soon as the earlier ones that it depends on are done.
///
/// Dropping the graph leaves its tasks running.
pub struct TaskGraph {
    network: Arc<Network>,
    /// For each of the latest tasks, oldest first, a stream that ends with it. All earlier ones are done.
    pending: VecDeque<Signal>,
    most_unfinished: usize,
    submitted: u64,
}

impl TaskGraph {
    /// An empty graph on `runtime`, which holds at most 2,048 unfinished tasks.
    pub fn new(runtime: &Runtime) -> TaskGraph {
        TaskGraph::with_window(runtime, MOST_UNFINISHED)
    }

    /// An empty graph that holds at most `most_unfinished` unfinished tasks; 0 acts as 1.
    ///
    /// When it has that many, submitting waits until the older half of them is done. That bounds
    /// the memory, and also how far ahead the graph looks for tasks that can run.
    pub fn with_window(runtime: &Runtime, most_unfinished: usize) -> TaskGraph {
        let network = Arc::new(runtime.spawn(Vec::<Process>::new()));
        let most_unfinished = most_unfinished.max(1);
        TaskGraph { network, pending: VecDeque::new(), most_unfinished, submitted: 0 }
    }

    /// Adds a task. It runs once, after every earlier task that writes a value that it uses, or
    /// reads one that it writes. If it panics, the graph fails.
    ///
    /// # Errors
    ///
    /// The graph's error, if it has already failed.
    #[track_caller]
    pub fn submit<A, F>(&mut self, uses: A, task: F) -> Result<(), Error>
    where
        A: Access,
        F: for<'a> FnOnce(Borrowed<'a, A>) + Send + 'static,
    {
        self.add(uses, infallible::<A::Shape>(task))
    }

    /// As [`submit`](Self::submit), for a task whose `Err` fails the graph and becomes the
    /// [`source`](std::error::Error::source) of its error.
    #[track_caller]
    pub fn submit_fallible<A, F, E>(&mut self, uses: A, task: F) -> Result<(), Error>
    where
        A: Access,
        F: for<'a> FnOnce(Borrowed<'a, A>) -> Result<(), E> + Send + 'static,
        E: Into<Box<dyn std::error::Error + Send + Sync>> + 'static,
    {
        self.add(uses, task)
    }

    /// Waits for the tasks submitted so far. The graph stays open.
    ///
    /// # Errors
    ///
    /// The graph's error, if it failed before they were done.
    pub fn wait(&mut self) -> Result<(), Error> {
        self.retire(self.pending.len())
    }

    /// Waits for all the tasks, and closes the graph.
    ///
    /// # Errors
    ///
    /// The first failure of a task, or [`Cancelled`](crate::ErrorKind::Cancelled).
    pub fn join(self) -> Result<(), Error> {
        self.network.join()
    }

    /// Fails the graph: the tasks that have not started never do.
    pub fn cancel(&self) {
        self.network.cancel();
    }

    #[track_caller]
    fn add<A: Access, E: Into<TaskError> + 'static>(
        &mut self,
        uses: A,
        task: impl for<'a> FnOnce(Borrowed<'a, A>) -> Result<(), E> + Send + 'static,
    ) -> Result<(), Error> {
        let is_full = self.pending.len() >= self.most_unfinished;
        let retired = self.retire(if is_full { self.most_unfinished.div_ceil(2) } else { 0 });
        // If the graph has failed, this task will never run. It takes its values all the same, so that
        // `Shared::wait` reports the failure, and does not give a value that lacks this task's work.
        let mut wires = Wires::new(self.network.clone());
        let shape = uses.declare(&mut wires);
        retired?;
        self.submitted += 1;
        let done = wires.signal();
        let place = Location::caller();
        let code = erase_types(shape, task, TaskOrigin { number: self.submitted, place });
        let added = self.network.add(wires.into_processes(code, place));
        added.map_err(|refusal| cause(&self.network, refusal))?;
        self.pending.push_back(done);
        Ok(())
    }

    /// Waits for the `count` oldest tasks.
    fn retire(&mut self, count: usize) -> Result<(), Error> {
        // The newest of them tends to end last, so starting there takes few wake-ups.
        for done in self.pending.range_mut(..count).rev() {
            done.recv();
            done.error().map_or(Ok(()), Err)?;
        }
        self.pending.drain(..count);
        Ok(())
    }
}

impl fmt::Debug for TaskGraph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TaskGraph").field("submitted", &self.submitted).finish_non_exhaustive()
    }
}

fn infallible<S: Shape>(
    task: impl for<'a> FnOnce(S::Borrowed<'a>) + Send + 'static,
) -> impl for<'a> FnOnce(S::Borrowed<'a>) -> Result<(), TaskError> + Send + 'static {
    |values| {
        task(values);
        Ok(())
    }
}

/// Wraps a task so that one process definition can run any of them.
fn erase_types<S: Shape, E: Into<TaskError> + 'static>(
    shape: S,
    task: impl for<'a> FnOnce(S::Borrowed<'a>) -> Result<(), E> + Send + 'static,
    origin: TaskOrigin,
) -> TaskCode {
    Box::new(move |reads, writes| {
        let values = shape.borrow(&mut Values { reads: reads.iter(), writes: writes.iter_mut() });
        match panic::catch_unwind(AssertUnwindSafe(|| task(values))) {
            Ok(result) => result.map_err(Into::into),
            Err(payload) => panic::resume_unwind(origin.annotate(payload)),
        }
    })
}

/// What tells one task from another, since they are all the same process.
struct TaskOrigin {
    number: u64,
    place: &'static Location<'static>,
}

impl TaskOrigin {
    /// Names the task in a panic's message. Any other payload stays as it is.
    fn annotate(&self, payload: Box<dyn Any + Send>) -> Box<dyn Any + Send> {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        match text.or_else(|| payload.downcast_ref::<&str>().copied()) {
            Some(text) => {
                Box::new(format!("{text} (in task {}, submitted at {})", self.number, self.place))
            }
            None => payload,
        }
    }
}
