//! One slice of a process's run, and the slow paths that its ports take when a span runs out.

use super::pacing::SpanPolicy;
use super::policy::{self, WORTH_SHARING};
use super::port_state::{Bound, PortState};
use super::{Executor, Exit, SliceMode};
use crate::Error;
use crate::channel::policy::WIDEST_SPAN;
use crate::channel::{Opened, Reader, Side, Writer};
use crate::memory::{Pool, PoolVec};
use crate::replay::hooks::ReplayState;
use crate::snapshot::hooks as snapshot;
use crate::sync::clock::{self, Nanos};
use crate::sync::{SeqCst, fence, freeze_point};
use std::cell::RefCell;

/// Why a port asked for the process to be suspended.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Pause {
    /// No port did.
    Unasked,
    Yield,
    /// It could go on, but has sent a batch of tokens that the worker is to follow.
    HandOver(u32),
    Starved(u32),
    Full(u32),
    /// A `select` has announced its wait.
    Select,
    FailedStream(u32),
    LostStream,
    /// It has left out tokens, since it no longer matters, and so must not go on.
    Doomed,
}

pub(super) enum Renewal {
    Span,
    End,
    Suspend,
}

/// What a slice leaves for the thread that ran it.
pub(crate) struct Scratch {
    /// For a process with many ports, those that the slice has used. Only these need closing.
    pub(super) touched: PoolVec<u32>,
    pub(crate) exit: Option<Exit>,
    /// When it ended, if the clock was read; or 0.
    pub(crate) ended: Nanos,
}

impl Default for Scratch {
    fn default() -> Self {
        Scratch { touched: PoolVec::new_in(Pool), exit: None, ended: 0 }
    }
}

pub(super) struct Slice<'a> {
    pub(super) executor: &'a dyn Executor,
    pub(super) mode: SliceMode,
    pub(super) pacing: &'a mut SpanPolicy,
    /// Present for a replayable process.
    pub(super) replay: Option<&'a mut ReplayState>,
    pub(super) touched: Option<&'a mut PoolVec<u32>>,
    pub(super) pause: Pause,
    pub(super) interval_start: Nanos,
    pub(super) spent: Nanos,
    /// Whether a span has been opened, or an interval has ended.
    pub(super) has_renewed: bool,
    /// For `Stepwise`: whether the slice starts by retrying a receive.
    pub(super) retries: bool,
}

pub(super) type SharedSlice<'a> = RefCell<Slice<'a>>;

