//! The host threads that use channel ends, and what each is waiting for.
//!
//! A thread's number needs no destructor, so it is still known in those of other thread-locals.
//! Numbers wrap, and the worst that two threads with one number can do is to grow a channel.

use super::NetworkShared;
use crate::channel::{Channel, Owner, Side};
use crate::memory::{CountedCell, PoolArc, Table};
use crate::sync::thread;
use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::task::Waker;

#[derive(Clone)]
pub(crate) enum Awaited {
    /// A token or room, at this side of the channel.
    Channel(PoolArc<Channel>, Side),
    Network(PoolArc<NetworkShared>),
}

#[derive(Default)]
struct Waiter {
    /// The thread's number, or 0.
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

/// A thread's entry among the living.
struct Life(u32);

impl Drop for Life {
    fn drop(&mut self) {
        LIVING.get(self.0).store(0, SeqCst);
        LIVING.release(self.0);
    }
}

thread_local! {
    static NUMBER: Cell<u32> = const { Cell::new(0) };
    /// The thread's entry among the waiters, while it waits.
    static ENTRY: Cell<Option<u32>> = const { Cell::new(None) };
    static LIFE: Life = Life(LIVING.claim());
    static WAKER: PoolArc<Waker> = PoolArc::new(thread::unparker());
}

/// The calling thread.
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
    while NUMBER.get() == 0 {
        NUMBER.set(NEXT.fetch_add(1, SeqCst));
    }
    let _ = LIFE.try_with(|life| LIVING.get(life.0).store(NUMBER.get(), SeqCst));
}

/// Whether this is a thread that has ended, so that any end which it had has surely moved.
pub(crate) fn has_ended(owner: Owner) -> bool {
    let Owner::Thread(number) = owner else { return false };
    owner != current() && !LIVING.iter().any(|living| living.load(SeqCst) == number)
}

/// Unparks the calling thread.
pub(crate) fn waker() -> PoolArc<Waker> {
    let kept = if cfg!(loom) { None } else { WAKER.try_with(PoolArc::clone).ok() };
    kept.unwrap_or_else(|| PoolArc::new(thread::unparker()))
}

pub(crate) fn awaited_by(number: u32) -> Option<PoolArc<Awaited>> {
    let is_own = |waiter: &&Waiter| waiter.thread.load(SeqCst) == number;
    let waiter = WAITERS.iter().find(is_own)?;
    // Asked again after the load, since the entry may have gone to another thread.
    waiter.awaited.get().filter(|_| is_own(&waiter))
}

/// Shows the calling thread as waiting, until this is dropped. A thread that runs processes while
/// it waits may come to wait again inside one, and the outer wait is shown again after that.
pub(crate) struct Waiting {
    outer: Option<PoolArc<Awaited>>,
}

impl Waiting {
    pub(crate) fn new(awaited: Awaited) -> Self {
        let Owner::Thread(number) = current() else { return Waiting { outer: None } };
        let entry = ENTRY.get().unwrap_or_else(|| WAITERS.claim());
        ENTRY.set(Some(entry));
        WAITERS.get(entry).thread.store(number, SeqCst);
        Waiting { outer: WAITERS.get(entry).awaited.swap(Some(PoolArc::new(awaited))) }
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
