//! Keeps a panic in a user's `Drop` from unwinding through the runtime's protocols.
//!
//! Unwinding would leave a protocol half done. So the panic is caught and kept with the thread, as
//! a *stray* panic, until the runtime comes to a place where it knows which network to fail.

use std::any::Any;
use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What a panic carries.
pub(crate) type Payload = Box<dyn Any + Send>;

thread_local! {
    /// The first panic that has been contained and not yet taken.
    static STRAY: Cell<Option<Payload>> = const { Cell::new(None) };
    /// Whether `STRAY` may be filled. It is quicker to read, since it has no destructor.
    static HAS_STRAY: Cell<bool> = const { Cell::new(false) };
}

/// Runs `code`, and keeps its panic, if any, for [`take_stray_panic`].
#[inline]
pub(crate) fn contain(code: impl FnOnce()) {
    if let Err(payload) = catch_unwind(AssertUnwindSafe(code)) {
        keep(payload);
    }
}

/// Keeps a panic as the thread's stray one. It is discarded if there is one already, or if the
/// thread is ending.
#[cold]
fn keep(payload: Payload) {
    let mut payload = Some(payload);
    HAS_STRAY.set(true);
    let _ = STRAY.try_with(|stray| {
        let first = stray.take().or_else(|| payload.take());
        stray.set(first);
    });
    discard(payload);
}

/// Drops a payload that has nowhere to go. If its drop panics too, the new payload is leaked, since
/// dropping that could panic again.
#[cold]
fn discard(payload: Option<Payload>) {
    std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
}

/// Forgets the panic that was contained on this thread, if there is one.
#[inline(always)]
pub(crate) fn discard_stray_panic() {
    if has_stray_panic() {
        discard(take_stray_panic());
    }
}

/// Sets the thread's contained panic aside while it works for another network. When this is
/// dropped, that panic comes back, and any that was contained meanwhile is forgotten.
pub(crate) struct PanicScope(Option<Payload>);

impl PanicScope {
    #[inline]
    pub(crate) fn enter() -> Self {
        PanicScope(take_stray_panic())
    }
}

impl Drop for PanicScope {
    #[inline]
    fn drop(&mut self) {
        discard_stray_panic();
        if let Some(set_aside) = self.0.take() {
            keep(set_aside);
        }
    }
}

/// The first panic that was contained on this thread since the last call.
#[inline]
pub(crate) fn take_stray_panic() -> Option<Payload> {
    let has_stray = HAS_STRAY.replace(false);
    if !has_stray {
        return None;
    }
    STRAY.try_with(Cell::take).ok().flatten()
}

#[inline(always)]
pub(crate) fn has_stray_panic() -> bool {
    HAS_STRAY.get()
}

/// Wraps a user's value, so that a panic in its drop is contained.
pub(crate) struct Contained<T>(Option<T>);

impl<T> Contained<T> {
    pub(crate) fn new(value: T) -> Self {
        Contained(Some(value))
    }
}

impl<T> Deref for Contained<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("present until dropped")
    }
}

impl<T> DerefMut for Contained<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.as_mut().expect("present until dropped")
    }
}

impl<T> Drop for Contained<T> {
    fn drop(&mut self) {
        contain(|| drop(self.0.take()));
    }
}
