//! Closes a channel end that is dropped without ever having gone to a process.

use super::{SchedulerHandle, note_host_close};
use crate::channel::{Channel, Ending, Side};
use crate::error::Failing;
use crate::memory::take_stray_panic;
use crate::scheduler::is_inside_process;

/// Closes an end that no process has started with.
pub(crate) fn close_end(channel: &Channel, side: Side) {
    let cause = (side == Side::Writing).then(Failing::cause).flatten();
    let ending = cause.map_or(Ending::Ended, Ending::Failed);
    #[cfg(feature = "cluster")]
    crate::scheduler::elsewhere::note_close(channel);
    // The bridge to another machine lets go of its end when a reader there has ended.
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

/// A panic in the drop of a token goes on in the host thread that dropped it.
pub(crate) fn resume_stray_panic() {
    if !is_inside_process()
        && let Some(payload) = take_stray_panic()
        && !std::thread::panicking()
    {
        std::panic::resume_unwind(payload);
    }
}
