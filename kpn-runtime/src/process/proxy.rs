//! The proxy: one instance of a process, with its machine and its ports. The thesis calls it the
//! local proxy.
//!
//! `run` runs one slice, in three parts:
//!
//! 1. It sees to the statement at which the process was suspended. A send that still has no room
//!    waits again, and a receive gets its span.
//! 2. `step` calls the machine, which runs until it suspends or ends.
//! 3. `settle` tells the channels what the step did, and works out the `Outcome` for the worker.
//!
//! The proxy travels with the instance from worker to worker, so a process can wait without a copy
//! of its state being made.

mod fast_slice;

use super::executor::{Executor, SliceMode};
use super::machine::Machine;
use super::pacing::SpanPolicy;
use super::policy::{BRIEF, FAST_REPORT_PERIOD, LEAST_INTERVAL, NARROW};
use super::port::{Cursor, Port};
use super::port_state::PortState;
use super::slice::{Pause, Scratch, Slice};
use super::{Cells, Exit, Io, Refusal};
use crate::ErrorKind;
use crate::channel::{Channel, ReadMode, Reader, Side, Writer};
use crate::error::Failing;
use crate::memory::{PoolArc, PoolBox, PoolVec, collect};
use crate::replay::hooks::{self as replay, ReplayState};
use crate::sync::clock::Nanos;
use crate::sync::freeze_point;
pub(crate) use fast_slice::FastSlice;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How a slice ended.
#[derive(Clone, Copy)]
pub(crate) enum Outcome {
    /// It cannot go on until that port has a token, or room.
    Waits(u32),
    /// It waits in a `select`, for what its sign shows (`select/sign.rs`).
    Selects,
    /// It could go on, but lets the worker decide whether others run first.
    Yields,
    /// As `Yields`, and the reader of that port should have this thread.
    HandsOver(u32),
    /// It has ended, and the [`Scratch`] says how.
    Exits,
}

pub(crate) struct Proxy {
    pub(crate) machine: Machine,
    pub(crate) cells: Cells,
    pub(crate) ports: PoolBox<[Port]>,
    pacing: SpanPolicy,
    pub(crate) replay: ReplayState,
    pub(crate) is_replayable: bool,
    pub(crate) last_stop: LastStop,
    /// Whether this instance has taken over from another, and has yet to publish a checkpoint that
    /// is past the seams.
    pub(crate) is_catching_up: bool,
    /// Whether chaos must force no takeover before the next checkpoint, so that the process gets
    /// on.
    pub(crate) is_spared: bool,
}

/// Where the last slice left the process, as far as that matters to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LastStop {
    /// After a send that has filled its channel. It goes on when there is room again.
    ForRoom,
    /// In a receive, after so little work that the next slice need not be timed.
    Quickly,
    /// For good, having left out tokens or lost its input.
    Abandoned,
    Otherwise,
}

/// What is left of a [`Slice`] when its step is over.
#[derive(Clone, Copy)]
struct StepEnd {
    pause: Pause,
    has_renewed: bool,
    interval_start: Nanos,
    spent: Nanos,
}

