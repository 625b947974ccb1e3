//! Whether the calling thread is running processes.
//!
//! A process may call the host's interface, which must then know that other processes rely on this
//! thread. It is a count, since such a call may run processes in its turn.

use std::cell::Cell;

thread_local! {
    static NESTING: Cell<u32> = const { Cell::new(0) };
}

/// Whether the caller is code in a process, on a thread that others rely on to run theirs.
#[inline]
pub(crate) fn is_inside_process() -> bool {
    NESTING.get() > 0
}

/// Counts the thread as running processes, until it is dropped.
pub(crate) struct Entered(());

impl Entered {
    pub(crate) fn new() -> Self {
        NESTING.set(NESTING.get() + 1);
        Entered(())
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        NESTING.set(NESTING.get() - 1);
    }
}
