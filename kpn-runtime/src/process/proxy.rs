//! The local proxy: one instance of a process, with its machine and its cursors.
//!
//! It travels with the task from worker to worker, so waiting needs no checkpoint.

mod dash;
mod replay;

pub(crate) use replay::CheckpointCounts;

use super::machine::Machine;
use super::pace::Pace;
use super::port::{Cursor, Port};
use super::release::ReleasePolicy;
use super::slice::{Executor, Pause, Scratch, Slice, Style, Visit};
use super::spacing::Ledger;
use super::{Cells, Exit, Io, Refusal};
use crate::ErrorKind;
use crate::channel::{Access, Channel, Reader, Side, Writer};
use crate::error::Failing;
use crate::reclaim::{Pool, PoolBox, PoolVec, Shared, collect};
use crate::sync::clock::{MICROSECOND, Nanos, SLOWDOWN};
use crate::sync::freeze_point;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// With no more ports than this, it is quicker to look at all than to list those that were used.
const NARROW: usize = 4;
/// After a slice shorter than this, opening a window again would be a large part of the next.
const BRIEF: Nanos = SLOWDOWN * 2 * MICROSECOND;

/// How a slice ended.
#[derive(Clone, Copy)]
pub(crate) enum Outcome {
    Waits(u32),
    Yields,
    /// The [`Scratch`] says how.
    Exits,
}

pub(crate) struct Proxy {
    machine: Machine,
    cells: Cells,
    ports: PoolBox<[Port]>,
    pace: Pace,
    ledger: Ledger,
    /// Present for a replayable process with tokens that own memory.
    release: Option<PoolBox<ReleasePolicy>>,
    is_replayable: bool,
    halt: Halt,
    /// Whether this instance has taken over from another, and has yet to publish a checkpoint that
    /// is past the seams.
    pub(crate) is_catching_up: bool,
    /// Whether chaos is to force no takeover before the next checkpoint.
    pub(crate) is_spared: bool,
}

/// How the last slice ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Halt {
    /// In a send that has yet to find room.
    ForRoom,
    /// In a receive, after so little work that the next slice need not be timed.
    Briskly,
    /// For good, having left out tokens or lost its input.
    Abandoned,
    Otherwise,
}

/// What is left of a [`Slice`] when its step is over.
#[derive(Clone, Copy)]
struct Stop {
    pause: Pause,
    has_renewed: bool,
    lap_start: Nanos,
    spent: Nanos,
}