impl Proxy {
    /// A proxy at the start of its machine. `ends` gives each port's channel and side, and its
    /// position there.
    pub(crate) fn new<'a>(
        machine: Machine,
        is_replayable: bool,
        ends: impl Iterator<Item = ((&'a PoolArc<Channel>, Side), u64)>,
    ) -> Self {
        // A replay needs the tokens again, so they stay in the channel. An `async` body may have
        // tokens that cannot be cloned, and moves them out.
        let read_mode = match machine {
            Machine::Plain(_) if is_replayable => ReadMode::Replay,
            Machine::Plain(_) => ReadMode::Clone,
            Machine::Future(_) => ReadMode::Move,
        };
        let ports = collect(ends.enumerate().map(|(index, ((channel, side), position))| {
            let cursor = match side {
                Side::Reading => Cursor::Reader(Reader::new(channel.clone(), position, read_mode)),
                Side::Writing => {
                    Cursor::Writer(Writer::new(channel.clone(), position, is_replayable))
                }
            };
            Port { cursor, port_state: PortState::new(index as u32) }
        }));
        let ports = ports.into_boxed_slice();
        let (cells, pacing) = (Cells::default(), SpanPolicy::new());
        let replay = ReplayState::new(is_replayable, &ports);
        Proxy {
            machine,
            cells,
            ports,
            pacing,
            replay,
            is_replayable,
            last_stop: LastStop::Otherwise,
            is_catching_up: false,
            is_spared: false,
        }
    }

    #[inline]
    pub(crate) fn port(&self, index: u32) -> &Port {
        &self.ports[index as usize]
    }

    pub(crate) fn positions(&self) -> PoolVec<u64> {
        collect(self.ports.iter().map(Port::position))
    }

    /// The first output whose writer meets the condition.
    pub(crate) fn find_output(&self, condition: fn(&Writer) -> bool) -> Option<usize> {
        self.ports.iter().position(|it| matches!(&it.cursor, Cursor::Writer(it) if condition(it)))
    }

    /// Whether it reads a stream of which some tokens have been taken already.
    pub(crate) fn is_in_mid_stream(&self) -> bool {
        self.ports.iter().any(|port| port.is_input() && port.position() > 0)
    }

    /// The number of the statement at which it is suspended.
    /// How many tokens have passed its first few ports.
    pub(crate) fn tokens_moved(&self) -> u64 {
        self.ports.iter().take(NARROW).map(Port::position).fold(0, u64::wrapping_add)
    }

    #[inline]
    pub(crate) fn point(&self) -> u32 {
        self.cells.variable
    }

    /// Runs one slice, and returns how it ended and about how long it took.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        executor: &dyn Executor,
        mode: SliceMode,
        scratch: &mut Scratch,
    ) -> (Outcome, Nanos) {
        scratch.touched.clear();
        let is_narrow = self.ports.len() <= NARROW;
        // The thesis's start half-transition: complete the statement at which the process is
        // suspended.
        if self.last_stop == LastStop::ForRoom {
            if self.port(self.cells.channel).is_blocked() {
                return (Outcome::Waits(self.cells.channel), LEAST_INTERVAL);
            }
        } else if is_narrow
            && mode == SliceMode::Paced
            && let Some(port) = self.ports.get_mut(self.cells.channel as usize)
        {
            port.reopen(self.pacing.stride.into());
        }
        let interval_start = self.pacing.start_interval();
        let step_end =
            self.step::<false, false>(executor, mode, is_narrow, interval_start, scratch);
        self.settle(step_end, mode, scratch)
    }

    /// Calls the machine's step, and catches its panic. The constants only give each caller its
    /// own copy of `catch_unwind`, which is then inlined.
    #[inline(always)]
    fn step<const IS_FAST: bool, const IN_TEAM: bool>(
        &mut self,
        executor: &dyn Executor,
        mode: SliceMode,
        is_narrow: bool,
        interval_start: Nanos,
        scratch: &mut Scratch,
    ) -> StepEnd {
        let retries = mode == SliceMode::Stepwise && self.is_at_receive();
        let Scratch { touched, exit, .. } = scratch;
        let pacing = &mut self.pacing;
        let replay = self.is_replayable.then_some(&mut self.replay);
        let touched = (!is_narrow).then_some(touched);
        let slice = RefCell::new(Slice {
            executor,
            mode,
            pacing,
            replay,
            touched,
            pause: Pause::Unasked,
            interval_start,
            spent: 0,
            has_renewed: false,
            retries,
        });
        let mut io = Io { ports: &mut self.ports, slow: &slice };
        if let Err(payload) =
            catch_unwind(AssertUnwindSafe(|| self.machine.step(&mut self.cells, &mut io, exit)))
        {
            *exit = Some(Exit::Panics(payload));
        }
        freeze_point!("process: step over");
        let Slice { pause, has_renewed, interval_start, spent, .. } = slice.into_inner();
        StepEnd { pause, has_renewed, interval_start, spent }
    }

