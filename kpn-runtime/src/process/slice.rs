//! One slice of a process, and the slow paths that its ports take when a span runs out.
//!
//! While a step runs, the runtime gets control only here. So besides opening the next span, a slow
//! path tells the other end how far this one has got, wakes it if it waits, and sees whether the
//! slice has lasted long enough. To end the slice, it records a `Pause` as the reason, and its
//! result has the step suspend.
//!
//! The wake-ups that are made here come without a fence, and so may miss a process that is just
//! beginning to wait. That only delays it: after the slice, the worker fences and makes every
//! wake-up that is still owed. A blocking process may not reach the end of its slice for a long
//! time, so an eager slice does fence.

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
    /// It could go on, but its slice is over, or the worker has something to see to.
    Yield,
    /// It could go on, but has sent a batch of tokens that the worker is to follow.
    HandOver(u32),
    /// That input has no token.
    Starved(u32),
    /// That output has no room.
    Full(u32),
    /// A `select` has announced its wait.
    Select,
    /// That input has ended because its writer failed.
    FailedStream(u32),
    /// An input no longer holds the tokens at its position, as a late instance may find.
    LostStream,
    /// It has stopped in mid-statement, since nothing that it does matters any more. It has left
    /// out tokens, and so must not go on.
    Doomed,
}

/// What a receive gets from its slow path.
pub(super) enum Renewal {
    Span,
    End,
    Suspend,
}

/// What a slice leaves for the thread that ran it.
pub(crate) struct Scratch {
    /// For a process with many ports, those that the slice has used. Only these need closing.
    pub(super) touched: PoolVec<u32>,
    /// How the process has ended, if it has.
    pub(crate) exit: Option<Exit>,
    /// When it ended, if the clock was read; or 0.
    pub(crate) ended: Nanos,
}

impl Default for Scratch {
    fn default() -> Self {
        Scratch { touched: PoolVec::new_in(Pool), exit: None, ended: 0 }
    }
}

/// The state of one slice, which all its ports share.
pub(super) struct Slice<'a> {
    pub(super) executor: &'a dyn Executor,
    pub(super) mode: SliceMode,
    pub(super) pacing: &'a mut SpanPolicy,
    /// Present for a replayable process.
    pub(super) replay: Option<&'a mut ReplayState>,
    /// Where to list the ports that are used. `None` if they are so few that all are closed anyway.
    pub(super) touched: Option<&'a mut PoolVec<u32>>,
    pub(super) pause: Pause,
    /// When the present interval began, or 0 if it is not being timed.
    pub(super) interval_start: Nanos,
    /// The length of the intervals before it, measured or assumed.
    pub(super) spent: Nanos,
    /// Whether a span has been opened, or an interval has ended.
    pub(super) has_renewed: bool,
    /// For `Stepwise`: whether the slice starts by retrying a receive.
    pub(super) retries: bool,
}

pub(super) type SharedSlice<'a> = RefCell<Slice<'a>>;

