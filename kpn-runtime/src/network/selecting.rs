//! What a process that has a `select` shares with other threads.

use super::{Node, SchedulerHandle, registry};
use crate::memory::{CountedCell, PoolVec};
use crate::process::{Mode, SelectSign, SelectWait};
use crate::scheduler::timer;
use crate::sync::clock::Nanos;
use crate::sync::{AcqRel, AtomicU64};
use std::io;

const NO_ALARM: Nanos = Nanos::MAX;

pub(crate) struct Selecting {
    pub(crate) sign: SelectSign,
    /// The process is sure to be woken by this time. So a loop whose tokens keep beating its
    /// time-out sets one alarm for each length of that, and not one for each token.
    alarm: AtomicU64,
    /// The full channels in a cycle of waits through this process, as the monitor last saw them.
    pub(crate) full_channels: CountedCell<PoolVec<Standstill>>,
}

/// A full channel whose reader has not moved.
#[derive(Clone, Copy)]
pub(crate) struct Standstill {
    /// The channel's identity, and its reader's position.
    pub(crate) place: (usize, u64),
    pub(crate) since: Nanos,
}

impl Default for Selecting {
    fn default() -> Self {
        let (sign, full_channels) = Default::default();
        Selecting { sign, alarm: AtomicU64::new(NO_ALARM), full_channels }
    }
}

impl Node {
    pub(crate) fn selecting(&self) -> Option<&Selecting> {
        self.wakers.as_ref()?.selecting.as_ref()
    }

    pub(crate) fn select_sign(&self) -> Option<&SelectSign> {
        self.selecting().map(|selecting| &selecting.sign)
    }

    /// Its wait, if it is in a `select`.
    pub(crate) fn select_wait(&self) -> Option<SelectWait> {
        self.select_sign()?.wait()
    }

    /// For the thread that runs the process: sees to it that the process is woken by `deadline`.
    /// It may be woken sooner, and must then call this again.
    pub(crate) fn set_alarm(&self, deadline: Nanos) -> io::Result<()> {
        let is_earliest = |it: &Selecting| it.alarm.fetch_min(deadline, AcqRel) > deadline;
        if self.selecting().is_some_and(is_earliest) { self.wake_by(deadline) } else { Ok(()) }
    }

    /// Has the process woken at `due` at the latest. Fails if the system refuses the timer's thread.
    pub(crate) fn wake_by(&self, due: Nanos) -> io::Result<()> {
        timer::set_alarm(due, self.id.slot, ring_alarm)
    }
}

/// The slot may have gone to another process by now, which a needless wake-up does not harm.
pub(crate) fn ring_alarm(slot: u32) {
    let Some(node) = registry::slot(slot).node.get() else { return };
    let Some(selecting) = node.selecting() else { return };
    // This comes first, so a process that has counted on this alarm is woken after it did so.
    selecting.alarm.swap(NO_ALARM, AcqRel);
    // The monitor may have set the alarm, in order to look again. A blocking process can mistake the
    // wake-up for the end of its park's time, and would then not ask for a pass itself.
    if node.mode == Mode::Blocking {
        node.network.runtime.monitor.note_waits();
    }
    SchedulerHandle::remote(Some(&node.network.runtime.worker_set)).wake_process(slot);
}