    /// The end half-transition: tells the channels what the step did.
    /// Returns how the slice ended, and about how long it took.
    #[inline(never)]
    fn settle(
        &mut self,
        StepEnd { pause, interval_start, spent, .. }: StepEnd,
        mode: SliceMode,
        scratch: &mut Scratch,
    ) -> (Outcome, Nanos) {
        let (interval, now) = self.pacing.end_interval(interval_start, false);
        let spent = spent + interval;
        scratch.ended = now;
        self.replay.add_time(spent);
        let is_quick = self.ports.len() <= NARROW && mode == SliceMode::Paced && spent < BRIEF;
        if self.ports.len() <= NARROW {
            self.ports.iter_mut().for_each(|port| port.close(is_quick));
        } else {
            scratch.touched.iter().for_each(|&index| self.ports[index as usize].close(false));
        }
        if scratch.exit.is_none()
            && let Err(exit) = self.check_pause(pause, mode)
        {
            scratch.exit = Some(exit);
        }
        if scratch.exit.is_some() {
            Failing::clear();
        }
        let (outcome, last_stop) = match pause {
            Pause::Doomed | Pause::LostStream => (Outcome::Exits, LastStop::Abandoned),
            _ if scratch.exit.is_some() => (Outcome::Exits, LastStop::Otherwise),
            Pause::Starved(port) if is_quick && port == self.cells.channel => {
                // The next slice may be a fast one, which reports its position less often if the
                // writer has room to spare.
                let (reader, port_state) = self.ports[port as usize].input();
                port_state.set_slack(reader.channel().room() >= 4 * FAST_REPORT_PERIOD);
                (Outcome::Waits(port), LastStop::Quickly)
            }
            Pause::Starved(port) => (Outcome::Waits(port), LastStop::Otherwise),
            Pause::Full(port) => {
                self.port(port).channel().note_full();
                (Outcome::Waits(port), LastStop::ForRoom)
            }
            Pause::HandOver(port) => (Outcome::HandsOver(port), LastStop::Otherwise),
            Pause::Select => (Outcome::Selects, LastStop::Otherwise),
            _ => (Outcome::Yields, LastStop::Otherwise),
        };
        self.last_stop = last_stop;
        (outcome, spent)
    }

    pub(super) fn is_at_receive(&self) -> bool {
        // A process that only sleeps may have no port at all.
        self.cells.variable != 0
            && self.ports.get(self.cells.channel as usize).is_some_and(Port::is_input)
    }

    /// For a step that has suspended: whether its reason is one for which the process must end.
    #[inline]
    fn check_pause(&mut self, pause: Pause, mode: SliceMode) -> Result<(), Exit> {
        // A stepwise slice goes on from a clone. That tests that generated code keeps all it needs
        // in its slots.
        if let (SliceMode::Stepwise, Machine::Plain(state)) = (mode, &mut self.machine)
            && state.is_clonable()
        {
            *state = replay::fork(state, 0, false).map_err(Exit::Panics)?.0;
        }
        let refuse =
            |text: &str| Err(Exit::Errs(Refusal(ErrorKind::Panic, text.to_owned()).into()));
        match pause {
            Pause::Starved(_)
            | Pause::Full(_)
            | Pause::Select
            | Pause::Yield
            | Pause::HandOver(_) => Ok(()),
            // Nothing that the process does matters any more, so it simply ends.
            Pause::Doomed => Err(Exit::Ends),
            Pause::FailedStream(port) => match self.port(port).channel().failure() {
                Some(error) => Err(Exit::ReadsFailure(error)),
                None => Ok(()),
            },
            // This usually follows a takeover or a failure of the network, and the error is then
            // ignored.
            Pause::LostStream => refuse("lost its place in a stream"),
            Pause::Unasked => refuse("awaits something that is not a channel"),
        }
    }

    /// Calls `each` with every end of a channel whose holder waits for what the last slice did.
    #[inline(always)]
    pub(crate) fn owed_wakes<'a>(
        &'a self,
        scratch: &Scratch,
        mut each: impl FnMut(&'a Channel, Side),
    ) {
        let mut visit = |port: &'a Port| {
            if let Some((channel, side)) = port.owed_wake() {
                each(channel, side);
            }
        };
        if self.ports.len() <= NARROW {
            for port in self.ports.iter() {
                visit(port);
            }
        } else {
            for &index in &scratch.touched {
                visit(self.port(index));
            }
        }
    }
}
