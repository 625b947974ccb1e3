//! What a process that has a `select` shares with other threads: its wait, and its alarm.
//!
//! A `select` with a time-out needs an alarm from the timer's thread. Setting one for every wait
//! would be costly, since on a busy stream a token nearly always comes first. So alarms are never
//! cancelled, and a process sets a new one only if none is due by its deadline. If an old alarm
//! wakes it too early, it finds nothing ready and sets the next.

use super::{Node, SchedulerHandle, registry};
use crate::memory::{CountedCell, PoolVec};
use crate::process::{Mode, SelectSign, SelectWait};
use crate::scheduler::timer;
use crate::sync::clock::Nanos;
use crate::sync::{AcqRel, AtomicU64};
use std::io;

const NO_ALARM: Nanos = Nanos::MAX;

pub(crate) struct Selecting {
    /// Shows the monitor whether the process waits in a `select`.
    pub(crate) sign: SelectSign,
    /// When the earliest alarm that the process has set will ring, or `NO_ALARM`.
    alarm: AtomicU64,
    /// The full channels in a cycle of waits through this process, as the monitor last saw them.
    pub(crate) full_channels: CountedCell<PoolVec<Standstill>>,
}

/// A full channel whose reader has not moved.
#[derive(Clone, Copy)]
pub(crate) struct Standstill {
    /// The channel's identity, and its reader's position.
    pub(crate) place: (usize, u64),
    /// When the monitor first saw the reader there.
    pub(crate) since: Nanos,
}

impl Default for Selecting {
    fn default() -> Self {
        Selecting {
            sign: SelectSign::default(),
            alarm: AtomicU64::new(NO_ALARM),
            full_channels: CountedCell::default(),
        }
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
        let Some(selecting) = self.selecting() else { return Ok(()) };
        // Pairs with the swap in `ring_alarm`.
        let earliest = selecting.alarm.fetch_min(deadline, AcqRel);
        if deadline < earliest { self.wake_by(deadline) } else { Ok(()) }
    }

    /// Has the process woken at `due` at the latest. Fails if the system refuses the timer's thread.
    pub(crate) fn wake_by(&self, due: Nanos) -> io::Result<()> {
        timer::set_alarm(due, self.id.slot, ring_alarm)
    }
}

/// Wakes the process in `slot`, on the timer's thread. The slot may have gone to another process by
/// now, but a needless wake-up does no harm.
pub(crate) fn ring_alarm(slot: u32) {
    let Some(node) = registry::slot(slot).node.get() else { return };
    let Some(selecting) = node.selecting() else { return };
    // The alarm is cleared before the wake-up. So if `set_alarm` still saw it, and set no other,
    // the wake-up is yet to come.
    selecting.alarm.swap(NO_ALARM, AcqRel);
    // The monitor may have set the alarm, in order to look again. A blocking process can mistake the
    // wake-up for the end of its park's time, and would then not ask for a pass itself.
    if node.mode == Mode::Blocking {
        node.network.runtime.monitor.note_waits();
    }
    SchedulerHandle::remote(Some(&node.network.runtime.worker_set)).wake_process(slot);
}
