//! A thread that the whole program shares. It starts with its first message, and never leaves.

use crate::memory::{CountedCell, PoolArc, Table};
use std::io;
use std::sync::mpsc::{self, Receiver, Sender};

pub(crate) struct Service<M: 'static> {
    pub(crate) name: &'static str,
    pub(crate) serve: fn(&Receiver<M>),
    pub(crate) address: fn() -> &'static Address<M>,
}

/// The first entry is the way to the thread, with the system's number for its program.
pub(crate) type Address<M> = Table<CountedCell<(u32, Sender<M>)>>;

/// Makes the [`Service`] whose thread has this name, and runs this function on such messages.
macro_rules! service {
    ($name:literal, $serve:path, $message:ty) => {{
        use $crate::memory::{CountedCell, Table};
        type Address = Table<CountedCell<(u32, std::sync::mpsc::Sender<$message>)>>;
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
            // A child of `fork` needs a thread of its own.
            let (known, program) = (address.get(), std::process::id());
            if let Some((_, sender)) = known.as_deref().filter(|it| it.0 == program) {
                return sender.send(message).map_err(|_| io::ErrorKind::BrokenPipe.into());
            }
            // A thread that loses the race finds that it has no sender, and leaves.
            let ((sender, messages), serve) = (mpsc::channel(), self.serve);
            std::thread::Builder::new().name(self.name.into()).spawn(move || serve(&messages))?;
            address.replace(known.as_ref(), PoolArc::new((program, sender)));
            // Dropping the parent's sender could wait for a lock that was held at the fork.
            std::mem::forget(known);
        }
    }
}
