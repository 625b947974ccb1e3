//! Detects an ordinary channel whose two ends belong to processes on different machines.
//!
//! Every machine of a cluster builds all the processes, and drops those that are placed elsewhere.
//! If such a process holds a `Sender` or a `Receiver` as a plain value, that end is dropped with
//! it. The process at the other end would see a stream that had simply been closed, and give a
//! wrong result.
//!
//! Nothing shows where such an end is until it is dropped or used. So a channel is marked when one
//! end is dropped with another machine's process, and a process that uses the other end fails.

use crate::channel::Channel;
use crate::{Error, ErrorKind};
use std::cell::Cell;

thread_local! {
    /// Whether this thread is inside `drop_processes`.
    static IS_DROPPING: Cell<bool> = const { Cell::new(false) };
    /// Whether this is a blocking process's own thread.
    pub(crate) static IS_BLOCKING: Cell<bool> = const { Cell::new(false) };
}

/// Drops other machines' processes.
pub(crate) fn drop_processes<T>(processes: T) {
    struct Dropping;

    impl Drop for Dropping {
        fn drop(&mut self) {
            IS_DROPPING.set(false);
        }
    }

    IS_DROPPING.set(true);
    let _dropping = Dropping;
    drop(processes);
}

/// Called when an end is closed. Marks the channel if that end is going with another machine's
/// process.
pub(crate) fn note_close(channel: &Channel) {
    if IS_DROPPING.get() {
        channel.mark_end_elsewhere();
    }
}

/// Fails the calling process if the channel is marked. The host may use such an end, and just finds
/// it closed.
pub(crate) fn check_use(channel: &Channel) {
    if channel.has_end_elsewhere() && (super::is_inside_process() || IS_BLOCKING.get()) {
        let text = "it holds an end of an ordinary channel, whose other end is on another machine\n\
                    help: make it with `Cluster::channel`, and pass both ends as channel parameters";
        let error = Error::new(ErrorKind::Wiring, text);
        std::panic::resume_unwind(Box::new(crate::error::Miswired(error)));
    }
}
