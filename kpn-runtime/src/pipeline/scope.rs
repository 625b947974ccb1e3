//! Lets processes and tokens, which must be `'static`, hold what a pipeline borrows.
//!
//! Invariant: every value whose lifetime is erased here lies beside a [`Guard`], which is dropped
//! after it; and [`scope`] neither returns nor unwinds until the last guard is gone. So whatever
//! is leaked, or kept by a frozen thread, makes the caller wait, and never outlives its borrows.

use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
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

/// Tells the thread that owns the borrows when it is dropped, which the last guard does.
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
            thread::park_timeout(Duration::from_millis(10));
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

    pub(super) fn key<T: Send + 'env>(&self) -> BatchKey<T> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        BatchKey { id: NEXT.fetch_add(1, Relaxed), guard: self.guard.clone(), value: PhantomData }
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

/// The token of a pipeline's channels: a value that only a clone of the key that packed it can open.
pub(super) struct Batch {
    value: Box<dyn Send>,
    key: u64,
    _guard: Guard,
}

/// Packs and opens batches of one type. That type is invariant, so that it has the same lifetimes
/// in every clone; and it outlives the scope, which cannot end while the key exists.
pub(super) struct BatchKey<T> {
    id: u64,
    guard: Guard,
    value: PhantomData<fn(T) -> T>,
}

impl<T> Clone for BatchKey<T> {
    fn clone(&self) -> Self {
        BatchKey { id: self.id, guard: self.guard.clone(), value: PhantomData }
    }
}

impl<T: Send> BatchKey<T> {
    pub(super) fn pack(&self, value: T) -> Batch {
        let value: Box<dyn Send + '_> = Box::new(value);
        // SAFETY: only the lifetime changes, and the value goes beside a guard of its scope.
        let value = unsafe { std::mem::transmute::<Box<dyn Send + '_>, Box<dyn Send>>(value) };
        Batch { value, key: self.id, _guard: self.guard.clone() }
    }

    pub(super) fn open(&self, batch: Batch) -> T {
        assert_eq!(batch.key, self.id, "a batch has come down another step's channel");
        // SAFETY: a key with this number packed it, and so it is a box of this very `T`.
        *unsafe { Box::from_raw(Box::into_raw(batch.value).cast::<T>()) }
    }
}
