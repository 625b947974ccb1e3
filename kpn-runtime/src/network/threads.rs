//! The host threads that use channel ends, and what each is waiting for.

use super::Net;
use crate::channel::{Channel, Party, Side};
use crate::reclaim::{CountedCell, Shared, Table};
use crate::sync::thread;
use std::task::Waker;

#[derive(Clone)]
pub(crate) enum Awaited {
    /// A token or room, at this side of the channel.
    Channel(Shared<Channel>, Side),
    Network(Shared<Net>),
}

#[cfg(not(loom))]
static THREADS: Table<CountedCell<Awaited>> = Table::new();
#[cfg(loom)]
loom::lazy_static! { static ref THREADS: Table<CountedCell<Awaited>> = Table::default(); }

struct Own(u32);

impl Drop for Own {
    fn drop(&mut self) {
        THREADS.release(self.0);
    }
}

thread_local! {
    static NUMBER: Own = Own(THREADS.claim());
    static WAKER: Shared<Waker> = Shared::new(thread::unparker());
}

/// The calling thread; `Unknown` while it is exiting.
#[inline]
pub(crate) fn current() -> Party {
    // Loom's threads share their thread-locals, which outlast a run.
    if cfg!(loom) {
        return Party::Unknown;
    }
    NUMBER.try_with(|own| Party::Thread(own.0)).unwrap_or(Party::Unknown)
}

/// Unparks the calling thread.
pub(crate) fn waker() -> Shared<Waker> {
    let kept = if cfg!(loom) { None } else { WAKER.try_with(Shared::clone).ok() };
    kept.unwrap_or_else(|| Shared::new(thread::unparker()))
}

pub(super) fn awaited_by(number: u32) -> Option<Shared<Awaited>> {
    THREADS.get(number).get()
}

/// Shows the calling thread as waiting, until this is dropped.
pub(crate) struct Waiting(Party);

impl Waiting {
    pub(crate) fn new(awaited: Awaited) -> Self {
        let waiting = Waiting(current());
        waiting.show(Some(Shared::new(awaited)));
        waiting
    }

    fn show(&self, awaited: Option<Shared<Awaited>>) {
        if let Party::Thread(number) = self.0 {
            THREADS.get(number).swap(awaited);
        }
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        self.show(None);
    }
}
