//! The process's half of the fast path: a slice without timing, statistics or checkpoints, for a
//! process that has been taking a token or two at a time.
//!
//! That bookkeeping would cost more than such a slice itself. So fast slices are only counted, and
//! the next full slice accounts for them.

use super::{LastStop, Outcome, Proxy};
use crate::channel::{Channel, Reader};
use crate::process::futures::note_one_token;
use crate::process::policy::BRIEF;
use crate::process::port::{Cursor, Port};
use crate::process::slice::{Bound, Executor, Pause, Scratch, SliceMode};
use crate::sync::clock::Nanos;

/// A slice that was brief and ended in a receive. No checkpoint is due after it.
pub(crate) struct FastSlice<'a> {
    /// The input at which the process waits. Its position has yet to be reported to the writer.
    pub(crate) reader: &'a Reader,
    pub(crate) point: u32,
    /// Assumed, not measured.
    pub(crate) length: Nanos,
    ports: &'a [Port],
}

impl Proxy {
    /// Whether the next slice may be a [`fast_slice`](Self::fast_slice).
    #[inline(always)]
    pub(crate) fn is_quick(&self) -> bool {
        self.last_stop == LastStop::Quickly && !self.pacing.is_timing()
    }

    /// Runs a fast slice. If it turns out to need the bookkeeping after all, the error is what
    /// `run` would have returned.
    #[inline(always)]
    pub(crate) fn fast_slice(
        &mut self,
        executor: &dyn Executor,
        scratch: &mut Scratch,
    ) -> Result<FastSlice<'_>, (Outcome, Nanos)> {
        let first = self.cells.channel;
        let (reader, port_state) = self.ports[first as usize].input();
        if reader.reopen_single() {
            (port_state.touched, port_state.bound) = (true, Bound::OnlyToken);
            note_one_token(true);
        } else if reader.reopen(self.pacing.stride.into()) {
            let bound = match reader.window() {
                window if window == u64::from(self.pacing.stride) => Bound::Stride,
                1 => Bound::OnlyToken,
                _ => Bound::Channel,
            };
            (port_state.touched, port_state.bound) = (true, bound);
        }
        let mut step_end = self.step::<true>(executor, SliceMode::Paced, true, 0, scratch);
        note_one_token(false);
        let (reader, port_state) = self.ports[first as usize].input();
        // A receive that suspended after the only token did not go through the slice, so its reason
        // is filled in here.
        if matches!(port_state.bound, Bound::OnlyToken | Bound::Reached)
            && std::mem::take(&mut port_state.bound) == Bound::Reached
            && step_end.pause == Pause::Unasked
        {
            step_end.pause = Pause::Starved(first);
        }
        let port = self.cells.channel;
        if step_end.pause != Pause::Starved(port) || scratch.exit.is_some() {
            return Err(self.settle(step_end, SliceMode::Paced, scratch));
        }
        if !step_end.has_renewed && port == first {
            port_state.touched = false;
            reader.close();
        } else if step_end.interval_start == 0 && step_end.spent < BRIEF {
            self.ports.iter_mut().for_each(Port::close_quickly);
        } else {
            return Err(self.settle(step_end, SliceMode::Paced, scratch));
        }
        let (length, ports) = (self.pacing.end_brief_interval(), &*self.ports);
        Ok(FastSlice { reader: ports[port as usize].reader(), point: self.point(), length, ports })
    }

    /// After a fast slice: the port of its reader.
    pub(crate) fn waiting_port(&self) -> u32 {
        self.cells.channel
    }

    /// The number of fast slices since the last call, and the assumed length of each.
    #[inline]
    pub(crate) fn take_fast_slices(&mut self) -> (u32, Nanos) {
        let (count, last) = self.pacing.take_brief_intervals();
        // A long interval may have been timed since, which says nothing of the fast slices.
        let length = last.min(BRIEF);
        self.spacing.add_time(Nanos::from(count) * length);
        (count, length)
    }
}

impl<'a> FastSlice<'a> {
    /// The output whose reader is owed a wake-up, if no other owner is.
    #[inline(always)]
    pub(crate) fn sole_wake(&self) -> Option<&'a Channel> {
        let mut sole = None;
        for port in self.ports {
            match &port.cursor {
                Cursor::Writer(writer) if !writer.owes_wake() => {}
                Cursor::Reader(reader) if !reader.owes_wake() => {}
                Cursor::Writer(writer) if sole.is_none() => sole = Some(&**writer.channel()),
                _ => return None,
            }
        }
        sole
    }
}
