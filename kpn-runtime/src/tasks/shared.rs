//! The host's handle on a value that tasks use.

use super::policy::MOST_SIGNALS;
use super::task::{Earlier, Signal, Value, Wires, cause};
use crate::{Error, Network, Receiver, channel};
use std::any::Any;
use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;
use std::mem::take;
use std::sync::Arc;
use std::task::Poll;

/// A value that tasks read and write.
///
/// It may serve one graph after another. Dropping it cancels no task.
pub struct Shared<T> {
    usage: RefCell<Usage>,
    contents: PhantomData<T>,
}

/// Where a value is, and who may still be using it.
#[derive(Default)]
struct Usage {
    /// The value, while no task has it to write.
    value: Option<Value>,
    /// Otherwise, the channel from the last task to use it.
    coming: Option<Receiver<Value>>,
    /// These end when the users of `value` are done.
    signals: Vec<Signal>,
    /// The network of the last task to use it.
    network: Option<Arc<Network>>,
}

impl<T: Send + Sync + 'static> Shared<T> {
    /// Makes `value` available to tasks.
    pub fn new(value: T) -> Shared<T> {
        let usage = Usage { value: Some(Arc::new(value)), ..Usage::default() };
        Shared { usage: RefCell::new(usage), contents: PhantomData }
    }

    /// Waits for the tasks submitted so far that use this value, and for no others.
    ///
    /// # Errors
    ///
    /// The graph's error, if it failed before those tasks were done.
    pub fn wait(&mut self) -> Result<&mut T, Error> {
        self.usage.get_mut().retrieve().map(exclusive)
    }

    /// Waits as [`wait`](Self::wait) does, with the same errors, and returns the value.
    pub fn into_inner(self) -> Result<T, Error> {
        let mut usage = self.usage.into_inner();
        usage.retrieve()?;
        let value = usage.value.and_then(|value| Arc::into_inner(value.downcast().ok()?));
        Ok(value.expect("a retrieved value has its own type and no other user"))
    }

    /// Puts a task last in the line of this value's users, as a reader.
    pub(super) fn enqueue_reader(&self, wires: &mut Wires) {
        let mut usage = self.usage.borrow_mut();
        if let Some(value) = usage.readable_by(&wires.network) {
            if usage.signals.len() >= MOST_SIGNALS {
                let merged = wires.merge(take(&mut usage.signals));
                usage.signals.push(merged);
            }
            usage.signals.push(wires.read_given(value));
        } else {
            usage.coming = Some(wires.read(usage.hand_on()));
        }
        usage.network = Some(wires.network.clone());
    }

    /// The same, as a writer.
    pub(super) fn enqueue_writer(&self, wires: &mut Wires) {
        let mut usage = self.usage.borrow_mut();
        usage.coming = Some(wires.write(usage.hand_on()));
        usage.network = Some(wires.network.clone());
    }
}

impl Usage {
    /// The value, if it is here and a task of `network` can simply be given a reference.
    ///
    /// A task learns of an earlier failure through its channels. So it gets no such reference if its
    /// graph has failed, or if the value's last user was in another graph, which may yet fail.
    fn readable_by(&mut self, network: &Arc<Network>) -> Option<Value> {
        let follows_another = self.network.as_ref().is_some_and(|it| !Arc::ptr_eq(it, network));
        if follows_another || network.shared.has_failed() {
            return None;
        }
        if let Some(Poll::Ready(Some(value))) = self.coming.as_mut().map(Receiver::take) {
            self.value = Some(value);
            self.signals.extend(self.coming.take());
        }
        self.value.clone()
    }

    /// Gives up all that the next user must wait for.
    fn hand_on(&mut self) -> Earlier {
        let value = self.coming.take().unwrap_or_else(|| holding(self.value.take()));
        Earlier { value, signals: take(&mut self.signals) }
    }

    /// Waits until every user so far is done, and takes the value back.
    fn retrieve(&mut self) -> Result<&mut Value, Error> {
        if let Some(network) = &self.network {
            let mut arrived = None;
            for users in self.coming.iter_mut().chain(&mut self.signals) {
                arrived = users.iter().last().or(arrived);
                if let Some(error) = users.error() {
                    return Err(cause(network, error));
                }
            }
            if arrived.is_none() && self.value.is_none() {
                // The graph had already failed, and never got the task.
                network.join()?;
            }
            *self = Usage { value: arrived.or(self.value.take()), ..Usage::default() };
        }
        Ok(self.value.as_mut().expect("only a failure loses a value"))
    }
}

/// A stream of `value` alone.
fn holding(value: Option<Value>) -> Receiver<Value> {
    let (mut sender, receiver) = channel(1);
    sender.send_all(value).expect("the receiver is here");
    receiver
}

/// The contents of a value whose earlier users are all done.
pub(super) fn exclusive<T: Any>(value: &mut Value) -> &mut T {
    let contents = Arc::get_mut(value).expect("a writer runs after all earlier users");
    contents.downcast_mut().expect("a value keeps its type")
}

impl<T: Default + Send + Sync + 'static> Default for Shared<T> {
    fn default() -> Shared<T> {
        Shared::new(T::default())
    }
}

impl<T> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shared").finish_non_exhaustive()
    }
}