impl Proxy {
    pub(crate) fn new<'a>(
        machine: Machine,
        is_replayable: bool,
        ends: impl Iterator<Item = ((&'a Shared<Channel>, Side), u64)>,
    ) -> Self {
        let access = match machine {
            Machine::Plain(_) if is_replayable => Access::Replay,
            Machine::Plain(_) => Access::Clone,
            Machine::Future(_) => Access::Move,
        };
        let ports = collect(ends.enumerate().map(|(index, ((channel, side), position))| {
            let cursor = match side {
                Side::Reading => Cursor::Reader(Reader::new(channel.clone(), position, access)),
                Side::Writing => {
                    Cursor::Writer(Writer::new(channel.clone(), position, is_replayable))
                }
            };
            Port { cursor, visit: Visit::new(index as u32) }
        }));
        let ports = ports.into_boxed_slice();
        let (cells, pace, ledger) = (Cells::default(), Pace::new(), Ledger::new());
        let release = (is_replayable && ports.iter().any(|port| port.channel().kind.is_owning()))
            .then(|| PoolBox::new_in(ReleasePolicy::new(replay::owning_counts(&ports)), Pool));
        Proxy {
            machine,
            cells,
            ports,
            pace,
            ledger,
            release,
            is_replayable,
            halt: Halt::Otherwise,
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

    #[inline]
    pub(crate) fn point(&self) -> u32 {
        self.cells.variable
    }

    /// Runs one slice, and returns how it ended and about how long it took.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        executor: &dyn Executor,
        style: Style,
        scratch: &mut Scratch,
    ) -> (Outcome, Nanos) {
        scratch.touched.clear();
        let is_narrow = self.ports.len() <= NARROW;
        // The start half-transition: complete the operation that the reserved cells name.
        if self.halt == Halt::ForRoom {
            if self.port(self.cells.channel).is_blocked() {
                return (Outcome::Waits(self.cells.channel), 20);
            }
        } else if is_narrow
            && style == Style::Paced
            && let Some(port) = self.ports.get_mut(self.cells.channel as usize)
        {
            port.reopen(self.pace.stride.into());
        }
        let lap_start = self.pace.start_lap();
        let stop = self.step::<false>(executor, style, is_narrow, lap_start, scratch);
        self.settle(stop, style, scratch)
    }

    /// `DASHES` only gives each caller its own copy of `catch_unwind`, which is then inlined.
    #[inline(always)]
    fn step<const DASHES: bool>(
        &mut self,
        executor: &dyn Executor,
        style: Style,
        is_narrow: bool,
        lap_start: Nanos,
        scratch: &mut Scratch,
    ) -> Stop {
        let retries = style == Style::Stepwise && self.is_at_receive();
        let Scratch { touched, exit, .. } = scratch;
        let (pace, ledger) = (&mut self.pace, self.is_replayable.then_some(&mut self.ledger));
        let touched = (!is_narrow).then_some(touched);
        let slice = RefCell::new(Slice {
            executor,
            style,
            pace,
            ledger,
            touched,
            pause: Pause::Unasked,
            lap_start,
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
        let Slice { pause, has_renewed, lap_start, spent, .. } = slice.into_inner();
        Stop { pause, has_renewed, lap_start, spent }
    }

    /// The end half-transition: tells the channels what the step did.
    #[inline(never)]
    fn settle(
        &mut self,
        Stop { pause, lap_start, spent, .. }: Stop,
        style: Style,
        scratch: &mut Scratch,
    ) -> (Outcome, Nanos) {
        let (lap, now) = self.pace.end_lap(lap_start, false);
        let spent = spent + lap;
        scratch.ended = now;
        self.ledger.add_time(spent);
        let is_brisk = self.ports.len() <= NARROW && style == Style::Paced && spent < BRIEF;
        if self.ports.len() <= NARROW {
            self.ports.iter_mut().for_each(|port| port.close(is_brisk));
        } else {
            scratch.touched.iter().for_each(|&index| self.ports[index as usize].close(false));
        }
        if scratch.exit.is_none()
            && let Err(exit) = self.check_pause(pause, style)
        {
            scratch.exit = Some(exit);
        }
        if scratch.exit.is_some() {
            Failing::clear();
        }
        let outcome;
        (outcome, self.halt) = match pause {
            Pause::Doomed | Pause::LostStream => (Outcome::Exits, Halt::Abandoned),
            _ if scratch.exit.is_some() => (Outcome::Exits, Halt::Otherwise),
            Pause::Starved(port) if is_brisk && port == self.cells.channel => {
                (Outcome::Waits(port), Halt::Briskly)
            }
            Pause::Starved(port) => (Outcome::Waits(port), Halt::Otherwise),
            Pause::Full(port) => (Outcome::Waits(port), Halt::ForRoom),
            _ => (Outcome::Yields, Halt::Otherwise),
        };
        (outcome, spent)
    }

    pub(super) fn is_at_receive(&self) -> bool {
        self.cells.variable != 0
            && matches!(self.port(self.cells.channel).cursor, Cursor::Reader(_))
    }

    #[inline]
    fn check_pause(&mut self, pause: Pause, style: Style) -> Result<(), Exit> {
        // The cloning runtime tests the generated code in this way. A trial has no need to.
        if let (Style::Stepwise, Machine::Plain(state)) = (style, &mut self.machine)
            && !self.is_replayable
        {
            *state = replay::fork(state, 0, false).map_err(Exit::Panics)?.0;
        }
        let refuse =
            |text: &str| Err(Exit::Errs(Refusal(ErrorKind::Panic, text.to_owned()).into()));
        match pause {
            Pause::Starved(_) | Pause::Full(_) | Pause::Yield => Ok(()),
            Pause::Doomed => Err(Exit::Ends),
            Pause::FailedStream(port) => {
                self.port(port).channel().failure().map(Exit::ReadsFailure).map_or(Ok(()), Err)
            }
            // Its usual causes, a takeover or a failed network, make this error count for nothing.
            Pause::LostStream => refuse("lost its place in a stream"),
            Pause::Unasked => refuse("awaits something that is not a channel"),
        }
    }

    /// Calls `each` with every party that waits for what the last slice did.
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
