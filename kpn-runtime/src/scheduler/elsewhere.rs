//! Finds an ordinary channel whose ends two machines' processes hold as values.
//!
//! Nothing shows where such an end is until it is dropped or used. So a channel is marked when one
//! end is dropped with another machine's process, and a process that uses the other end fails.

use crate::channel::Channel;
use crate::{Error, ErrorKind};
use std::cell::Cell;

thread_local! {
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

pub(crate) fn note_close(channel: &Channel) {
    if IS_DROPPING.get() {
        channel.mark_end_elsewhere();
    }
}

/// The host may use such an end, and finds it closed.
pub(crate) fn check_use(channel: &Channel) {
    if channel.has_end_elsewhere() && (super::is_inside_process() || IS_BLOCKING.get()) {
        let text = "it holds an end of an ordinary channel, whose other end is on another machine\n\
                    help: make it with `Cluster::channel`, and pass both ends as channel parameters";
        std::panic::resume_unwind(Box::new(crate::error::Miswired(Error::new(
            ErrorKind::Wiring,
            text,
        ))));
    }
}
