//! A *service* is a thread that the whole program shares, such as the timer's. It starts with its
//! first message, and never leaves.
//!
//! Workers send it messages, so sending takes no lock and waits for no other sender. That goes for
//! starting it too: each sender that finds no thread starts one, and tries to store it in the
//! service's address. One of them succeeds, and the other threads leave at once.

use crate::memory::{AtomicStack, CountedCell, PoolArc, Table};
use std::io;
use std::sync::mpsc::{RecvTimeoutError, TryRecvError};
use std::sync::{Arc, Weak};
use std::thread::{self, Thread};
use std::time::Duration;

pub(crate) struct Service<M: 'static> {
    /// The name of its thread.
    pub(crate) name: &'static str,
    /// What its thread runs.
    pub(crate) serve: fn(&mut Mailbox<M>),
    pub(crate) address: fn() -> &'static Address<M>,
}

/// Where senders find a service's thread. Only the table's first entry is used: a table can be made
/// in a `static`, and allocates that entry without a lock.
pub(crate) type Address<M> = Table<CountedCell<ServiceThread<M>>>;

pub(crate) struct ServiceThread<M> {
    /// The system's id of the program that started the thread. After a `fork`, the child has
    /// another.
    program: u32,
    thread: Thread,
    messages: Arc<AtomicStack<M>>,
}

/// Makes the [`Service`] whose thread has this name, and runs this function on such messages.
macro_rules! service {
    ($name:literal, $serve:path, $message:ty) => {{
        use $crate::memory::Table;
        type Address = $crate::scheduler::Address<$message>;
        #[cfg(not(loom))]
        static ADDRESS: Address = Table::new();
        #[cfg(loom)]
        loom::lazy_static! { static ref ADDRESS: Address = Table::default(); }
        Service { name: $name, serve: $serve, address: || &ADDRESS }
    }};
}
pub(crate) use service;

impl<M: Send> Service<M> {
    /// Fails if the system refuses the thread.
    pub(crate) fn send(&self, message: M) -> io::Result<()> {
        let address = (self.address)().get(0);
        loop {
            let known = address.get();
            // A child of `fork` inherits the address but not the thread, and needs one of its own.
            let program = std::process::id();
            if let Some(service) = known.as_deref().filter(|it| it.program == program) {
                service.messages.push(message);
                service.thread.unpark();
                return Ok(());
            }
            let messages = Arc::default();
            let serve = self.serve;
            let mut mailbox = Mailbox { messages: Arc::downgrade(&messages), taken: Vec::new() };
            let builder = thread::Builder::new().name(self.name.into());
            let thread = builder.spawn(move || serve(&mut mailbox))?.thread().clone();
            let service = ServiceThread { program, thread: thread.clone(), messages };
            address.replace(known.as_ref(), PoolArc::new(service));
            // A thread that has lost the race finds that nobody can reach it, and leaves.
            thread.unpark();
            // Dropping the parent's messages could wait for a lock that was held at the fork.
            std::mem::forget(known);
        }
    }
}

/// The messages for a service's thread.
pub(crate) struct Mailbox<M> {
    /// Weak, so that a thread which no sender can reach finds itself disconnected.
    messages: Weak<AtomicStack<M>>,
    /// Messages that have been taken off the stack and not yet returned, newest first.
    taken: Vec<M>,
}

impl<M> Mailbox<M> {
    /// The oldest message.
    pub(crate) fn try_recv(&mut self) -> Result<M, TryRecvError> {
        if self.taken.is_empty() {
            let messages = self.messages.upgrade().ok_or(TryRecvError::Disconnected)?;
            messages.drain(|message| self.taken.push(message));
        }
        self.taken.pop().ok_or(TryRecvError::Empty)
    }

    /// Waits for a message. It may give up before the time is over.
    pub(crate) fn recv_timeout(&mut self, at_most: Duration) -> Result<M, RecvTimeoutError> {
        let mut message = self.try_recv();
        if matches!(message, Err(TryRecvError::Empty)) {
            thread::park_timeout(at_most);
            message = self.try_recv();
        }
        message.map_err(|error| match error {
            TryRecvError::Empty => RecvTimeoutError::Timeout,
            TryRecvError::Disconnected => RecvTimeoutError::Disconnected,
        })
    }
}
