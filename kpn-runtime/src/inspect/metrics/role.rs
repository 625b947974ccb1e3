//! Whether the calling thread is a worker. Processes also run on the host's threads, and each
//! blocking process has a thread of its own, and a trace treats those differently.

use std::cell::Cell;

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// Says that the calling thread does nothing but run slices and park.
pub(crate) fn register_worker() {
    IS_WORKER.set(true);
}

pub(super) fn is_worker() -> bool {
    IS_WORKER.get()
}
