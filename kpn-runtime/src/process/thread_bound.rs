//! The body of a blocking process, which may hold values that are not `Send`.
//!
//! The body is made by the thread that first polls it, and lives in a thread-local. The machine
//! holds only a handle, so no other thread can reach the body, whatever becomes of the machine.

use super::Step;
use crate::error::Failure;
use std::cell::Cell;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::thread::{self, ThreadId};

type LocalBody = Pin<Box<dyn Future<Output = Result<Step, Failure>>>>;

thread_local! {
    /// A thread runs one blocking process at a time.
    static BODY: Cell<Option<LocalBody>> = const { Cell::new(None) };
}

/// A future that is `Send` if the function that makes its body is.
pub(super) struct ThreadBound<F> {
    make: Option<F>,
    /// The thread that holds the body, once that has been made.
    thread: Option<ThreadId>,
}

impl<F> ThreadBound<F> {
    pub(super) fn new(make: F) -> Self {
        ThreadBound { make: Some(make), thread: None }
    }
}

// The function is never pinned, and the body has a box of its own.
impl<F> Unpin for ThreadBound<F> {}

impl<F, B> Future for ThreadBound<F>
where
    F: FnOnce() -> B,
    B: Future<Output = Result<Step, Failure>> + 'static,
{
    type Output = B::Output;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<B::Output> {
        let mut body = match self.make.take() {
            Some(make) => {
                self.thread = Some(thread::current().id());
                Box::pin(make())
            }
            None => BODY.take().expect("a blocking process stays on its thread"),
        };
        let step = body.as_mut().poll(context);
        BODY.set(Some(body));
        step
    }
}

impl<F> Drop for ThreadBound<F> {
    fn drop(&mut self) {
        // A handle that is dropped elsewhere leaves the body to its own thread's exit.
        if self.thread.is_some_and(|own| own == thread::current().id()) {
            drop(BODY.take());
        }
    }
}