impl Slice<'_> {
    /// Returns whether the port had been used in this slice already.
    #[inline]
    fn touch(&mut self, port_state: &mut PortState) -> bool {
        self.has_renewed = true;
        let again = std::mem::replace(&mut port_state.touched, true);
        if !again && let Some(touched) = &mut self.touched {
            touched.push(port_state.index);
        }
        again
    }

    #[inline]
    fn stride(&self) -> u64 {
        match self.mode {
            SliceMode::Eager | SliceMode::Stepwise => 1,
            SliceMode::Chaotic => self.executor.disturb().into(),
            _ => self.pacing.stride.into(),
        }
    }

    /// Each port that a slice uses must be opened and closed, so it lasts longer if they are many.
    #[inline]
    fn length(&self) -> Nanos {
        let ports = self.touched.as_ref().map_or(0, |touched| touched.len()) as Nanos;
        policy::slice_length(ports)
    }

    /// Ends an interval, and returns whether the slice is over.
    pub(super) fn end_interval(&mut self, at_stride: bool) -> bool {
        self.has_renewed = true;
        let (length, now) = self.pacing.end_interval(self.interval_start, at_stride);
        self.interval_start =
            if now != 0 && self.pacing.is_timing() { now } else { self.pacing.start_interval() };
        self.spent += length;
        self.spent >= self.length()
            || self.mode == SliceMode::Chaotic && self.executor.disturb() == 1
    }

    /// Whether to wake a peer now, and not at the suspension. Only an eager slice fences, since any
    /// other makes up at its suspension for a wake-up that it misses here.
    fn may_wake(&self, at_stride: bool) -> bool {
        if self.mode == SliceMode::Eager {
            fence(SeqCst);
        }
        at_stride || self.spent >= WORTH_SHARING
    }

    fn suspend(&mut self, pause: Pause) -> Renewal {
        self.pause = pause;
        Renewal::Suspend
    }

    /// A receive has found no span.
    #[inline]
    pub(super) fn renew(&mut self, reader: &mut Reader, port_state: &mut PortState) -> Renewal {
        reader.linger();
        if reader.is_starved() {
            self.suspend(Pause::Starved(port_state.index))
        } else {
            self.open(reader, port_state)
        }
    }

    #[inline(never)]
    fn open(&mut self, reader: &mut Reader, port_state: &mut PortState) -> Renewal {
        let again = self.touch(port_state);
        if self.mode == SliceMode::Stepwise && !std::mem::take(&mut self.retries) {
            return self.suspend(Pause::Yield);
        }
        let (stride, at_stride) = (self.stride(), port_state.at_stride());
        let opened = reader.open(stride);
        port_state.bound = Bound::stride_if(reader.span() == stride);
        let passed = reader.take_passed();
        let is_urgent = passed > 0 && self.log(passed, reader, port_state);
        match opened {
            Opened::Empty => return self.suspend(Pause::Starved(port_state.index)),
            Opened::Lost => return self.suspend(Pause::LostStream),
            Opened::Span | Opened::Finished => {}
        }
        // A stepwise slice ends after this token anyway, and may be a replay that must catch up.
        if snapshot::meets_cut(self.executor, reader) && self.mode != SliceMode::Stepwise {
            return self.suspend(Pause::Yield);
        }
        if is_urgent || again && self.end_interval(at_stride) {
            return self.suspend(Pause::Yield);
        }
        if self.mode == SliceMode::Eager {
            reader.report_next();
        } else if again {
            reader.report();
        }
        if (again || self.mode == SliceMode::Eager)
            && self.may_wake(at_stride || self.mode == SliceMode::Eager)
            && reader.owes_wake()
        {
            self.executor.wake(reader.channel(), Side::Writing);
        }
        if opened == Opened::Span { Renewal::Span } else { self.meet_end(reader, port_state) }
    }

    /// Counts the blocks that a reader has left behind as log. Returns whether to suspend for a
    /// checkpoint.
    #[cold]
    fn log(&mut self, tokens: u32, reader: &Reader, port_state: &mut PortState) -> bool {
        let Some(replay) = &mut self.replay else { return false };
        port_state.note_log();
        replay.note_tokens_logged(reader.channel().kind, tokens);
        // One short interval must not pass for the many long ones after it, or the log would grow
        // unseen.
        if replay.has_long_log() {
            self.pacing.probe();
        }
        replay.is_urgent()
    }

    #[cold]
    fn meet_end(&mut self, reader: &Reader, port_state: &PortState) -> Renewal {
        // What follows the end of an input is often long, whatever the intervals before it were.
        if self.interval_start == 0 {
            self.interval_start = clock::now();
        }
        if reader.channel().failure().is_some() {
            self.suspend(Pause::FailedStream(port_state.index))
        } else if self.executor.is_interrupted() {
            // The writer may have been stopped together with this process, and not have ended.
            self.suspend(Pause::Yield)
        } else {
            Renewal::End
        }
    }

    /// A send has found no span. With `overrun`, it pays no heed to the capacity.
    #[inline]
    pub(super) fn reserve(
        &mut self,
        writer: &mut Writer,
        port_state: &mut PortState,
        overrun: bool,
    ) {
        self.reserve_up_to(self.stride(), writer, port_state, overrun);
    }

    /// Opens a wide span for items that take no time to draw, in a slice that would otherwise wake
    /// the reader after each. Returns whether it did, and the span must then end with the items.
    pub(super) fn reserve_run(&mut self, writer: &mut Writer, port_state: &mut PortState) -> bool {
        let is_eager = self.mode == SliceMode::Eager;
        if is_eager {
            self.reserve_up_to(WIDEST_SPAN, writer, port_state, false);
        }
        is_eager
    }

    #[inline]
    fn reserve_up_to(
        &mut self,
        mut stride: u64,
        writer: &mut Writer,
        port_state: &mut PortState,
        overrun: bool,
    ) {
        self.touch(port_state);
        if self.mode == SliceMode::Chaotic && self.executor.may_force_takeover() {
            writer.hash_next();
            stride = 1;
        }
        // A send always takes its token, so the span has a slot for the one that must wait.
        let room = if overrun {
            u64::MAX
        } else {
            writer.limit().saturating_sub(writer.position()).saturating_add(1)
        };
        writer.open(stride.min(room), self.executor);
        port_state.bound = Bound::stride_if(writer.span() == stride && stride < room);
        if writer.take_linked() && self.executor.budget().is_some_and(|it| it.is_exceeded()) {
            // Ends the slice after this token.
            writer.open(1, self.executor);
            self.spent += self.length();
        }
        freeze_point!("writer: span open");
    }

    /// A send has used up its span. Returns whether the process may go on.
    #[inline]
    pub(super) fn sent(&mut self, writer: &Writer, port_state: &PortState) -> bool {
        if writer.is_held_at(writer.position()) {
            self.pause = Pause::Full(port_state.index);
            return false;
        }
        let is_wanted_by_cut = snapshot::may_want_source(self.executor, self.mode);
        if self.end_interval(port_state.at_stride())
            || self.mode == SliceMode::Stepwise
            || is_wanted_by_cut
        {
            self.pause = Pause::Yield;
            return false;
        }
        let is_followed = self.mode == SliceMode::Paced && writer.is_followed();
        if is_followed && self.may_wake(port_state.at_stride()) {
            self.pause = Pause::HandOver(port_state.index);
            return false;
        }
        self.offer(writer, port_state.at_stride());
        true
    }

    fn offer(&self, writer: &Writer, at_stride: bool) {
        if self.may_wake(at_stride || self.mode == SliceMode::Eager) && writer.owes_wake() {
            self.executor.wake(writer.channel(), Side::Reading);
        }
    }

    /// The iterator of `v <- ..items` has read past a failed stream. The process must suspend.
    pub(super) fn fail(&mut self, error: &Error) {
        self.executor.fail(error);
        self.pause = Pause::Doomed;
    }

    /// `v <- ..items` has used up a span, and cannot suspend. Returns whether to go on.
    pub(super) fn sent_part(&mut self, writer: &Writer, port_state: &PortState) -> bool {
        let is_over = self.end_interval(port_state.at_stride());
        self.offer(writer, port_state.at_stride());
        if is_over && self.executor.is_doomed() {
            self.pause = Pause::Doomed;
        }
        self.pause != Pause::Doomed
    }
}