impl Slice<'_> {
    /// Marks the port as used, and returns whether it had been in this slice already.
    #[inline]
    fn touch(&mut self, port_state: &mut PortState) -> bool {
        self.has_renewed = true;
        let again = std::mem::replace(&mut port_state.touched, true);
        if !again && let Some(touched) = &mut self.touched {
            touched.push(port_state.index);
        }
        again
    }

    /// The most tokens that the next span may have.
    #[inline]
    fn stride(&self) -> u64 {
        match self.mode {
            SliceMode::Eager | SliceMode::Stepwise => 1,
            SliceMode::Chaotic => self.executor.disturb().into(),
            _ => self.pacing.stride.into(),
        }
    }

    /// How long the slice may last. Each port that it uses must be opened and closed, so it gets
    /// longer if they are many.
    #[inline]
    fn length(&self) -> Nanos {
        let ports = self.touched.as_ref().map_or(0, |touched| touched.len()) as Nanos;
        policy::slice_length(ports)
    }

    /// Ends an interval, and returns whether the slice is over.
    pub(super) fn end_interval(&mut self, at_stride: bool) -> bool {
        self.has_renewed = true;
        let (length, now) = self.pacing.end_interval(self.interval_start, at_stride);
        // The next interval starts at the same reading of the clock, if there was one.
        self.interval_start =
            if now != 0 && self.pacing.is_timing() { now } else { self.pacing.start_interval() };
        self.spent += length;
        self.spent >= self.length()
            || (self.mode == SliceMode::Chaotic && self.executor.disturb() == 1)
    }

    /// Whether to wake a peer now, and not after the slice. It is worth that once the peer has a
    /// full span to work on, or the slice has run for some time. In an eager slice, this also
    /// fences.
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

    /// A receive has found no span. This opens one, meets the stream's end, or has the process
    /// suspend.
    #[inline]
    pub(super) fn renew(&mut self, reader: &mut Reader, port_state: &mut PortState) -> Renewal {
        reader.linger();
        if reader.is_starved() {
            self.suspend(Pause::Starved(port_state.index))
        } else {
            self.open(reader, port_state)
        }
    }

    /// The rest of `renew`, for an input that has a token or has ended.
    #[inline(never)]
    fn open(&mut self, reader: &mut Reader, port_state: &mut PortState) -> Renewal {
        // A port's first span in a slice ends no interval, and has no progress to report.
        let again = self.touch(port_state);
        if self.mode == SliceMode::Stepwise && !std::mem::take(&mut self.retries) {
            return self.suspend(Pause::Yield);
        }
        let stride = self.stride();
        // This is about the span that has just run out.
        let at_stride = port_state.at_stride();
        let opened = reader.open(stride);
        port_state.bound = Bound::stride_if(reader.span() == stride);
        let passed = reader.take_passed();
        let is_urgent = passed > 0 && self.log(passed, reader, port_state);
        match opened {
            Opened::Empty => return self.suspend(Pause::Starved(port_state.index)),
            Opened::Lost => return self.suspend(Pause::LostStream),
            Opened::Span | Opened::Finished => {}
        }
        // If a snapshot is being taken, the process may have to be recorded before it reads on. A
        // stepwise slice ends after this token anyway, and may be a replay that must catch up.
        if snapshot::meets_cut(self.executor, reader) && self.mode != SliceMode::Stepwise {
            return self.suspend(Pause::Yield);
        }
        if is_urgent || (again && self.end_interval(at_stride)) {
            return self.suspend(Pause::Yield);
        }
        // A blocking process may block as soon as it has the token, so it frees the token's room
        // beforehand.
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
        // Checkpoints are spaced by running time. If that were assumed from one short interval, and
        // the later ones were long, the log would grow unseen.
        if replay.has_long_log() {
            self.pacing.probe();
        }
        replay.is_urgent()
    }

    /// A receive has come to the end of its stream. The process sees that only if it is a true end.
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

    /// A send has found no span, and this opens one. With `overrun`, it pays no heed to the
    /// capacity.
    #[inline]
    pub(super) fn reserve(
        &mut self,
        writer: &mut Writer,
        port_state: &mut PortState,
        overrun: bool,
    ) {
        self.reserve_up_to(self.stride(), writer, port_state, overrun);
    }

    /// In an eager slice, which would wake the reader after each token, opens one wide span for
    /// items that take no time to draw. Returns whether it did. The caller must then close the span
    /// after the items.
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
        // Every token then takes the slow path and is hashed, so that a replay is checked in full.
        if self.mode == SliceMode::Chaotic && self.executor.may_force_takeover() {
            writer.hash_next();
            stride = 1;
        }
        // A send puts its token in first, and waits for room afterwards. So the span has one slot
        // more than there is room for.
        let room = if overrun {
            u64::MAX
        } else {
            writer.limit().saturating_sub(writer.position()).saturating_add(1)
        };
        writer.open(stride.min(room), self.executor);
        port_state.bound = Bound::stride_if(writer.span() == stride && stride < room);
        if writer.take_linked() && self.executor.budget().is_some_and(|it| it.is_exceeded()) {
            // The new block has taken the network past its memory limit. The slice ends after this
            // token, so that the worker can see to that.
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

    /// Wakes the reader, if it waits for what has been sent and is worth waking now.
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
