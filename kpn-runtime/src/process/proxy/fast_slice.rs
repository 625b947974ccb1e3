//! The process's half of the fast path: a slice without timing, statistics or checkpoints, for a
//! process that has been taking a token or two at a time. The other half is `worker/fast_path.rs`.
//!
//! That bookkeeping would cost more than such a slice itself. So fast slices are only counted, and
//! the next full slice accounts for them.
//!
//! In the best case, the input has exactly one token. The slice opens a span on it and marks the
//! port `Bound::OnlyToken`. The step takes the token, sends within spans that are open already, and
//! comes back to that input, where the mark makes it suspend. It has then taken no slow path at
//! all. Every other case goes through `end_other_slice`.

use super::{LastStop, Outcome, Proxy, StepEnd};
use crate::channel::{Channel, Side};
use crate::process::executor::{Executor, SliceMode};
use crate::process::policy::{BRIEF, FAST_REPORT_PERIOD};
use crate::process::port::Port;
use crate::process::port_state::Bound;
use crate::process::slice::{Pause, Scratch};
use crate::sync::clock::Nanos;

/// How a fast slice ended.
pub(crate) enum FastSlice {
    /// The process had no token, and was not run.
    Starved,
    /// It was brief, and ended in a receive. Its length is assumed, not measured.
    Ran(Nanos),
    /// It needed the bookkeeping after all. This is what `run` would have returned.
    Settled(Outcome, Nanos),
}

impl Proxy {
    /// Whether the next slice may be a [`fast_slice`](Self::fast_slice).
    #[inline(always)]
    pub(crate) fn is_quick(&self) -> bool {
        self.last_stop == LastStop::Quickly && !self.pacing.is_timing()
    }

    /// Runs a fast slice. Its spans stay open until [`end_fast_slices`](Self::end_fast_slices), as
    /// they would in one long slice.
    #[inline(always)]
    pub(crate) fn fast_slice<const IN_TEAM: bool>(
        &mut self,
        executor: &dyn Executor,
        scratch: &mut Scratch,
    ) -> FastSlice {
        let first = self.cells.channel;
        let (reader, port_state) = self.ports[first as usize].input();
        if reader.reopen_single() {
            port_state.touched = true;
            port_state.bound = Bound::OnlyToken;
        } else if !self.reopen_any(first) {
            return FastSlice::Starved;
        }
        let step_end = self.step::<true, IN_TEAM>(executor, SliceMode::Paced, true, 0, scratch);
        let (reader, port_state) = self.ports[first as usize].input();
        if port_state.bound != Bound::Reached || step_end.has_renewed || scratch.exit.is_some() {
            return self.end_other_slice(first, step_end, scratch);
        }
        port_state.bound = Bound::Channel;
        reader.close();
        if !port_state.has_slack() || reader.position() % FAST_REPORT_PERIOD == 0 {
            reader.report();
        }
        FastSlice::Ran(self.pacing.end_brief_interval())
    }

    /// Opens a span of any width. Returns whether the input has anything for the process, be it
    /// only its end.
    #[inline(never)]
    fn reopen_any(&mut self, port: u32) -> bool {
        let port = &mut self.ports[port as usize];
        port.reopen(self.pacing.stride.into());
        port.input().0.span() > 0 || !port.is_blocked()
    }

    /// Ends a fast slice that has done more than take one token from the port `first`, and send within
    /// its spans.
    #[inline(never)]
    fn end_other_slice(
        &mut self,
        first: u32,
        mut end: StepEnd,
        scratch: &mut Scratch,
    ) -> FastSlice {
        let bound = &mut self.ports[first as usize].port_state.bound;
        let was_reached = *bound == Bound::Reached;
        if matches!(bound, Bound::OnlyToken | Bound::Reached) {
            *bound = Bound::Channel;
        }
        // A receive that suspended after the only token took no slow path, and so gave no reason.
        if was_reached && end.pause == Pause::Unasked {
            end.pause = Pause::Starved(first);
        }
        let is_brief = end.interval_start == 0 && end.spent < BRIEF;
        if end.pause != Pause::Starved(self.cells.channel) || scratch.exit.is_some() || !is_brief {
            let (outcome, length) = self.settle(end, SliceMode::Paced, scratch);
            return FastSlice::Settled(outcome, length);
        }
        self.ports.iter_mut().for_each(Port::pause);
        FastSlice::Ran(self.pacing.end_brief_interval())
    }

    /// Tells the channels what the fast slices did.
    pub(crate) fn end_fast_slices(&mut self) {
        self.ports.iter_mut().for_each(Port::close_quickly);
        self.pacing.time_if_due();
    }

    /// Whether one of its outputs is read by the process in that slot.
    pub(crate) fn feeds(&self, slot: u32) -> bool {
        let reader = |port: &Port| port.channel().endpoint(Side::Reading).packed_owner().slot();
        self.ports.iter().any(|port| !port.is_input() && reader(port) == Some(slot))
    }

    /// As `owed_wakes`, but needs no list of the ports that the last slice used.
    #[inline(always)]
    pub(crate) fn wakes_owed_by_all_ports(&self) -> impl Iterator<Item = (&Channel, Side)> {
        self.ports.iter().filter_map(Port::owed_wake)
    }

    /// After a fast slice: the input at which the process is suspended.
    pub(crate) fn waiting_port(&self) -> u32 {
        self.cells.channel
    }

    /// The number of fast slices since the last call, and the assumed length of each.
    #[inline]
    pub(crate) fn take_fast_slices(&mut self) -> (u32, Nanos) {
        let (count, last) = self.pacing.take_brief_intervals();
        // A long interval may have been timed since, which says nothing of the fast slices.
        let length = last.min(BRIEF);
        self.replay.add_time(Nanos::from(count) * length);
        (count, length)
    }
}
