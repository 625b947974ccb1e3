//! Lets processes and threads, which must be `'static`, work on what a pipeline borrows.
//!
//! Invariant: every value whose lifetime is erased here lies beside a [`Guard`], which is dropped
//! after it; and [`scope`] neither returns nor unwinds until the last guard is gone. So whatever
//! is leaked, or kept by a frozen thread, makes the caller wait, and never outlives its borrows.

use super::policy::WATCH_PERIOD;
use super::work::Work;
use std::marker::PhantomData;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};
use std::thread::{self, Thread};
use std::time::Duration;

/// Makes values that may borrow for `'env` into values that claim to be `'static`.
pub(super) struct Scope<'env> {
    guard: Guard,
    env: PhantomData<fn(&'env ()) -> &'env ()>,
}

/// Absent in a scope that borrows nothing.
type Guard = Option<Arc<Lender>>;

/// The last guard drops it, and it then tells the thread that owns the borrows.
struct Lender {
    thread: Thread,
    is_free: Arc<AtomicBool>,
}

impl Drop for Lender {
    fn drop(&mut self) {
        // Release pairs with `Barrier`. The `Arc` has ordered every other guard's drop before this.
        self.is_free.store(true, Release);
        self.thread.unpark();
    }
}

/// Waits, when it is dropped, until no guard is left.
struct Barrier<F: FnMut()>(Arc<AtomicBool>, F);

impl<F: FnMut()> Drop for Barrier<F> {
    fn drop(&mut self) {
        while !self.0.load(Acquire) {
            // Nothing may leave this loop early, not even the drop of a panic's payload.
            std::mem::forget(catch_unwind(AssertUnwindSafe(&mut self.1)));
            if !self.0.load(Acquire) {
                thread::park_timeout(Duration::from_nanos(WATCH_PERIOD));
            }
        }
    }
}

/// Runs `body`, and then waits for all that it has erased, calling `help` now and then meanwhile.
pub(super) fn scope<'env, R>(body: impl FnOnce(&Scope<'env>) -> R, help: impl FnMut()) -> R {
    let barrier = Barrier(Arc::new(AtomicBool::new(false)), help);
    let lender = Lender { thread: thread::current(), is_free: barrier.0.clone() };
    // Declared after the barrier, so that its own guard is dropped first.
    let scope = Scope { guard: Some(Arc::new(lender)), env: PhantomData };
    body(&scope)
}

impl Scope<'static> {
    /// For what borrows nothing, and so need not be waited for.
    pub(super) fn unbounded() -> Self {
        Scope { guard: None, env: PhantomData }
    }
}

impl<'env> Scope<'env> {
    pub(super) fn future<R: 'static>(
        &self,
        future: impl Future<Output = R> + Send + 'env,
    ) -> ScopedFuture<R> {
        let future: BoxedFuture<'env, R> = Box::pin(future);
        // SAFETY: only the lifetime changes, and the future goes beside a guard.
        let future =
            unsafe { std::mem::transmute::<BoxedFuture<'env, R>, BoxedFuture<'static, R>>(future) };
        ScopedFuture { future, _guard: self.guard.clone() }
    }

    /// Makes a value that other threads can reach, for as long as it lives, through the handle that
    /// `make` is given.
    pub(super) fn share<W: Work + 'env>(
        &self,
        make: impl FnOnce(WorkHandle) -> W,
    ) -> Arc<Guarded<W>> {
        Arc::new_cyclic(|weak: &Weak<Guarded<W>>| {
            let weak: Weak<dyn SharedWork + 'env> = weak.clone();
            // SAFETY: only the lifetime changes. The handle upgrades only while the value lives, and
            // so its guard; after that it can only free the allocation. `Work` takes and gives
            // nothing that borrows.
            let handle =
                unsafe { std::mem::transmute::<Weak<dyn SharedWork + 'env>, WorkHandle>(weak) };
            Guarded { value: make(handle), _guard: self.guard.clone() }
        })
    }
}

pub(super) type WorkHandle = Weak<dyn SharedWork>;

/// A value, and the guard that is released after it has been dropped.
pub(super) struct Guarded<W> {
    value: W,
    _guard: Guard,
}

impl<W> Deref for Guarded<W> {
    type Target = W;

    fn deref(&self) -> &W {
        &self.value
    }
}

/// A [`Guarded`] whose type is hidden.
pub(super) trait SharedWork: Send + Sync {
    fn work(&self) -> &dyn Work;
}

impl<W: Work> SharedWork for Guarded<W> {
    fn work(&self) -> &dyn Work {
        &self.value
    }
}

type BoxedFuture<'env, R> = Pin<Box<dyn Future<Output = R> + Send + 'env>>;

pub(super) struct ScopedFuture<R> {
    future: BoxedFuture<'static, R>,
    _guard: Guard,
}

impl<R> Future for ScopedFuture<R> {
    type Output = R;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<R> {
        self.future.as_mut().poll(context)
    }
}
