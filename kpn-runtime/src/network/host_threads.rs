//! The host threads that use channel ends, and what each is waiting for.
//!
//! A host thread can be part of a cycle of waits. Say that it sends on a full channel, whose reader
//! waits for room in a channel that only this thread reads. To let the monitor find that, each
//! thread gets a number, each end records the number of the thread that last used it, and a thread
//! that waits shows here what it waits for.
//!
//! The number is in a thread-local that has no destructor, so it is still known while other
//! thread-locals, which may hold channel ends, are dropped. Numbers wrap round. If two threads get
//! the same one, the worst result is that a channel grows without need.

use super::NetworkShared;
use crate::channel::{Channel, Owner, Side};
use crate::memory::{CountedCell, PoolArc, Table};
use crate::sync::thread;
use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::task::Waker;

/// What a host thread or an async task is waiting for.
#[derive(Clone)]
pub(crate) enum Awaited {
    /// A token or room, at this side of the channel.
    Channel(PoolArc<Channel>, Side),
    /// The result of a network.
    Network(PoolArc<NetworkShared>),
}

/// The entry in which one thread shows its wait.
#[derive(Default)]
struct Waiter {
    /// The thread's number, or 0 if the entry is free.
    thread: AtomicU32,
    awaited: CountedCell<Awaited>,
}

#[cfg(not(loom))]
static WAITERS: Table<Waiter> = Table::new();
#[cfg(loom)]
loom::lazy_static! { static ref WAITERS: Table<Waiter> = Table::default(); }

/// The numbers of the threads that have not ended, and 0 in the entries that are free.
#[cfg(not(loom))]
static LIVING: Table<AtomicU32> = Table::new();
#[cfg(loom)]
loom::lazy_static! { static ref LIVING: Table<AtomicU32> = Table::default(); }

/// The index of a thread's entry in `LIVING`, which is freed when the thread ends.
struct Life(u32);

impl Drop for Life {
    fn drop(&mut self) {
        LIVING.get(self.0).store(0, SeqCst);
        LIVING.release(self.0);
    }
}

thread_local! {
    /// The thread's number, or 0 until it needs one.
    static NUMBER: Cell<u32> = const { Cell::new(0) };
    /// The thread's entry among the waiters, while it waits.
    static ENTRY: Cell<Option<u32>> = const { Cell::new(None) };
    static LIFE: Life = Life(LIVING.claim());
    static WAKER: PoolArc<Waker> = PoolArc::new(thread::unparker());
}

/// The calling thread, as the owner of a channel end.
#[inline]
pub(crate) fn current() -> Owner {
    // Loom's threads share their thread-locals, which outlast a run.
    if cfg!(loom) {
        return Owner::Unknown;
    }
    if NUMBER.get() == 0 {
        take_number();
    }
    Owner::Thread(NUMBER.get())
}

#[cold]
fn take_number() {
    static NEXT: AtomicU32 = AtomicU32::new(1);
    // 0 means "no number", so it is skipped when the counter wraps.
    while NUMBER.get() == 0 {
        NUMBER.set(NEXT.fetch_add(1, SeqCst));
    }
    let _ = LIFE.try_with(|life| LIVING.get(life.0).store(NUMBER.get(), SeqCst));
}

/// Whether `owner` is a thread that has ended. An end that still names it must have been moved to
/// another thread, which has yet to use it.
pub(crate) fn has_ended(owner: Owner) -> bool {
    let Owner::Thread(number) = owner else { return false };
    owner != current() && !LIVING.iter().any(|living| living.load(SeqCst) == number)
}

/// A waker that unparks the calling thread.
pub(crate) fn waker() -> PoolArc<Waker> {
    let kept = if cfg!(loom) { None } else { WAKER.try_with(PoolArc::clone).ok() };
    kept.unwrap_or_else(|| PoolArc::new(thread::unparker()))
}

/// What the thread with this number is waiting for, if it shows a wait.
pub(crate) fn awaited_by(number: u32) -> Option<PoolArc<Awaited>> {
    let is_own = |waiter: &&Waiter| waiter.thread.load(SeqCst) == number;
    let waiter = WAITERS.iter().find(is_own)?;
    // Asked again after the load, since the entry may have gone to another thread.
    waiter.awaited.get().filter(|_| is_own(&waiter))
}

/// Shows the calling thread as waiting, until this is dropped. A thread that runs processes while
/// it waits may come to wait again inside one, and the outer wait is shown again after that.
pub(crate) struct Waiting {
    /// The wait that this one hides, if there is one.
    outer: Option<PoolArc<Awaited>>,
}

impl Waiting {
    pub(crate) fn new(awaited: Awaited) -> Self {
        let Owner::Thread(number) = current() else { return Waiting { outer: None } };
        let entry = ENTRY.get().unwrap_or_else(|| WAITERS.claim());
        ENTRY.set(Some(entry));
        WAITERS.get(entry).thread.store(number, SeqCst);
        let outer = WAITERS.get(entry).awaited.swap(Some(PoolArc::new(awaited)));
        Waiting { outer }
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        let Some(entry) = ENTRY.get() else { return };
        let is_outermost = self.outer.is_none();
        let _awaited = WAITERS.get(entry).awaited.swap(self.outer.take());
        if is_outermost {
            ENTRY.set(None);
            WAITERS.get(entry).thread.store(0, SeqCst);
            WAITERS.release(entry);
        }
    }
}
