//! Values that were seen to be `Send` where the user wrote them.
//!
//! Left to itself, rustc checks a whole `async` block at once. It then blames the process and not the
//! value. It also forgets lifetimes there, and refuses many an iterator with a closure as "not
//! general enough".

use std::pin::Pin;
use std::task::{Context, Poll};

/// A value that needs no second check.
#[must_use]
pub struct KnownSend<T>(T);

// SAFETY: `new` asks that of the value.
unsafe impl<T> Send for KnownSend<T> {}

/// What a process can be given.
#[diagnostic::on_unimplemented(
    message = "a process cannot be given `{Self}`, since it runs on another thread",
    label = "this must be `Send`",
    note = "pass what it is made from, and make it in the body; only a `#[blocking]` process can keep it across a channel statement"
)]
pub trait SendParameter: Send {}

#[diagnostic::do_not_recommend]
impl<T: Send> SendParameter for T {}

/// Checks a parameter.
#[inline(always)]
pub fn parameter<T: SendParameter>(value: T) -> KnownSend<T> {
    KnownSend(value)
}

impl<T> KnownSend<T> {
    #[inline(always)]
    pub(super) fn new(value: T) -> Self
    where
        T: Send,
    {
        KnownSend(value)
    }

    /// The value.
    #[inline(always)]
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<F: Future + Unpin> Future for KnownSend<F> {
    type Output = F::Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        Pin::new(&mut self.0).poll(context)
    }
}
