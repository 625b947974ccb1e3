//! A thread that the whole program shares. It starts with its first message, and never leaves.

use crate::reclaim::{CountedCell, Shared, Table};
use std::io;
use std::sync::mpsc::{self, Receiver, Sender};

pub(crate) struct Service<M: 'static> {
    pub(crate) name: &'static str,
    pub(crate) serve: fn(&Receiver<M>),
    /// The first entry is the way to the thread.
    pub(crate) address: fn() -> &'static Table<CountedCell<Sender<M>>>,
}

/// Makes the [`Service`] whose thread has this name, and runs this function on such messages.
macro_rules! service {
    ($name:literal, $serve:path, $message:ty) => {{
        use $crate::reclaim::{CountedCell, Table};
        type Address = Table<CountedCell<std::sync::mpsc::Sender<$message>>>;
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
            if let Some(sender) = address.get() {
                return sender.send(message).map_err(|_| io::ErrorKind::BrokenPipe.into());
            }
            // A thread that loses the race finds that it has no sender, and leaves.
            let ((sender, messages), serve) = (mpsc::channel(), self.serve);
            std::thread::Builder::new().name(self.name.into()).spawn(move || serve(&messages))?;
            address.replace(None, Shared::new(sender));
        }
    }
}
