//! The host's handle on a value that tasks use.

use super::task::{Value, Wires, cause};
use crate::{Error, Network, Receiver, channel};
use std::any::Any;
use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

/// A value that tasks read and write.
///
/// It may serve one graph after another. Dropping it cancels no task.
pub struct Shared<T> {
    place: RefCell<Usage>,
    contents: PhantomData<T>,
}

#[derive(Default)]
struct Usage {
    /// The value, while no task has it.
    value: Option<Value>,
    /// Otherwise, the channel from the last task to use it, and that task's network.
    users: Option<(Receiver<Value>, Arc<Network>)>,
}

impl<T: Send + Sync + 'static> Shared<T> {
    /// Makes `value` available to tasks.
    pub fn new(value: T) -> Shared<T> {
        let place = Usage { value: Some(Arc::new(value)), users: None };
        Shared { place: RefCell::new(place), contents: PhantomData }
    }

    /// Waits for the tasks submitted so far that use this value, and for no others.
    ///
    /// # Errors
    ///
    /// The graph's error, if it failed before those tasks were done.
    pub fn wait(&mut self) -> Result<&mut T, Error> {
        self.place.get_mut().retrieve().map(exclusive)
    }

    /// Waits as [`wait`](Self::wait) does, with the same errors, and returns the value.
    pub fn into_inner(self) -> Result<T, Error> {
        let mut place = self.place.into_inner();
        place.retrieve()?;
        let value = place.value.and_then(|value| Arc::into_inner(value.downcast().ok()?));
        Ok(value.expect("a retrieved value has its own type and no other user"))
    }

    /// Puts a task, which `connect` wires up, last in the line of this value's users.
    pub(super) fn enqueue(
        &self,
        wires: &mut Wires,
        connect: fn(&mut Wires, Receiver<Value>) -> Receiver<Value>,
    ) {
        let mut place = self.place.borrow_mut();
        let earlier = place.users.take().map_or_else(|| holding(place.value.take()), |(u, _)| u);
        place.users = Some((connect(wires, earlier), wires.network.clone()));
    }
}

impl Usage {
    fn retrieve(&mut self) -> Result<&mut Value, Error> {
        if let Some((users, network)) = &mut self.users {
            let value = users.iter().last();
            if let Some(error) = users.error() {
                return Err(cause(network, error));
            }
            if value.is_none() {
                // The graph had already failed, and never got the task.
                network.join()?;
            }
            *self = Usage { value, users: None };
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
