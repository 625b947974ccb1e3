//! Closes a channel end that is dropped without ever having gone to a process.

use super::{SchedulerHandle, note_host_close};
use crate::channel::{Channel, Ending, Side};
use crate::error::Failing;
use crate::memory::take_stray_panic;
use crate::scheduler::is_inside_process;

/// Closes an end that no process has started with. If a writing end is dropped because of a panic
/// or a failed network, its stream fails. Otherwise the stream ends.
pub(crate) fn close_end(channel: &Channel, side: Side) {
    let cause = if side == Side::Writing { Failing::cause() } else { None };
    let ending = cause.map_or(Ending::Ended, Ending::Failed);
    #[cfg(feature = "cluster")]
    crate::scheduler::elsewhere::note_close(channel);
    // A user who drops a `Receiver` before its writer is spawned wants the tokens thrown away. That
    // does not go for an end that stands for another machine, which is dropped because the real
    // reader over there has ended.
    let is_users = channel.endpoint(side).owner().machine().is_none();
    if side == Side::Reading
        && is_users
        && channel.endpoint(Side::Writing).owner().process().is_none()
    {
        channel.mark_discarding();
    }
    note_host_close(channel, side);
    SchedulerHandle::remote(None).close(channel, side, &ending);
    resume_stray_panic();
}

/// If the drop of a token has panicked inside the runtime's code, raises that panic again in the
/// host thread that caused the drop. Inside a process it is left for `check_stray_panic`.
pub(crate) fn resume_stray_panic() {
    if !is_inside_process()
        && let Some(payload) = take_stray_panic()
        && !std::thread::panicking()
    {
        std::panic::resume_unwind(payload);
    }
}
